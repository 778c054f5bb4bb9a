"""Snapshots, the change log, the event stream, ETags and paging."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor

import msgspec
import pytest

from reposix import wire
from tests.sim.answers import batch, changes, create, head, ids, refusal, update
from tests.support.programs import run


def test_system_names_the_store_and_what_it_can_do(start_server, shared_server):
    def describe(server):
        return msgspec.json.decode(server.http.get(f"{server.url}/system").text, type=wire.System)

    server = start_server()
    system = describe(server)
    assert {"snapshot", "changes", "batch", "comments", "search"} <= set(system.capabilities)
    assert system.limits["requests_per_second"] == 100
    server.stop()
    assert describe(server.start()).store_id == system.store_id != describe(shared_server).store_id


def test_a_snapshot_pages_by_id_and_carries_each_issues_comments(project):
    for issue_id in (1, 2, 3, 3, 5):
        project.comment(issue_id, "x")
    project.delete(2)
    project.call("DELETE", "/issues/3/comments/1")
    first = project.call("GET", "/snapshot?limit=2")
    assert (ids(first["issues"]), first["more"], first["total"]) == ([1, 3], True, 5)
    assert [(c["issue_id"], c["id"]) for c in first["comments"]] == [(1, 1), (3, 2)]
    rest = project.call("GET", "/snapshot?after=3&limit=3")
    assert (ids(rest["issues"]), rest["more"], rest["total"]) == ([4, 5, 6], False, None)
    assert [c["issue_id"] for c in rest["comments"]] == [5]


def test_pages_are_bounded_in_bytes_and_a_list_is_not(project):
    start = head(project)
    batch(project, *[create(title="big", body="x " * 450_000)] * 7)
    snapshot = project.call("GET", "/snapshot")
    assert (ids(snapshot["issues"])[-1], snapshot["more"]) == (11, True)
    log = project.call("GET", "/changes", params={"since": start})
    assert (len(log["changes"]), log["more"]) == (5, True)
    assert len(changes(project, log["cursor"])) == 2
    assert list(project.issues()) == list(range(1, 14))


def test_a_follower_misses_nothing_while_others_write(project):
    def write(number):
        project.patch(number % 6 + 1, title=f"title {number}")

    log, cursor = [], "0"
    with ThreadPoolExecutor(8) as pool:
        done = pool.map(write, range(120))
        while len(log) < 126:
            page = project.call("GET", "/changes", params={"since": cursor, "wait": 60, "limit": 7})
            log, cursor = log + page["changes"], page["cursor"]
        list(done)
    assert [entry["seq"] for entry in log] == list(range(1, 127))
    replayed = {entry["issue"]["frontmatter"]["id"]: entry["issue"] for entry in log}
    assert list(replayed.values()) == project.call("GET", "/issues")


def test_a_long_poll_with_nothing_new_ends_empty(project):
    cursor = head(project)
    page = project.call("GET", "/changes", params={"since": cursor, "wait": 0.05})
    assert page == {"changes": [], "cursor": cursor, "more": False}


def test_deleting_logs_one_entry_and_restoring_logs_the_comments_again(project):
    project.patch(1, title="second version")
    project.comment(1, "one")
    project.comment(1, "two")
    start = head(project)
    project.delete(1)
    project.call("POST", "/issues/1/restore")
    log = changes(project, start)
    assert [entry["kind"] for entry in log] == ["deleted", "restored", *["comment_restored"] * 2]
    assert log[0]["deleted"] == {"issue_id": 1, "comment_id": None, "version": 2}
    assert log[0]["author"] == log[0]["agent"] == "anonymous"
    assert log[1]["issue"]["frontmatter"]["version"] == 3


@pytest.mark.parametrize("query", ["changes?since=", "changes?seen=", "snapshot?seen="])
def test_a_cursor_from_elsewhere_is_gone(project, query):
    other = project.server.new_project(project.slug + "b")
    for cursor in (head(other), "7", "nonsense", "9" * 50):
        refusal(project.request("GET", f"/{query}{cursor}"), 410, "unknown_cursor")
    assert project.request("GET", f"/{query}{head(project)}").status_code == 200


def test_history_lost_by_restoring_a_backup_is_noticed(start_server, tmp_path):
    server = start_server()
    project = server.project()
    before_backup = head(project)
    run("reposix", "copy-store", server.db, tmp_path / "backup.db")
    project.patch(1, title="lost")
    lost = head(project)
    server.stop()
    server.db = tmp_path / "backup.db"
    server.start()
    for _ in range(2):
        project.patch(1, title="same seq, same version")
        refusal(project.request("GET", f"/changes?since={lost}"), 410, "unknown_cursor")
    assert len(changes(project, before_backup)) == 2


def events(response):
    """Each event's fields, as they arrive."""
    event = {}
    for line in response.iter_lines():
        if line:
            name, _, value = line.partition(": ")
            event[name] = value
        else:
            yield event
            event = {}


