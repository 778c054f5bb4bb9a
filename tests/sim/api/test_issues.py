"""Comments, links, workflows, filters, history and restoring."""

import pytest

from tests.sim.answers import batch, create, delete, ids, refusal, update

WORKFLOW = {"open": ["in_progress", "wont_fix"], "in_progress": ["done"]}


def listed(project, query):
    return ids(project.call("GET", f"/issues?{query}"))


def test_comments_are_versioned_apart_from_their_issue(project):
    headers = {"X-Reposix-Agent": "zoë".encode()}
    response = project.request(
        "POST", "/issues/1/comments", json={"body": "a\r\n"}, headers=headers
    )
    assert response.status_code == 201
    made = response.json()
    assert [made[name] for name in ("id", "version", "author", "body")] == [1, 1, "zoë", "a\r\n"]
    path, first = "/issues/1/comments/1", {"If-Match": '"1"'}
    edited = project.call("PATCH", path, json={"body": "b"}, headers=first)
    assert (edited["version"], edited["author"]) == (2, "zoë")
    assert project.comments(1) == [edited] == [project.call("GET", path)]
    body = refusal(project.request("DELETE", path, headers=first), 409, "version_mismatch")
    assert (body["current"], body["sent"]) == (2, 1)
    project.call("DELETE", path)
    refusal(project.request("GET", path), 404, "not_found")
    assert project.issue(1)["version"] == 1


def test_comment_ids_count_per_issue_and_are_never_reused(project):
    project.comment(1, "x")
    project.call("DELETE", "/issues/1/comments/1")
    assert [project.comment(issue_id, "x")["id"] for issue_id in (1, 2)] == [2, 1]


@pytest.mark.parametrize("body", [{}, {"body": " "}, {"body": "a\0"}, {"body": None}])
def test_a_comment_needs_text(project, body):
    refusal(project.request("POST", "/issues/1/comments", json=body), 400, "invalid_body")


@pytest.mark.parametrize("link", [{"parent": 2}, {"blocked_by": [3, 2]}, {"parent": 99}])
def test_a_new_link_must_name_an_issue_that_exists(project, link):
    project.delete(2)
    body = refusal(project.request("PATCH", "/issues/1", json=link), 400, "invalid_body")
    assert "does not exist" in body["message"]


@pytest.mark.parametrize("field", ["parent", "blocked_by"])
def test_a_cycle_is_refused_with_its_path(project, field):
    def link(target):
        return {field: target if field == "parent" else [target]}

    project.patch(1, **link(2))
    project.patch(2, **link(3))
    body = refusal(project.request("PATCH", "/issues/3", json=link(1)), 400, "cycle_detected")
    assert body["details"]["path"] == [3, 1, 2, 3]
    assert batch(project, update(3, **link(1)), update(1, 2, **{field: None})).status_code == 200


def test_a_parent_may_be_blocked_by_its_child(project):
    project.patch(2, parent=1)
    assert project.patch(1, blocked_by=[2])["blocked_by"] == [2]


def test_an_issue_that_open_issues_point_to_cannot_be_deleted(project):
    batch(
        project, update(2, parent=1), update(3, blocked_by=[1]), update(4, parent=1, status="done")
    )
    body = refusal(project.request("DELETE", "/issues/1"), 409, "in_use")
    assert body["details"]["issues"] == [2, 3]
    assert batch(project, delete(1), delete(2, 2), update(3, 2, status="done")).status_code == 200
    assert project.patch(3, status="open", blocked_by=[1])["blocked_by"] == [1]


def test_a_batch_cannot_link_to_what_it_deletes(project):
    refusal(batch(project, create(title="x", parent=1), delete(1)), 400, "invalid_body")


def test_an_issue_is_ready_when_it_is_open_and_its_blockers_are_closed(project):
    batch(project, update(1, blocked_by=[2, 3]), update(4, status="in_review"), update(5, parent=6))
    project.load([{"id": 7, "title": "its blocker is missing", "blocked_by": [99]}])
    assert listed(project, "ready=true") == [2, 3, 5, 6, 7]
    project.patch(2, status="done")
    assert listed(project, "ready=false") == [1, 2, 4]
    project.patch(3, status="wont_fix")
    assert listed(project, "ready=true") == [1, 5, 6, 7]


