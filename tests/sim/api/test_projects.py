"""Projects, and importing into them."""

import pytest

from tests.sim.answers import head, refusal

THEN = "2022-05-19T09:03:01Z"


def load(project, *frontmatters, **rest):
    issues = [{"frontmatter": {"title": "x"} | fields, **rest} for fields in frontmatters]
    return project.request("POST", "/import", json={"issues": issues})


def test_a_project_has_a_name_and_counts_by_status(project):
    project.patch(1, status="done")
    project.delete(2)
    project.call("PATCH", json={"name": "Web site"})
    counts = {"open": 4, "in_progress": 0, "in_review": 0, "done": 1, "wont_fix": 0}
    expected = {"slug": project.slug, "name": "Web site", "workflow": None, "counts": counts}
    assert project.call("GET") == expected
    assert expected in project.server.http.get(f"{project.server.url}/projects").json()


@pytest.mark.parametrize(
    "body",
    [{"slug": slug} for slug in ("", ".", "..", "a/b", "a b", "é", "a\n", "x" * 65)]
    + [{"slug": "fine", "workflow": {"open": ["fixed"]}}, {"slug": "fine", "name": "\0"}],
)
def test_a_bad_project_is_refused(shared_server, body):
    response = shared_server.http.post(f"{shared_server.url}/projects", json=body)
    refusal(response, 400, "invalid_body")


def test_a_slug_is_taken_once_and_never_changes(project):
    response = project.server.http.post(f"{project.server.url}/projects", json={"slug": "demo"})
    refusal(response, 409, "already_exists")
    refusal(project.request("PATCH", json={"slug": "other"}), 400, "invalid_body")


def test_import_keeps_ids_dates_versions_and_comments(project):
    fields = {"id": 40, "version": 7, "created_at": THEN, "updated_at": "2023-01-01T01:00:00+01:00"}
    comment = {"id": 5, "author": "sam", "body": "", "created_at": THEN}
    response = load(project, fields, body="a\r\n", comments=[comment])
    assert response.json() == {"added": 1, "skipped": 0, "comments": 1}
    expected = fields | {"updated_at": "2023-01-01T00:00:00Z", "body": "a\r\n"}
    assert project.issue(40).items() >= expected.items()
    assert project.comments(40) == [comment | {"issue_id": 40, "version": 1, "updated_at": THEN}]
    assert (project.create(title="next")["id"], project.comment(40, "next")["id"]) == (41, 6)


def test_a_second_import_adds_nothing_even_after_a_deletion(project):
    issues = [{"id": 10, "created_at": THEN}, {"id": 11}]
    load(project, *issues)
    project.delete(10)
    start = head(project)
    assert load(project, *issues).json() == {"added": 0, "skipped": 2, "comments": 0}
    assert head(project) == start


def test_import_never_passes_over_a_different_issue_with_the_same_id(project):
    body = refusal(load(project, {"id": 10}, {"id": 1, "created_at": THEN}), 409, "id_taken")
    assert body["details"]["problems"][0]["index"] == 1
    assert project.issue(10) is None


def test_import_takes_links_to_later_issues_but_no_cycle(project):
    assert load(project, {"id": 10, "blocked_by": [11]}).status_code == 200
    assert project.patch(10, title="still editable", blocked_by=[11, 1])["version"] == 2
    body = refusal(load(project, {"id": 11, "blocked_by": [10]}), 400, "cycle_detected")
    assert body["details"]["path"] == [11, 10, 11]


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"id": [1]},
        {"id": 10**11},
        {"id": 10, "version": 0},
        {"id": 10, "status": "fixed"},
        {"id": 10, "created_at": "2022-13-01T00:00:00Z"},
        {"id": 10, "created_at": "0001-01-01T00:00:00+01:00"},
        {"id": 10, "body": "misplaced"},
    ],
)
def test_one_bad_issue_stops_its_whole_request(project, fields):
    refusal(load(project, {"id": 20}, fields), 400, "invalid_body")
    assert project.issue(20) is None


def test_no_issue_is_made_beyond_the_last_id(project):
    load(project, {"id": 10**11 - 1})
    refusal(project.request("POST", "/issues", json={"title": "x"}), 409, "ids_exhausted")
