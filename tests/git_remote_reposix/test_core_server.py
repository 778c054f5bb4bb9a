"""A server with only the core API: no log, no transactions and no idempotency keys."""

import json

import pytest

from git_remote_reposix.state import replica
from reposix.trackers.simulator import core
from tests.git_remote_reposix.checks import assert_mirrors, titles, versions, writes
from tests.git_remote_reposix.crashes import finish, kill_push_at_write
from tests.git_remote_reposix.sync.conftest import synced
from tests.support.proxy import JSON


@pytest.fixture
def proxy(project, start_proxy):
    return start_proxy(project.url, core_only=True)


def test_each_kind_of_write_is_one_conditional_request(project, proxy, watched):
    watched.set("0001.md", status="done")
    watched.write("new.md", "# Fresh\n")
    watched.git("rm", "0002.md")
    watched.publish()
    sent = [(request.method, request.headers.get("if-match")) for request in writes(proxy)]
    assert sent == [("PATCH", '"1"'), ("POST", None), ("DELETE", '"1"')]
    project.delete(3)
    project.patch(7, title="Renamed")
    watched.pull()
    assert_mirrors(watched, project)


def test_everything_is_checked_before_the_first_write(project, proxy, watched):
    project.patch(6, title="theirs")
    watched.set("0001.md", status="done")
    watched.set("0006.md", status="done")
    watched.commit()
    assert "0006.md: someone else changed issue 6" in watched.refused()
    watched.write("comments/0001/note.md", "A note.\n")
    watched.commit()
    assert "this tracker has no comments" in watched.refused()
    assert writes(proxy) == []


@pytest.fixture
def half_pushed(project, proxy, watched):
    """Someone gets to issue 6 after the checks, when the first two edits are in."""

    def race(request, forward):
        if request.method == "POST":
            proxy.intercept = None
            project.patch(5, title="theirs")
        return forward()

    watched.set("0001.md", status="done")
    watched.write("0002a.md", "# Fresh\n")
    watched.set("0005.md", status="done")
    watched.write("later.md", "# Later\n")
    watched.commit()
    proxy.intercept = race
    said = watched.refused()
    assert "reposix: applied: 0001.md, 0002a.md\nreposix: not applied: 0005.md, later.md" in said
    assert "fetch first" in said
    return watched


@pytest.mark.parametrize("how", ["--rebase", "--no-rebase"])
def test_a_pull_and_a_push_finish_a_partial_push(project, half_pushed, how):
    project.patch(1, assignee="robin")
    half_pushed.pull(how)
    half_pushed.push()
    assert titles(project) == ["Fresh", "Later"]
    assert (project.issue(1)["assignee"], project.issue(1)["version"]) == ("robin", 3)
    assert (project.issue(5)["title"], project.issue(5)["status"]) == ("theirs", "done")
    half_pushed.pull(how)
    assert_mirrors(half_pushed, project)


@pytest.mark.parametrize("how", ["--rebase", "--no-rebase"])
def test_what_a_partial_push_applied_never_conflicts(project, proxy, watched, how):
    def fail_on_five(request, forward):
        is_write = request.method == "PATCH" and request.path.endswith("/5")
        return (503, {}, b"") if is_write else forward()

    for status in "in_progress", "in_review", "done":
        for name in "0001.md", "0002.md", "0005.md":
            watched.set(name, status=status)
        watched.commit()
    proxy.intercept = fail_on_five
    assert "not applied: 0005.md" in watched.refused()
    proxy.intercept = None
    project.patch(2, status="wont_fix")
    watched.git("fetch")
    watched.pull(how)
    watched.push()
    assert [project.issue(n)["status"] for n in (1, 2, 5)] == ["done", "wont_fix", "done"]
    assert project.issue(1)["version"] == 2


def test_a_branch_that_lacks_a_partial_push_does_not_drop_it_in_a_merge(half_pushed):
    half_pushed.git("switch", "--create", "topic", "HEAD~1")
    half_pushed.set("0001.md", assignee="sam")
    half_pushed.commit()
    half_pushed.git("merge", "main")
    assert "status: done\nassignee: sam\n" in half_pushed.read("0001.md")


def test_the_rest_of_an_edit_that_was_cut_short_survives_a_pull(project, proxy, watched):
    def drop_labels_then_fail(request, forward):
        if request.method == "PATCH" and request.path.endswith("/5"):
            return 503, {}, b""
        if request.method == "PATCH":
            request.body = json.dumps({"status": "done"}).encode()
        return forward()

    watched.set("0004.md", status="done", labels="[bug, urgent]")
    watched.set("0005.md", status="done")
    watched.commit()
    proxy.intercept = drop_labels_then_fail
    assert "0004.md: applied only in part" in watched.refused()
    proxy.intercept = None
    watched.pull()
    watched.push()
    assert (project.issue(4)["labels"], project.issue(5)["status"]) == (["bug", "urgent"], "done")


def test_dropping_a_partly_pushed_commit_undoes_nothing(project, half_pushed):
    half_pushed.git("reset", "--hard", "origin/main")
    half_pushed.set("0003.md", status="done")
    half_pushed.commit()
    assert "non-fast-forward" in half_pushed.refused()
    half_pushed.pull()
    half_pushed.push()
    assert versions(project) == {1: 2, 2: 1, 3: 2, 4: 1, 5: 2, 6: 1, 7: 1}


