"""A sync beside the user's own commits, branches and settings."""

import pytest

from git_remote_reposix.sync.worktree import Worktree
from tests.git_remote_reposix.sync.conftest import Meanwhile, refused, rejected_texts, sync, synced
from tests.support.clones import Clone
from tests.support.programs import run


def test_unpushed_commits_are_pushed_as_they_are_and_git_keeps_working(project, clone):
    clone.set("0001.md", status="done")
    clone.write("new.md", "# New\n")
    clone.commit("Close it")
    commit = clone.out("rev-parse", "HEAD")
    clone.set("0001.md", status="in_review")
    clone.write("new.md", "# Renamed\n\nwith a body\n")
    sync(clone)
    synced(clone)
    assert commit in clone.out("rev-list", "HEAD")
    assert (project.issue(1)["status"], project.issue(7)["title"]) == ("in_review", "Renamed")
    assert clone.files() == [f"000{n}.md" for n in range(1, 8)]
    project.patch(1, assignee="kim")
    clone.set("0001.md", title="by git")
    clone.commit()
    clone.pull()
    clone.push()
    assert (project.issue(1)["title"], len(project.issues())) == ("by git", 7)


def test_commits_that_need_a_rebase_get_none_and_stay_in_the_history(project, clone):
    project.patch(1, status="in_review")
    project.patch(2, assignee="kim")
    clone.set("0001.md", status="done")
    clone.set("0002.md", title="mine")
    clone.write("README.md", "notes\n")
    clone.write("new.md", "# New\n")
    clone.commit()
    commit, text = clone.out("rev-parse", "HEAD"), clone.read("0001.md")
    assert list(refused(clone)) == ["0001.md"]
    assert text in rejected_texts(clone)
    assert commit in clone.out("rev-list", "HEAD")
    assert clone.out("show", "HEAD:README.md") == "notes"
    assert (project.issue(2)["title"], project.issue(2)["assignee"]) == ("mine", "kim")
    clone.set("0003.md", status="done")
    clone.publish()
    assert (project.issue(3)["status"], len(project.issues())) == ("done", 7)


def test_a_new_file_that_git_pushed_and_a_sync_renamed_is_the_same_issue(project, clone):
    clone.write("new.md", "# New\n\nfirst\n")
    clone.publish()
    synced(clone)
    clone.write("new.md", "# New\n\nsecond\n")
    synced(clone)
    assert [issue["body"] for issue in project.issues().values()][6:] == ["second"]


def test_the_users_rebase_is_left_alone(project, clone):
    project.patch(1, status="in_review")
    clone.set("0001.md", status="done")
    clone.commit()
    clone.pull(check=False)
    before = clone.read("0001.md"), clone.out("status")
    assert "a rebase is under way" in str(sync(clone).error)
    assert (clone.read("0001.md"), clone.out("status")) == before


@pytest.mark.parametrize("option", ["-btopic", "--detach"])
def test_another_worktree_syncs_its_files_but_not_its_commits(project, clone, tmp_path, option):
    clone.git("worktree", "add", option, tmp_path / "linked")
    linked = Clone.at(tmp_path / "linked")
    linked.set("0001.md", status="done")
    synced(linked)
    assert "status: open" in clone.read("0001.md")
    synced(clone)
    assert "status: done" in clone.read("0001.md")
    linked.set("0002.md", title="an experiment")
    linked.commit()
    assert "has commits of its own" in str(sync(linked).error)
    assert project.issue(2)["version"] == 1


def test_files_that_a_reset_skipped_are_not_deleted(project, clone):
    project.create(title="unseen")
    project.patch(1, title="unseen too")
    clone.git("fetch")
    clone.git("reset", "--soft", "origin/main")
    assert "git reset" in refused(clone)["0007.md"]
    assert project.issue(1)["title"] == "unseen too"
    (clone.path / "0007.md").unlink()
    synced(clone)
    assert project.issue(7) is None


def test_no_identity_hook_or_signing_gets_in_the_way(project, clone, home):
    clone.write("README.md", "notes\n")
    clone.commit()
    project.patch(2, title="theirs")
    clone.git("fetch")
    (home / ".gitconfig").write_text(
        "[user]\nuseConfigOnly = true\n[commit]\ngpgSign = true\n[gpg]\nprogram = false\n"
        "[core]\nautocrlf = true\n[status]\nshowUntrackedFiles = no\n"
    )
    for name in "pre-commit", "pre-push", "post-checkout":
        clone.write(f".git/hooks/{name}", "#!/bin/sh\nexit 1\n")
        (clone.path / ".git/hooks" / name).chmod(0o755)
    clone.set("0001.md", status="done")
    clone.write("new.md", "# New\n")
    synced(clone)
    assert (project.issue(1)["status"], project.issue(7)["title"]) == ("done", "New")


