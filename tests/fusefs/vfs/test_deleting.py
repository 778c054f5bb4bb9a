"""`rm`, its delay and its guard."""

import errno
import threading

import pytest

from tests.fusefs.saves import fails
from tests.support.programs import eventually, run


def test_rm_hides_the_issue_and_then_deletes_it(desk):
    desk.path.unlink()
    assert not desk.path.exists()
    assert desk.path.name not in desk.sh("ls issues status/open").stdout
    eventually(lambda: desk.issue() is None)
    eventually(lambda: not desk.mount.status()["deleting"])
    assert not desk.path.exists()


def test_an_issue_renamed_away_or_unlinked_elsewhere_comes_back(desk):
    link = desk.mount / "status/open" / desk.path.name
    link.unlink()
    desk.path.rename(f"{desk.path}~")
    assert not desk.path.exists()
    eventually(link.exists)
    assert desk.path.read_text() == desk.text
    assert desk.issue()["version"] == 1


def test_an_issue_changed_after_rm_is_not_deleted(project, mount, start_proxy):
    def change_first(request, forward):
        if request.method == "POST":
            project.patch(1, title="still wanted")
        return forward()

    proxy = start_proxy(project.url)
    proxy.intercept = change_first
    tracker = mount(proxy.url)
    tracker.issue(1).unlink()
    eventually(tracker.issue(1).exists)
    assert "not deleted: someone changed it" in tracker.status()["refused"][0]["cause"]
    assert project.issue(1)["title"] == "still wanted"


def test_rm_does_not_delete_a_comment_that_the_mount_had_not_shown(project, mount, start_proxy):
    def hold_back_changes(request, forward):
        answer = forward()
        if "/changes" in request.path and is_behind.is_set():
            eventually(lambda: not is_behind.is_set())
        return answer

    is_behind, proxy = threading.Event(), start_proxy(project.url)
    proxy.intercept = hold_back_changes
    project.comment(1, "Old.")
    tracker = mount(proxy.url)
    is_behind.set()
    project.comment(1, "Wait, this matters.")
    tracker.issue(1).unlink()
    eventually(lambda: not tracker.status()["deleting"])
    is_behind.clear()
    assert len(project.comments(1)) == len(list(tracker.comments(1).iterdir())) == 2
    assert "not deleted: it has a new or edited comment" in tracker.status()["refused"][0]["cause"]
    tracker.issue(1).unlink()
    tracker.stop()
    assert 1 not in project.issues()


def test_comments_that_the_filter_hides_go_only_with_the_flag(project, mount):
    project.comment(1, "Hidden.")
    tracker = mount(f"{project.url}?comments=false")
    (tracker.comments(2) / "note.md").write_text("Mine.\n")
    tracker.sh("rm issues/1.md issues/2.md")
    eventually(lambda: not tracker.status()["deleting"])
    assert "1 comment that this mount's filter hides" in tracker.status()["refused"][0]["cause"]
    assert sorted(project.issues()) == [1, 3, 4, 5, 6]
    tracker.stop()
    tracker.arguments = ["--allow-bulk-delete"]
    tracker.start().issue(1).unlink()
    tracker.stop()
    assert 1 not in project.issues()


def test_unmounting_sends_the_deletes_that_wait(project, mount):
    tracker = mount(project.url)
    tracker.issue(2).unlink()
    run("reposix", "unmount", tracker.path)
    assert sorted(project.issues()) == [1, 3, 4, 5, 6]


@pytest.mark.parametrize("issues", [2, 6])
def test_rm_rf_deletes_nothing(project, mount, issues):
    for issue_id in range(issues + 1, 7):
        project.delete(issue_id)
    project.comment(1, "a comment")
    before = project.issues()
    tracker = mount(project.url)
    tracker.sh("cp issues/1.md issues/draft.md; echo oops > issues/2.md")
    assert run("rm", "-rf", tracker.path, check=False).returncode
    assert all(tracker.issue(n).exists() for n in before)
    assert (len(tracker.status()["drafts"]), len(tracker.rejected())) == (1, 1)
    tracker.stop()
    assert (project.issues(), len(project.comments(1))) == (before, 1)


def test_a_sixth_delete_cancels_the_others_and_replacing_does_not_count(project, mount):
    project.comment(6, "counts too")
    tracker = mount(project.url)
    for _ in range(7):
        text = tracker.issue(1).read_text()
        tracker.issue(1).unlink()
        tracker.issue(1).write_text(text)
    for path in [*map(tracker.issue, range(1, 5)), *tracker.comments(6).iterdir()]:
        path.unlink()
    for issue_id in (5, 6):
        with fails(errno.EPERM):
            tracker.issue(issue_id).unlink()
    assert "--allow-bulk-delete" in (tracker / ".reposix/status").read_text()
    tracker.stop()
    assert (len(project.issues()), len(project.comments(6))) == (6, 1)


def test_the_guard_can_be_lifted(project, mount):
    tracker = mount(project.url, "--allow-bulk-delete")
    tracker.sh("rm issues/*")
    tracker.stop()
    assert project.issues() == {}
