"""Batches, idempotency keys and dry runs."""

from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import msgspec
import pytest

from reposix import wire
from tests.sim.answers import batch, changes, create, delete, head, refusal, update

KEY = {"Idempotency-Key": "key-1"}


def comment(body="hello", **target):
    return {"op": "create_comment", "body": body, **target}


def problems(body):
    return {problem["index"]: problem["message"] for problem in body["details"]["problems"]}


def test_every_kind_of_operation_applies_with_its_author_and_message(project):
    project.comment(3, "one")
    project.comment(3, "two")
    start = head(project)
    response = batch(
        project,
        create(title="new"),
        comment(issue_index=0),
        update(1, status="done"),
        {"op": "update_comment", "issue_id": 3, "id": 1, "base_version": 1, "body": "edited"},
        {"op": "delete_comment", "issue_id": 3, "id": 2, "base_version": 1},
        delete(2),
        author="Sam",
        message="tidy up",
        headers={"X-Reposix-Agent": "git-1"},
    )
    result = msgspec.json.decode(response.content, type=wire.BatchResult)
    assert result.cursor == head(project)
    log = msgspec.convert(changes(project, start), list[wire.LogEntry])
    assert [*map(wire.state_from_wire, log)] == [*map(wire.state_from_wire, result.results)]
    assert [entry.kind for entry in log] == [
        "created",
        "comment_created",
        "updated",
        "comment_updated",
        "comment_deleted",
        "deleted",
    ]
    assert {(e.agent, e.author, e.message) for e in log} == {("git-1", "Sam", "tidy up")}
    assert [(c["author"], c["body"]) for c in project.comments(7)] == [("Sam", "hello")]
    assert [c["body"] for c in project.comments(3)] == ["edited"]
    assert (project.issue(1)["status"], project.issue(2)) == ("done", None)


def test_a_conflict_lists_every_stale_target_and_applies_nothing(project):
    project.call("PATCH", "/issues/1", json={"title": "theirs"}, headers={"X-Reposix-Agent": "b"})
    project.delete(2)
    start = head(project)
    response = batch(
        project, create(title="x"), update(1), update(2), delete(99), comment(issue_id=2), update(3)
    )
    stale = refusal(response, 409, "version_mismatch")["details"]["stale"]
    stale = msgspec.convert(stale, list[wire.StaleOperation])
    assert [item.index for item in stale] == [1, 2, 3, 4]
    assert (stale[0].issue.frontmatter["title"], stale[0].changed_by) == ("theirs", "b")
    gone = [wire.WireDeleted(2, None, 1), wire.WireDeleted(99, None, 0)]
    assert [item.deleted for item in stale[1:]] == [*gone, gone[0]]
    assert head(project) == start


def test_a_refusal_lists_every_problem_and_applies_nothing(project):
    start = head(project)
    response = batch(
        project,
        update(1, title="fine"),
        update(2, status="fixed"),
        create(),
        update(3, parent=3),
        update(1, title="again"),
        comment(issue_index=0),
        comment(" ", issue_id=4),
        update(5, blocked_by=[404]),
        delete(6),
        comment(issue_id=6),
    )
    found = problems(refusal(response, 400, "invalid_body"))
    assert list(found) == [1, 2, 3, 4, 5, 6, 7, 9]
    assert "wont_fix" in found[1]
    assert "3 -> 3" in found[3]
    assert head(project) == start


def test_a_malformed_operation_is_named_by_its_index(project):
    response = batch(project, update(1), update(10**11))
    assert list(problems(refusal(response, 400, "invalid_body"))) == [1]


def test_an_issue_and_its_comments_can_be_deleted_together(project):
    project.comment(1, "x")
    start = head(project)
    own = {"op": "delete_comment", "issue_id": 1, "id": 1, "base_version": 1}
    assert batch(project, delete(1), own).status_code == 200
    assert [entry["kind"] for entry in changes(project, start)] == ["comment_deleted", "deleted"]


def test_a_batch_has_a_limit_and_an_empty_one_changes_nothing(project):
    start = head(project)
    refusal(batch(project, *[create(title="x")] * 20_001), 413, "payload_too_large")
    assert batch(project).json() == {"results": [], "cursor": start}


def test_a_thousand_edits_cost_one_token(start_server):
    project = start_server("--rate-limit", "2").project()
    assert batch(project, *[create(title="x")] * 1000).status_code == 200
    assert batch(project, *(update(n, status="done") for n in range(1, 1001))).status_code == 200