def test_filters_combine(project):
    batch(project, update(1, assignee="sam", parent=6), update(4, status="done", assignee="sam"))
    project.load([{"id": 7, "title": "x", "updated_at": "2020-01-01T12:00:00.5Z"}])
    project.delete(5)
    expected = {
        "label=bug": [1, 4],
        "label=bug&label=p1": [1],
        "label=bug&status=done": [4],
        "status=done&status=open&assignee=sam": [1, 4],
        "assignee=": [2, 3, 6, 7],
        "parent=6": [1],
        "assignee=sam&q=password": [4],
        "assignee=&since=2020-01-01T13:00:00+01:00": [2, 3, 6, 7],
        "assignee=&since=2020-01-01T12:00:01Z": [2, 3, 6],
        "deleted=true": [5],
    }
    assert {query: listed(project, query) for query in expected} == expected


@pytest.mark.parametrize("query", ["status=x", "parent=x", "since=soon", "limit=0", "ready=2"])
def test_a_filter_that_cannot_be_read_is_refused(project, query):
    refusal(project.request("GET", f"/issues?{query}"), 400, "invalid_body")


def test_a_move_outside_the_workflow_names_the_legal_ones(project):
    assert project.call("PATCH", json={"workflow": WORKFLOW})["workflow"] == WORKFLOW
    assert project.call("GET", "/issues/1/transitions")["available"] == WORKFLOW["open"]
    response = project.request("PATCH", "/issues/1", json={"status": "done"})
    assert refusal(response, 422, "illegal_transition")["details"]["available"] == WORKFLOW["open"]
    response = batch(project, update(1, status="open"), update(2, status="done"))
    [problem] = refusal(response, 422, "illegal_transition")["details"]["problems"]
    assert problem["index"] == 1
    assert "use in_progress or wont_fix" in problem["message"]
    project.patch(1, status="wont_fix")
    assert project.call("GET", "/issues/1/transitions")["available"] == []
    project.call("PATCH", json={"workflow": None})
    assert project.patch(1, status="done")["status"] == "done"


def test_history_tells_who_changed_what(project):
    batch(project, update(1, status="done", body="new", labels=["bug", "p1"]), author="Sam")
    project.comment(1, "not part of it")
    project.delete(1)
    history = project.call("GET", "/issues/1/history")
    assert [(item["kind"], item["version"], item["author"]) for item in history] == [
        ("imported", 1, "anonymous"),
        ("updated", 2, "Sam"),
        ("deleted", 2, "anonymous"),
    ]
    assert history[1]["fields"] == ["status", "body"]
    assert history[1]["changes"] == {"status": {"from": "open", "to": "done"}}


def test_restoring_brings_back_the_issue_with_its_comments(project):
    before = project.patch(1, parent=2)
    comments = [project.comment(1, "kept"), project.comment(1, "removed")]
    project.call("DELETE", "/issues/1/comments/2")
    project.delete(1)
    refusal(project.request("GET", "/issues/1/comments/1"), 404, "not_found")
    project.call("POST", "/issues/1/restore")
    after = project.issue(1)
    assert after == before | {"version": 3, "updated_at": after["updated_at"]}
    assert project.comments(1) == comments[:1]
    assert listed(project, "label=p1&parent=2&q=kept") == [1]
    refusal(project.request("POST", "/issues/1/restore"), 409, "not_deleted")
    refusal(project.request("POST", "/issues/99/restore"), 404, "not_found")


def test_restoring_cannot_close_a_cycle(project):
    batch(project, update(1, parent=2), update(3, parent=1, status="done"))
    project.delete(1)
    project.patch(2, parent=3)
    body = refusal(project.request("POST", "/issues/1/restore"), 400, "cycle_detected")
    assert body["details"]["path"] == [1, 2, 3, 1]


@pytest.mark.parametrize("query", ["C++", '"unclosed', "a AND", "naïve", "数据库"])
def test_both_search_routes_take_any_text(project, query):
    project.comment(3, "A naive, unclosed C++ 连接数据库失败 and more")
    assert project.call("GET", "/search", params={"q": query}) == [3]
    assert ids(project.call("GET", "/issues", params={"q": query})) == [3]
