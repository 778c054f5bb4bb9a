"""Links to issues that the same batch creates."""

import pytest

from tests.sim.answers import batch, create, refusal, update

FIRST, SECOND = {"issue_index": 0}, {"issue_index": 1}
PLAN = (
    create(title="epic"),
    create(title="task", parent=FIRST),
    create(title="last", parent=FIRST, blocked_by=[SECOND, 1]),
    update(2, blocked_by=[SECOND]),
)


def links(response):
    assert response.status_code == 200, response.text
    fields = [result["issue"]["frontmatter"] for result in response.json()["results"]]
    return [(issue["id"], issue["parent"], issue["blocked_by"]) for issue in fields]


def test_a_dry_run_a_write_and_its_replay_give_the_ids(project):
    expected = [(7, None, []), (8, 7, []), (9, 7, [8, 1]), (2, None, [8])]
    trial = project.request("POST", "/batch?dry_run=true", json={"operations": PLAN})
    assert (links(trial), len(project.issues())) == (expected, 6)
    for _ in range(2):
        assert links(batch(project, *PLAN, headers={"Idempotency-Key": "k"})) == expected
    assert (len(project.issues()), project.issue(9)["blocked_by"]) == (9, [8, 1])


def test_a_cycle_through_a_new_issue_quotes_no_id_for_it(project):
    answer = batch(project, create(title="task", blocked_by=[2]), update(2, blocked_by=[FIRST]))
    body = refusal(answer, 400, "cycle_detected")
    assert 'the new issue "task" -> 2' in body["message"]
    assert "7" not in answer.text
    assert FIRST in body["details"]["path"]
    assert len(project.issues()) == 6


def test_a_link_may_name_a_later_create(project):
    epic, task = create(title="epic", blocked_by=[SECOND]), create(title="task", parent=FIRST)
    assert links(batch(project, epic, task)) == [(7, None, [8]), (8, 7, [])]


@pytest.mark.parametrize("target", [FIRST, SECOND])
def test_new_issues_form_no_cycle_in_one_field(project, target):
    answer = batch(project, create(title="a", parent=target), create(title="b", parent=FIRST))
    assert 'the new issue "a"' in refusal(answer, 400, "cycle_detected")["message"]
    assert len(project.issues()) == 6


def test_a_comment_must_follow_its_issue(project):
    comment = {"op": "create_comment", "issue_index": 1, "body": "text"}
    answer = batch(project, comment, create(title="later"))
    assert "an earlier create" in refusal(answer, 400, "invalid_body")["message"]


@pytest.mark.parametrize("index", [0, 4, -1, True, 1.0, "1", None, [1]])
def test_an_index_must_be_that_of_a_create(project, index):
    comment = {"op": "create_comment", "issue_id": 1, "body": "text"}
    linking = create(title="task", parent={"issue_index": index})
    answer = batch(project, comment, create(title="epic"), linking, create(title="later"))
    (problem,) = refusal(answer, 400, "invalid_body")["details"]["problems"]
    assert (problem["index"], "place of a create" in problem["message"]) == (2, True)
    assert len(project.issues()) == 6