def test_a_batch_from_another_history_is_refused_though_its_versions_match(project):
    other = project.server.new_project(project.slug + "b")
    refusal(batch(project, update(1), seen=[head(other)]), 410, "unknown_cursor")
    assert batch(project, update(1), seen=[head(project)]).status_code == 200


WRITES = [
    ("POST", "/issues", {"title": "x"}),
    ("PATCH", "/issues/1", {"title": "x"}),
    ("DELETE", "/issues/1", None),
    ("POST", "/issues/2/restore", None),
    ("POST", "/issues/1/comments", {"body": "x"}),
    ("PATCH", "/issues/1/comments/1", {"body": "x"}),
    ("DELETE", "/issues/1/comments/1", None),
    ("POST", "/batch", {"operations": [create(title="x")]}),
    ("POST", "/import", {"issues": [{"frontmatter": {"id": 50, "title": "x"}}]}),
    ("PATCH", "", {"name": "x"}),
]


def state(project):
    return head(project), project.call("GET")


@pytest.mark.parametrize(("method", "path", "body"), WRITES)
def test_a_write_can_be_tried_then_made_once(project, method, path, body):
    project.comment(1, "first")
    project.delete(2)
    before = state(project)
    tried = project.request(method, path + "?dry_run=true", json=body, headers=KEY)
    assert state(project) == before
    refusal(project.request("GET", "/operations/key-1"), 404, "not_found")

    first = project.request(method, path, json=body, headers=KEY)
    after = state(project)
    assert first.is_success
    assert tried.status_code == first.status_code
    assert after != before

    again = project.request(method, path, json=body, headers=KEY)
    assert (again.status_code, again.content) == (first.status_code, first.content)
    assert again.headers.get("ETag") == first.headers.get("ETag")
    assert state(project) == after
    stored = {"key": "key-1", "status": first.status_code}
    stored["body"] = first.json() if first.content else None
    assert project.call("GET", "/operations/key-1") == stored
    assert project.call("POST", "/operations/key-1/cancel") == stored


def test_a_dry_run_makes_every_check(project):
    response = project.request("DELETE", "/issues/1?dry_run=true", headers={"If-Match": '"9"'})
    refusal(response, 409, "version_mismatch")
    refusal(project.request("DELETE", "/issues/1?dry_run=perhaps"), 400, "invalid_body")
    assert project.issue(1)


def test_a_key_is_for_one_request(project):
    project.call("PATCH", "/issues/1", json={"title": "x"}, headers=KEY)
    for path, title in (("/issues/1", "y"), ("/issues/2", "x")):
        response = project.request("PATCH", path, json={"title": title}, headers=KEY)
        refusal(response, 422, "idempotency_mismatch")


def test_keys_belong_to_their_project(project):
    other = project.server.new_project(project.slug + "b")
    batch(project, create(title="x"), headers=KEY)
    refusal(other.request("GET", "/operations/key-1"), 404, "not_found")
    assert batch(other, create(title="y"), headers=KEY).status_code == 200


def test_racing_repeats_apply_once(project):
    with ThreadPoolExecutor(20) as pool:
        answers = pool.map(lambda _: batch(project, create(title="x"), headers=KEY), range(20))
        assert len({(answer.status_code, answer.content) for answer in answers}) == 1
    assert len(project.issues()) == 7


def test_a_request_that_arrives_after_its_key_was_cancelled_applies_nothing(project):
    assert project.call("POST", "/operations/key-1/cancel")["status"] == 409
    refusal(batch(project, create(title="late"), headers=KEY), 409, "cancelled")
    assert project.issue(7) is None


def test_repeating_a_stale_operation_does_not_repeat_its_target_in_the_answer(project):
    project.patch(1, body="x" * 100_000)
    body = refusal(batch(project, *[delete(1)] * 100, delete(2, base=9)), 409, "version_mismatch")
    assert [item["index"] for item in body["details"]["stale"]] == [0, 100]


@pytest.mark.parametrize("key", ["/a", "a//b/", "x/cancel", "%2F", "?#"])
def test_the_outcome_of_any_key_can_be_found(project, key):
    assert batch(project, create(title="x"), headers={"Idempotency-Key": key}).is_success
    path = f"/operations/{quote(key, safe='')}"
    assert project.call("GET", path)["status"] == 200
    assert project.call("POST", f"{path}/cancel")["status"] == 200
