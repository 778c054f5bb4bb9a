"""Two instances on one PostgreSQL."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import trio

from sim.store import projects
from sim.store.database import Database
from sim.store.opening import open_store
from tests.sim.answers import head, refusal
from tests.sim.store.conftest import Store
from tests.support.clones import Clone
from tests.support.programs import eventually
from tests.support.server import Server, bearer

DATABASES = ["postgresql"]


@pytest.fixture(scope="module")
def second_server(postgresql_server, tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    with Server(folder, "--rate-limit", "0", db=postgresql_server.db) as server:
        yield server


@pytest.fixture
def both(project, second_server):
    """One project, as each instance serves it."""
    return project, second_server.project(project.slug)


def at_once(count, work):
    barrier = threading.Barrier(count)

    def start(number):
        barrier.wait()
        return work(number)

    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(start, range(count)))


@pytest.mark.parametrize("issue_id", [1, 2, 3])
def test_of_fifty_writers_from_one_version_one_wins(both, issue_id):
    def write(number):
        options = {"json": {"title": str(number)}, "headers": {"If-Match": '"1"'}}
        return both[number % 2].request("PATCH", f"/issues/{issue_id}", **options).status_code

    statuses = at_once(50, write)
    assert sorted(statuses) == [200] + [409] * 49
    for project in both:
        issue = project.issue(issue_id)
        assert (issue["version"], issue["title"]) == (2, str(statuses.index(200)))


def test_a_follower_misses_nothing_under_concurrent_commits(both):
    def follow(cursor):
        entries = []
        while len(entries) < 300:
            page = both[len(entries) % 2].call("GET", f"/changes?since={cursor}&wait=60")
            assert page["changes"]
            entries, cursor = entries + page["changes"], page["cursor"]
        return entries

    def write(writer):
        return [both[writer % 2].create(title=f"{writer}-{n}")["id"] for n in range(25)]

    with ThreadPoolExecutor() as pool:
        follower = pool.submit(follow, head(both[0]))
        created = [id_ for ids in at_once(12, write) for id_ in ids]
        entries = follower.result()
    assert [entry["seq"] for entry in entries] == list(range(7, 307))
    assert [entry["issue"]["frontmatter"]["id"] for entry in entries] == sorted(created)


def test_a_key_that_is_repeated_on_the_other_instance_applies_once(both):
    def create(number):
        options = {"json": {"title": "once"}, "headers": {"Idempotency-Key": "key"}}
        return both[number % 2].request("POST", "/issues", **options)

    answers = at_once(20, create)
    assert len({(answer.status_code, answer.text) for answer in answers}) == 1
    assert sum("Idempotent-Replayed" not in answer.headers for answer in answers) == 1
    assert list(both[1].issues()) == [1, 2, 3, 4, 5, 6, 7]


def test_a_mount_on_one_sees_a_push_to_the_other(both, mount, tmp_path):
    folder, clone = mount(both[0].url), Clone(both[1].url, tmp_path / "clone")
    assert "status: open" in folder.issue(1).read_text()
    clone.set("0001.md", status="done")
    clone.publish()
    eventually(lambda: "status: done" in folder.issue(1).read_text())


def test_a_revocation_holds_on_every_instance_at_once(start_server, location):
    servers = [start_server(db=location) for _ in range(2)]
    headers = bearer(servers[0].token("sam"))
    assert all(server.project().call("GET", headers=headers) for server in servers)
    servers[0].revoke("sam")
    for server in servers:
        refusal(server.project().request("GET", headers=headers), 401, "unauthenticated")


async def test_a_write_wakes_the_other_instance_also_after_a_broken_connection(location, cluster):
    async def write_until_it_is_heard():
        """Nothing polls here. The first writes may come before the other listens."""
        signal = listener.change_signal("p")
        with trio.fail_after(60):
            while not signal.changed.is_set():
                await writer.write(lambda t: projects.advance(t, projects.get(t, "p")))
                await trio.sleep(0.02)

    with open_store(location) as one, open_store(location) as other:
        writer, listener = Database(Store(one).backend), Database(other)
        async with writer.running(), listener.running():
            await write_until_it_is_heard()
            cluster.execute(
                "SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity "
                f"WHERE datname = '{location.rpartition('/')[2]}'"
            )
            for _ in range(3):
                await write_until_it_is_heard()


def test_stores_that_are_opened_at_once_are_made_and_seeded_once(location):
    seeded = []

    def open_it(_):
        with open_store(location, seeded.append):
            pass

    at_once(8, open_it)
    assert len(seeded) == 1