def test_a_second_push_finishes_a_partial_one_with_no_pull(project, proxy, watched):
    def fail_the_third(request, forward):
        return (503, {}, b"") if len(writes(proxy)) == 3 and request.method != "GET" else forward()

    for number in range(1, 5):
        watched.write(f"task-{number}.md", f"# Task {number}\n")
    watched.commit()
    proxy.intercept = fail_the_third
    assert "not applied: task-3.md, task-4.md" in watched.refused()
    watched.write("task-1.md", "# Task one\n")
    watched.publish()
    assert titles(project) == ["Task one", "Task 2", "Task 3", "Task 4"]
    watched.pull()
    assert_mirrors(watched, project)


@pytest.mark.parametrize("step", ["commit and push", "pull"])
def test_a_creation_whose_answer_died_with_the_helper_is_found(project, proxy, watched, step):
    watched.set("0001.md", status="done")
    watched.publish()
    watched.write("new.md", "# Fresh\n")
    watched.commit()
    kill_push_at_write(watched, proxy, forwarded=True)
    finish(watched, project, step)


def test_what_others_did_to_a_recovered_issue_is_not_undone(project, proxy, watched):
    watched.write("new.md", "# Fresh\n")
    watched.commit()
    kill_push_at_write(watched, proxy, forwarded=True)
    project.patch(7, assignee="robin", body="Theirs.")
    watched.write("new.md", "# Fresh\n\nMine.\n")
    watched.commit()
    assert "new.md: the tracker holds other text" in watched.refused()
    watched.write("new.md", "# Fresher\n")
    watched.publish()
    issue = project.issue(7)
    assert (issue["title"], issue["assignee"], issue["body"]) == ("Fresher", "robin", "Theirs.")


def test_what_the_tracker_dropped_is_reported_and_shown_by_the_next_pull(project, proxy, watched):
    def drop_labels(request, forward):
        if request.method == "PATCH":
            request.body = json.dumps(json.loads(request.body) | {"labels": ["bug"]}).encode()
        return forward()

    proxy.intercept = drop_labels
    watched.set("0004.md", status="done", labels="[bug, urgent]")
    watched.commit()
    assert '0004.md: the tracker did not keep "labels"' in watched.push("-q").stderr
    watched.pull()
    assert "labels: [bug]\n" in watched.read("0004.md")


def test_a_conflict_that_listings_miss_still_comes_in(project, proxy, watched):
    listing = project.request("GET", "/issues").content

    def old_listing(request, forward):
        return (200, JSON, listing) if request.path.endswith("/issues") else forward()

    project.patch(1, title="theirs")
    proxy.intercept = old_listing
    watched.set("0001.md", status="done")
    watched.commit()
    assert "fetch first" in watched.refused()
    watched.pull()
    watched.push()
    assert (project.issue(1)["title"], project.issue(1)["status"]) == ("theirs", "done")


def test_replaying_a_partial_push_does_not_undo_what_others_did_since(project, half_pushed):
    project.patch(1, status="open")
    project.delete(7)
    half_pushed.pull()
    assert "0002a.md: this was already created as issue 7, which is del" in half_pushed.refused()
    half_pushed.git("rm", "0002a.md")
    half_pushed.publish()
    assert (project.issue(1)["status"], titles(project)) == ("open", ["Later"])


def test_a_matching_version_in_another_store_gets_nothing_through(project, proxy, watched):
    def as_another_store(request, forward):
        status, headers, body = forward()
        return status, headers, body.replace(b"database connection", b"some other issue")

    proxy.intercept = as_another_store
    watched.set("0001.md", status="done")
    watched.commit()
    assert "fetch first" in watched.refused()
    assert writes(proxy) == []
    assert "was replaced or restored" in watched.git("fetch").stderr
    assert "some other issue" in watched.out("show", "origin/main:0001.md")


def test_a_fetch_parses_only_the_files_of_issues_that_changed(project, watched, monkeypatch):
    project.patch(2, title="theirs")
    project.delete(3)
    parsed, read_state = set(), replica.read_state
    monkeypatch.setattr(
        replica, "read_state", lambda data, key: parsed.add(key.issue_id) or read_state(data, key)
    )
    synced(watched)
    assert parsed == {2, 3}
    assert_mirrors(watched, project)


@pytest.mark.parametrize("query", ["", "?status=open"])
def test_an_unchanged_listing_is_not_decoded(project, proxy, make_clone, monkeypatch, query):
    clone = make_clone(proxy.url + query)
    decoded, issues_in = [], core.issues_in
    monkeypatch.setattr(core, "issues_in", lambda answer: decoded.append(1) or issues_in(answer))
    synced(clone)
    assert decoded == []
    project.patch(1, title="theirs")
    synced(clone)
    synced(clone)
    assert decoded == [1]
    assert "title: theirs" in clone.read("0001.md")


def test_a_pushed_issue_is_dropped_when_the_listing_is_as_before_again(project, watched):
    watched.git("fetch")
    watched.write("new.md", "# Fresh\n")
    watched.publish()
    project.delete(7)
    watched.pull()
    assert_mirrors(watched, project)


def test_another_time_of_creation_shows_a_replaced_store(project, proxy, watched):
    listing = project.request("GET", "/issues").json()
    listing[0]["frontmatter"]["created_at"] = "2020-01-01T00:00:00Z"
    answer = 200, JSON, json.dumps(listing).encode()
    proxy.intercept = lambda request, forward: answer if "issues" in request.path else forward()
    assert "was replaced or restored" in watched.git("fetch").stderr
    assert "2020-01-01" in watched.out("show", "origin/main:0001.md")
