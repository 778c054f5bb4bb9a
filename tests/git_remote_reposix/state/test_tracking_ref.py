"""`origin/main` says what the user has seen. It does not say what the tracker has."""

import shutil

import pytest

from tests.git_remote_reposix.checks import assert_mirrors, titles
from tests.support.clones import Clone
from tests.support.programs import run


@pytest.fixture
def backup(tmp_path):
    run("git", "init", "--bare", "--initial-branch=main", tmp_path / "backup.git")
    return tmp_path / "backup.git"


@pytest.fixture
def restore(project, clone, backup, tmp_path):
    """Back the clone up with plain git, clone the backup, and point that at the tracker."""

    def restore(*options):
        clone.push(backup, "main")
        run("git", "clone", *options, f"file://{backup}", tmp_path / "restored")
        restored = Clone.at(tmp_path / "restored")
        restored.git("remote", "set-url", "origin", f"reposix::{project.url}")
        return restored

    return restore


def commit_work(clone):
    clone.write("new.md", "# Unpushed\n")
    clone.set("0001.md", status="done")
    clone.commit()


def assert_work_arrived(project, *earlier):
    assert (titles(project), project.issue(1)["status"]) == ([*earlier, "Unpushed"], "done")


def test_a_clone_of_a_backup_pushes_what_was_unpushed(project, clone, restore):
    commit_work(clone)
    restore().push()
    assert_work_arrived(project)


@pytest.mark.parametrize("first", ["push", "pull", "fetch", "new remote"])
def test_a_clone_of_a_backup_keeps_unpushed_work_and_repeats_none(project, clone, restore, first):
    clone.write("pushed.md", "# Pushed\n")
    clone.write("comments/pushed/a.md", "On the new issue.\n")
    clone.write("comments/0002/a.md", "On an old issue.\n")
    clone.set("0002.md", status="done")
    clone.publish()
    commit_work(clone)
    project.patch(2, status="open")
    project.patch(1, title="theirs")
    restored = restore()
    if first == "push":
        assert "fetch first" in restored.refused()
    elif first == "pull":
        assert "run the same command again" in restored.pull(check=False).stderr
    elif first == "fetch":
        restored.git("fetch")
        restored.git("rebase")
    else:
        restored.git("remote", "remove", "origin")
        restored.git("remote", "add", "tracker", f"reposix::{project.url}")
        restored.git("pull", "--rebase", "--set-upstream", "tracker", "main")
        restored.git("remote", "rename", "tracker", "origin")
    restored.pull()
    restored.push()
    assert_work_arrived(project, "Pushed")
    assert (project.issue(1)["title"], project.issue(2)["status"]) == ("theirs", "open")
    assert [len(project.call("GET", f"/issues/{n}/comments")) for n in (2, 7)] == [1, 1]
    restored.pull()
    assert_mirrors(restored, project)


@pytest.mark.parametrize("change", [{"body": "Theirs."}, {"title": "Theirs"}])
def test_a_pushed_file_whose_issue_has_changed_is_not_made_again(project, clone, restore, change):
    clone.write("pushed.md", "# Pushed\n\nSome text.\n")
    clone.publish()
    commit_work(clone)
    project.patch(7, **change)
    restored = restore()
    assert "new.md, pushed.md: taken as not pushed" in restored.refused()
    restored.pull()
    assert "pushed.md: this was already created as issue 7" in restored.refused()
    restored.git("rm", "pushed.md")
    restored.publish()
    assert_work_arrived(project, change.get("title", "Pushed"))


def test_a_shallow_clone_of_a_backup_repeats_no_issue(project, clone, restore):
    clone.write("pushed.md", "# Pushed\n")
    clone.publish()
    clone.write("new.md", "# Unpushed\n")
    clone.commit()
    restored = restore("--depth=1")
    restored.refused()
    restored.pull()
    assert "pushed.md: this was already created as issue 7" in restored.refused()
    restored.git("rm", "pushed.md")
    restored.publish()
    assert titles(project) == ["Pushed", "Unpushed"]


def test_an_unpushed_commit_that_takes_back_a_pushed_one_survives(project, clone, restore):
    clone.set("0001.md", status="done")
    clone.publish()
    clone.git("revert", "--no-edit", "HEAD")
    restored = restore()
    restored.refused()
    restored.pull()
    restored.push()
    assert (project.issue(1)["status"], project.issue(1)["version"]) == ("open", 3)