def test_staged_files_of_the_users_stay_staged(project, clone):
    clone.write("notes.txt", "mine\n")
    clone.git("add", "notes.txt")
    project.patch(1, title="theirs")
    assert sync(clone).error is None
    assert clone.out("status", "--porcelain") == "A  notes.txt"


def test_a_text_that_only_the_index_has_is_kept_when_the_tracker_changes_its_file(project, clone):
    clone.write("0001.md", clone.read("0001.md") + "\nStaged.\n")
    clone.git("add", "0001.md")
    clone.git("restore", "--source", "HEAD", "0001.md")
    project.patch(1, title="theirs")
    assert "staged but not in the file" in refused(clone)["0001.md"]
    clone.write("0001.md", clone.read(".reposix/rejected/0001.1.md"))
    synced(clone)
    assert (project.issue(1)["title"], project.issue(1)["body"][-7:]) == ("theirs", "Staged.")


def test_an_edit_that_is_staged_during_a_round_is_an_ordinary_save(project, clone):
    def stage_an_edit():
        clone.set("0002.md", status="done")
        clone.git("add", "0002.md")

    project.patch(2, title="theirs")
    clone.set("0001.md", status="done")
    assert sync(clone, around=lambda t: Meanwhile(t, after=stage_an_edit)).refusals == []
    synced(clone)
    assert (project.issue(2)["title"], project.issue(2)["status"]) == ("theirs", "done")


def test_a_pushed_guess_keeps_its_meaning_until_it_is_renamed(project, clone):
    project.create(title="theirs")
    clone.write("0007.md", "# Mine\n")
    clone.publish()
    clone.write("comments/0007/note.md", "on mine\n")
    synced(clone)
    assert (len(project.comments(7)), len(project.comments(8))) == (0, 1)


def test_a_rename_that_was_cut_short_deletes_nothing(project, clone, monkeypatch):
    def fail(*_):
        raise OSError("the disk is full")

    clone.write("new.md", "# New\n")
    clone.publish()
    with monkeypatch.context() as patch:
        patch.setattr(Worktree, "stage", fail)
        assert sync(clone).error
    synced(clone)
    assert project.issue(7)["title"] == "New"


def test_a_repository_that_only_has_the_tracker_as_a_remote_keeps_its_files(project, tmp_path):
    code = Clone.at(tmp_path)
    code.git("init", "--initial-branch=main")
    code.write("design.md", "# Not an issue\n")
    code.commit()
    code.git("remote", "add", "tracker", f"reposix::{project.url}")
    assert "shares no commit with the tracker" in str(sync(code).error)
    assert (code.files(), len(project.issues())) == (["design.md"], 6)


def test_a_pushed_file_makes_no_second_issue_after_the_state_is_lost(project, clone):
    clone.write("new.md", "# New\n")
    clone.publish()
    (clone.path / ".git/reposix/origin/state.json").unlink()
    clone.write("new.md", "# New\n\nmore\n")
    assert "lost its record" in refused(clone)["new.md"]
    assert len(project.issues()) == 7


def test_a_side_branch_syncs_a_claim_and_keeps_its_other_commits(project, clone):
    clone.git("switch", "--create", "feature")
    clone.write("notes.txt", "mine\n")
    clone.commit()
    project.patch(2, title="theirs")
    run("reposix", "claim", "--id", "1", clone.path)
    for status in ("in_review", "done"):
        clone.set("0001.md", status=status)
        clone.write(f"comments/0001/{status}.md", f"{status}\n")
        done = sync(clone)
        assert (done.error, done.refusals, done.waiting) == (None, [], {})
        assert project.issue(1)["status"] == status
        assert clone.out("status", "--porcelain") == ""
        assert clone.out("diff", "--name-only", "origin/main") == "notes.txt"
    head = clone.out("rev-parse", "HEAD")
    assert (sync(clone).sent, clone.out("rev-parse", "HEAD")) == ([], head)
    clone.git("pull", "--rebase", "origin", "main")
    clone.push("origin", "HEAD:main")
    assert (project.issue(1)["status"], len(project.comments(1))) == ("done", 2)
