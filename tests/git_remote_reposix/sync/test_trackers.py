"""A sync against trackers that fail, refuse, have no transactions, or are replaced."""

import pytest

from tests.git_remote_reposix.sync.conftest import refused, sync, synced
from tests.support.scripted import Served, reply
from tests.support.scripted_github import ScriptedGitHub


def test_a_lost_answer_makes_no_second_issue(project, proxy, watched):
    def lose_answers(request, forward):
        answer = forward()
        return answer if request.method == "GET" else None

    watched.write("comments/0001/note.md", "+1\n")
    watched.write("new.md", "# New\n")
    proxy.intercept = lose_answers
    sync(watched)
    proxy.intercept = None
    synced(watched)
    assert (len(project.issues()), len(project.comments(1))) == (7, 1)


def test_a_denied_delete_holds_up_no_other_edit(start_server, make_clone, monkeypatch):
    server = start_server()
    project = server.new_project("guarded")
    monkeypatch.setenv("REPOSIX_TOKEN", server.token("sam", "read,write"))
    clone = make_clone(project.url)
    clone.set("0001.md", status="done")
    (clone.path / "0002.md").unlink()
    assert list(refused(clone)) == ["0002.md"]
    assert (project.issue(1)["status"], len(project.issues())) == ("done", 6)


@pytest.mark.parametrize("fault", ["refused", "answer lost"])
def test_a_tracker_with_no_transactions_that_stops_half_way(make_clone, monkeypatch, fault):
    def fail_second(request, forward):
        if request.method == "GET" or b"second" not in request.content:
            return forward()
        if fault == "refused":
            return reply(422, {"message": "Validation Failed"})
        forward()
        return None

    monkeypatch.setenv("GH_ENTERPRISE_TOKEN", "a-token")
    github = ScriptedGitHub()
    github.fill(2)
    with Served(github, "/repos/octo/demo") as served:
        clone = make_clone(f"github+{served.url}")
        clone.set("0001.md", title="first")
        clone.write("a.md", "# second\n")
        clone.write("b.md", "# third\n")
        (clone.path / "0002.md").unlink()
        github.intercept = fail_second
        causes = refused(clone)
    assert "cannot delete issues" in causes.pop("0002.md")
    assert list(causes) == (["a.md"] if fault == "refused" else [])
    titles = [issue["title"] for issue in github.issues.values()]
    assert titles[:1] + titles[2:] == ["first", *["second"] * (fault != "refused"), "third"]


def test_an_edit_goes_to_no_other_issue_of_a_replaced_store(start_server, make_clone):
    server = start_server("--no-seed")
    clone = make_clone(server.new_project("lost").url)
    clone.set("0001.md", status="done")
    clone.write("comments/0001/note.md", "Meant for the lost issue.\n")
    server.stop()
    server.db = server.db.with_name("other.db")
    server.start().http.post(f"{server.url}/projects", json={"slug": "lost"})
    other = {"id": 1, "title": "another", "created_at": "2020-01-01T00:00:00Z"}
    server.project("lost").load([other])
    causes = refused(clone)
    assert "nothing in common" in causes["0001.md"]
    assert "another issue" in causes["comments/0001/note.md"]
    assert server.project("lost").issue(1)["status"] == "open"
    assert clone.files() == ["0001.md"]


def test_an_issue_outside_the_filter_is_still_the_one_that_its_name_made(project, make_clone):
    clone = make_clone(f"{project.url}?status=open")
    buffer = clone.read("0001.md")
    clone.set("0001.md", status="done")
    clone.write("new.md", "---\ntitle: New\nstatus: done\n---\nfirst\n")
    synced(clone)
    assert clone.files() == [f"000{n}.md" for n in range(2, 7)]
    clone.write("0001.md", buffer.replace("First", "My"))
    clone.write("new.md", "---\ntitle: New\nstatus: done\n---\nsecond\n")
    synced(clone)
    assert (project.issue(1)["status"], project.issue(1)["body"][:3]) == ("done", "My ")
    assert (project.issue(7)["body"], len(project.issues())) == ("second", 7)
    assert clone.files() == [f"000{n}.md" for n in range(2, 7)]


def test_reverting_what_a_filter_brought_in_deletes_nothing(project, make_clone):
    project.patch(1, status="done")
    clone = make_clone(f"{project.url}?status=open")
    project.patch(1, status="open")
    synced(clone)
    clone.git("revert", "--no-edit", "HEAD")
    assert sync(clone).error is None
    assert project.issue(1) is not None


def test_an_edit_of_a_comment_arrives_after_the_filter_has_dropped_comments(project, clone):
    clone.write("comments/0001/note.md", "first\n")
    synced(clone)
    buffer = clone.read("comments/0001/0001.md")
    clone.git("remote", "set-url", "origin", f"reposix::{project.url}?comments=false")
    for body in ("first\nsecond", "first\nsecond\nthird"):
        clone.write("comments/0001/0001.md", buffer.replace("first", body))
        synced(clone)
        assert [comment["body"] for comment in project.comments(1)] == [body]


def test_a_filter_without_comments_keeps_the_file_of_a_synced_comment(project, make_clone):
    project.comment(1, "Theirs.")
    clone = make_clone(f"{project.url}?comments=false")
    clone.write("comments/0001/note.md", "Mine.\n")
    synced(clone)
    synced(clone)
    assert [path for path in clone.files() if "/" in path] == ["comments/0001/0002.md"]