def test_an_unpushed_removal_of_a_pushed_file_is_named(project, clone, restore):
    clone.write("pushed.md", "# Pushed\n")
    clone.publish()
    clone.git("revert", "--no-edit", "HEAD")
    assert "pushed.md: the tracker lacks your change" in restore().refused()


def test_pushed_files_that_link_by_name_are_not_made_again(project, clone, restore):
    clone.write("epic.md", "# Epic\n")
    clone.write("task.md", "---\ntitle: Task\nparent: epic.md\n---\n")
    clone.publish()
    restored = restore()
    restored.refused()
    restored.pull()
    said = restored.refused()
    assert "epic.md: this was already created" in said
    assert "task.md: this was already created" in said
    assert titles(project) == ["Epic", "Task"]


def test_an_edit_that_may_have_been_pushed_and_undone_is_kept_and_named(project, clone, restore):
    clone.set("0001.md", status="done")
    clone.commit()
    project.patch(1, title="one")
    project.patch(1, title="two")
    restored = restore()
    assert "0001.md: the tracker lacks your change" in restored.refused()
    restored.pull()
    restored.push()
    assert (project.issue(1)["title"], project.issue(1)["status"]) == ("two", "done")


def test_a_plain_repository_pointed_at_a_tracker_keeps_its_files(project, backup, tmp_path):
    run("git", "clone", backup, tmp_path / "plain")
    plain = Clone.at(tmp_path / "plain")
    plain.git("symbolic-ref", "HEAD", "refs/heads/main")
    plain.write("new.md", "# Unpushed\n")
    plain.commit()
    plain.push("--set-upstream", "origin", "main")
    plain.git("remote", "set-url", "origin", f"reposix::{project.url}")
    assert "fetch first" in plain.refused()
    plain.pull()
    plain.push()
    assert titles(project) == ["Unpushed"]


@pytest.mark.parametrize("how", ["by hand", "there and back", "another URL", "and state lost"])
def test_a_moved_tracking_ref_drops_no_commit(project, clone, backup, how):
    commit_work(clone)
    if how == "another URL":
        clone.git("-c", f"remote.origin.pushurl={backup}", "push")
    else:
        clone.git("update-ref", "refs/remotes/origin/main", "HEAD")
    if how == "there and back":
        clone.git("update-ref", "refs/remotes/origin/main", "HEAD~")
    elif how == "and state lost":
        shutil.rmtree(clone.path / ".git/reposix")
        for name in "main", "synced":
            clone.git("update-ref", "-d", f"refs/reposix/origin/{name}")
    project.patch(2, title="theirs")
    assert "run the same command again" in clone.pull(check=False).stderr
    clone.pull()
    clone.push()
    assert_work_arrived(project)


def test_a_commit_that_was_pushed_and_forced_away_stays_away(project, clone):
    clone.set("0001.md", status="done")
    clone.publish()
    clone.git("branch", "--track", "topic", "origin/main")
    clone.git("reset", "--hard", "HEAD~")
    clone.push("--force")
    clone.git("switch", "topic")
    clone.set("0002.md", status="done")
    clone.commit()
    clone.pull()
    clone.push("origin", "topic:main")
    assert [project.issue(n)["status"] for n in (1, 2)] == ["open", "done"]


@pytest.mark.parametrize("how", ["--dry-run", "prefetch", "by URL"])
def test_force_undoes_only_what_origin_main_has_shown(project, clone, how):
    clone.set("0001.md", status="done")
    clone.publish()
    project.patch(2, title="theirs")
    if how == "prefetch":
        clone.git("maintenance", "run", "--task=prefetch")
    else:
        clone.git("fetch", how if how == "--dry-run" else f"reposix::{project.url}")
    clone.set("0001.md", status="in_review")
    clone.commit("amended", "--amend")
    assert "origin/main does not show yet" in clone.refused("--force")
    assert project.issue(2)["title"] == "theirs"
    clone.git("fetch")
    clone.push("--force")
    assert project.issue(1)["status"] == "in_review"
    assert project.issue(2)["title"] != "theirs"


def test_force_does_not_undo_what_a_rejected_push_has_read(project, clone):
    shutil.rmtree(clone.path / ".git/reposix")
    clone.write("README.md", "Mine.\n")
    clone.commit()
    project.patch(2, title="theirs")
    for _ in range(2):
        assert "fetch first" in clone.refused("--force")
    assert project.issue(2)["title"] == "theirs"
