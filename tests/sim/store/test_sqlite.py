"""What only SQLite can show: its settings, and the work that a statement does."""

import pytest

from reposix import wire
from sim.store import change_log, listing
from sim.store.opening import open_store
from tests.sim.store.conftest import Store


@pytest.fixture
def sqlite(tmp_path):
    with open_store(str(tmp_path / "store.db")) as backend:
        yield backend


def test_commits_are_synced_to_a_write_ahead_log(sqlite):
    with sqlite.writing() as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2


def steps_of_everyday_work(backend, size):
    """Counts the instructions of SQLite's virtual machine, in hundreds."""
    store = Store(backend, f"size{size}")
    for id_ in range(0, size, 100):
        fields = {"title": "x", "labels": ["a"], "parent": id_ or None}
        store.edit(*[wire.Create(fields), wire.CreateComment("x", None, 0)] * 100)
    steps = []
    for transaction in (backend.reading, backend.writing):
        with transaction() as connection:
            connection.connection.set_progress_handler(lambda: steps.append(1), 100)
    store.edit(wire.Create({"title": "y", "parent": size}))
    store.edit(wire.Update(3, 1, {"blocked_by": [4]}), wire.Update(4, 1, {"parent": 5}))
    store.edit(wire.Update(2, 1, {"title": "y", "labels": ["b"], "blocked_by": [3]}))
    store.edit(wire.Update(4, 2, {"blocked_by": [5]}))
    store.edit(wire.CreateComment("y", 1), wire.UpdateComment(1, 1, 1, "y"))
    store.edit(*(wire.Update(id_, 1, {"blocked_by": [1]}) for id_ in range(10, 90)))
    store.edit(*(wire.CreateComment("y", id_) for id_ in range(10, 90)))
    assert len(store.read(listing.matching, listing.IssueFilter(q="y"))[0]) > 80
    store.edit(wire.Update(99, 1, {"assignee": "sam"}))
    for status in ([], ["open"]):
        assert store.read(listing.matching, listing.IssueFilter(status, assignee="sam"))[0] == [99]
    store.edit(wire.Delete(101, 1))
    store.restore(101)
    place = store.read(change_log.locate, str(size * 2))
    store.read(change_log.after, place, 100)
    return len(steps)


def test_everyday_work_does_not_grow_with_the_project(sqlite):
    small, large = (steps_of_everyday_work(sqlite, size) for size in (200, 5000))
    assert 0 < large < 1.15 * small


def steps_of_finding_ready_work(backend, size):
    store = Store(backend, f"size{size}")
    kinds = [
        {"status": "done", "priority": "p0"},
        {"status": "in_progress", "priority": "p0"},
        {"status": "in_progress", "claimed_until": "2999-01-01T00:00:00Z"},
        {"priority": "low"},
        {"priority": "high", "parent": 1},
    ]
    store.edit(wire.Create({"title": "x", "status": "in_progress", "claimed_until": "2001-01-01"}))
    store.edit(*[wire.Create({"title": "x", **kind}) for kind in kinds] * (size // len(kinds)))
    steps = []
    with backend.reading() as connection:
        connection.connection.set_progress_handler(lambda: steps.append(1), 10)
    for wanted in {"ready": True}, {"status": ["active"]}, {}:
        for order in "priority", "id":
            start = 0
            for _ in range(2):
                page = (listing.IssueFilter(**wanted), start, 10, order)
                ids, start = store.read(listing.matching, *page)
                assert len(ids) == 10
    return len(steps)


def test_a_page_of_ready_work_does_not_grow_with_the_project(sqlite):
    small, large = (steps_of_finding_ready_work(sqlite, size) for size in (200, 3000))
    assert 0 < large < 1.15 * small


def steps_of_finding_labelled_work(backend, size):
    store = Store(backend, f"size{size}")
    store.edit(*[wire.Create({"title": "x", "labels": labels}) for labels in (["bug"], [])] * size)
    store.edit(wire.Create({"title": "x", "labels": ["bug", "rare"]}))
    steps = []
    with backend.reading() as connection:
        connection.connection.set_progress_handler(lambda: steps.append(1), 10)
    for labels, ids in (["bug"], [1, 3, 5]), (["bug", "rare"], [2 * size + 1]), (["none"], []):
        wanted = listing.IssueFilter(label=labels, ready=True, free_for="sam")
        assert store.read(listing.matching, wanted, 0, 3, "priority")[0] == ids
    return len(steps)


def test_ready_work_with_a_common_or_a_rare_label_does_not_grow(sqlite, monkeypatch):
    monkeypatch.setattr(listing, "_FEW", 20)
    small, large = (steps_of_finding_labelled_work(sqlite, size) for size in (50, 500))
    assert 0 < large < 1.15 * small