def test_the_event_stream_is_live_and_replays_from_the_last_id(project):
    url, start = f"{project.url}/events", head(project)
    with project.server.http.stream("GET", url) as response:
        assert response.headers["Content-Type"] == "text/event-stream"
        stream = events(response)
        assert next(stream)["id"] == start
        project.patch(1, title="line one\nline two")
        event = next(item for item in stream if "data" in item)
    assert [json.loads(event["data"])] == changes(project, start)
    project.delete(2)
    with project.server.http.stream("GET", url, headers={"Last-Event-ID": event["id"]}) as response:
        missed = next(item for item in events(response) if "data" in item)
    assert (missed["id"], json.loads(missed["data"])["kind"]) == (head(project), "deleted")
    response = project.request("GET", "/events", headers={"Last-Event-ID": "99"})
    refusal(response, 410, "unknown_cursor")


def test_readers_that_stall_delay_neither_writers_nor_a_stop(start_server):
    server = start_server()
    project = server.project()
    batch(project, *[create(title="big", body="x " * 450_000)] * 20)
    stalled = []
    for path in ("events?since=0", "issues", "changes?since=26&wait=300"):
        stalled.append(socket.create_connection(("127.0.0.1", server.port)))
        stalled[-1].sendall(
            f"GET /projects/demo/{path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
        )
    for reader in stalled[:2]:
        assert reader.recv(12) == b"HTTP/1.1 200"
    assert project.server.new_project("other").patch(1, title="x")["version"] == 2
    server.stop()
    assert server.process.returncode == 0
    assert stalled[2].recv(12) == b"HTTP/1.1 200"
    for reader in stalled:
        reader.close()


@pytest.mark.parametrize("path", ["/issues/1", "/issues", "/issues/1/comments", "/search?q=x"])
def test_an_etag_holds_until_something_changes(project, path):
    tag = project.request("GET", path).headers["ETag"]
    response = project.request("GET", path, headers={"If-None-Match": f'"other", W/{tag}'})
    assert (response.status_code, response.content, response.headers["ETag"]) == (304, b"", tag)
    batch(project, update(1), {"op": "create_comment", "issue_id": 1, "body": "x"})
    assert project.request("GET", path, headers={"If-None-Match": tag}).status_code == 200


@pytest.mark.parametrize("query", ["limit=2", "limit=3", "limit=1&label=bug", "limit=4&q=line"])
def test_following_links_gives_the_whole_list_once(project, query):
    url, found = f"{project.url}/issues?{query}", []
    while url:
        response = project.server.http.get(url)
        assert 0 < len(response.json()) <= int(query[6])
        found += ids(response.json())
        url = response.links.get("next", {}).get("url")
    assert found == ids(project.call("GET", f"/issues?{query[8:]}"))
    assert len(found) > int(query[6])


def test_every_answer_has_a_request_id(project):
    found = {project.request("GET", path).headers["X-Request-Id"] for path in ("", "", "/x")}
    assert len(found) == 3
    response = project.request("GET", headers={"X-Request-Id": "mine-1"})
    assert response.headers["X-Request-Id"] == "mine-1"


@pytest.mark.parametrize("path", ["/issues", "/issues/1", "/events"])
def test_head_has_no_body_and_leaves_the_connection_usable(project, path):
    response = project.request("HEAD", path)
    assert (response.status_code, response.content) == (200, b"")
    assert project.issue(1)
