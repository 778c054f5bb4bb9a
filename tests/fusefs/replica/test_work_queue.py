"""What `ready/` lists, and in which order."""

import random
import sqlite3
from contextlib import closing

from fusefs.replica import work_queue
from fusefs.replica.database import Replica
from reposix.readiness import BlockerCheck, links_of, priority_order
from tests.fusefs.kernelless import MemoryTracker, issue, mounted

PAST, FUTURE = {"claimed_until": "2020-01-01T00:00:00Z"}, {"claimed_until": "2999-01-01T00:00:00Z"}


async def ready(caller):
    return [int(name.removesuffix(".md")) for name in await caller.names("ready")]


async def test_an_issue_in_progress_is_ready_once_its_lease_has_ended(tmp_path):
    tracker = MemoryTracker(5)
    tracker.edit(1, status="in_progress", custom=FUTURE)
    tracker.edit(2, status="in_progress")
    tracker.edit(3, status="in_review", custom=PAST)
    tracker.edit(5, status="in_progress", custom=PAST | {"priority": "High"})
    async with mounted(tracker, tmp_path) as caller:
        assert await ready(caller) == [5, 4]
        assert "claimed_until" in await caller.read("issues/5.md")
        assert await caller.walk("ready/5.md")


async def test_the_listing_follows_the_shared_rule_over_many_pages(tmp_path):
    chance, tracker = random.Random(3), MemoryTracker(0)
    for n in range(1, 400):
        earlier = range(1, n)
        tracker.put(
            issue(
                n,
                status=chance.choice(["open", "open", "done"]),
                parent=chance.choice([None, *earlier[-3:]]) if n % 5 else None,
                blocked_by=tuple(chance.sample(range(1, 420), chance.choice([0, 0, 0, 1]))),
                custom={"priority": chance.randrange(6)},
            )
        )
    issues = tracker.issues()
    check = BlockerCheck(lambda n: links_of(issues[n].content, ["done"]) if n in issues else None)
    unstarted = [one for one in issues.values() if one.content.status == "open"]
    expected = [o.id for o in sorted(unstarted, key=priority_order) if not check.is_blocked(o.id)]
    assert 100 < len(expected) < len(unstarted)
    async with mounted(tracker, tmp_path) as caller:
        assert await ready(caller) == expected


async def test_a_replica_of_format_1_gains_the_order(tmp_path):
    tracker = MemoryTracker()
    tracker.edit(3, labels=("P0",))
    tracker.edit(2, blocked_by=(1,))
    async with mounted(tracker, tmp_path):
        pass
    with closing(sqlite3.connect(tmp_path / "replica.db")) as db:
        db.executescript(
            "DROP TABLE queue; ALTER TABLE items DROP is_outside; PRAGMA user_version = 1"
        )
    async with mounted(tracker, tmp_path, catch_up=False) as caller:
        assert await ready(caller) == [3, 1]


def steps_of_finding_work(path, size, info):
    """Each fourth issue is ready. The rest are done or claimed, and come first."""
    kinds = [
        {"labels": ("bug", "a/b")},
        {"status": "done", "labels": ("p0",)},
        *[{"status": "in_progress", "labels": ("p0",)}] * 2,
    ]
    issues = [issue(n, **kinds[n % 4]) for n in range(1, size)]
    with closing(Replica(path, "mount")) as replica:
        replica.take([*issues, issue(size, labels=("bug", "rare"))], in_order=True)
        steps = []
        replica._db.set_progress_handler(lambda: steps.append(1), 10)
        for labels, first in ((), 4), (("a/b",), 4), (("bug", "rare"), size), (("none",), None):
            assert next(replica.ready(info, labels), None) == first
    return len(steps)


async def test_finding_the_first_ready_issue_does_not_grow_with_the_project(tmp_path, monkeypatch):
    monkeypatch.setattr(work_queue, "_FEW", 20)
    info = await MemoryTracker().describe()
    small, large = (steps_of_finding_work(tmp_path / f"{n}.db", n, info) for n in (300, 1500))
    assert 0 < large < 1.15 * small
