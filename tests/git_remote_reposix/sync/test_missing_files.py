"""Files that are missing although nobody removed them. Waiting times matter, so most are real."""

import os
import time

import trio

from git_remote_reposix.sync.syncer import Syncer
from git_remote_reposix.sync.worktree import find_worktree
from reposix.trackers import open_tracker
from tests.git_remote_reposix.sync.conftest import AT_ONCE, assert_clean, refused, sync, synced
from tests.support.clones import Clone
from tests.support.programs import require, run


def move_on(project, clone):
    """Change issue 1, add issue 7 and a comment, and return the commit from before."""
    before = clone.out("rev-parse", "HEAD")
    project.patch(1, title="later")
    project.create(title="newer")
    project.comment(2, "newer")
    synced(clone)
    return before


def test_restoring_an_older_commit_deletes_only_what_was_removed_by_hand(project, clone):
    clone.git("restore", "--source", move_on(project, clone), ".")
    (clone.path / "0003.md").unlink()
    done = run("reposix", "sync", clone.path, check=False)
    assert "0007.md: it went missing as 0001.md went back" in done.stderr
    assert done.stdout == "0003.md: deleted issue 3\n"
    assert (project.issue(1)["title"], project.issue(7)["title"]) == ("later", "newer")
    assert len(project.comments(2)) == 1
    assert_clean(clone)


def test_a_copy_that_only_removes_files_deletes_none_that_is_newer_than_the_copy(
    project, clone, tmp_path
):
    def copy(source, target):
        run("rsync", "-a", "--delete", "--exclude=.git", f"{source}/", target)

    require("rsync")
    project.load([{"id": 7, "title": "old", "created_at": "2020-01-01T00:00:00Z"}])
    synced(clone)
    copy(clone.path, tmp_path / "copy")
    (tmp_path / "copy/0007.md").unlink()
    a_minute_ago = time.time() - 60  # rsync does not set a time that is within the same second.
    os.utime(tmp_path / "copy", (a_minute_ago, a_minute_ago))
    project.create(title="newer")
    project.comment(2, "newer")
    synced(clone)
    copy(tmp_path / "copy", clone.path)
    assert sorted(refused(clone)) == ["0008.md", "comments/0002/0001.md"]
    assert (list(project.issues())[-2:], len(project.comments(2))) == ([6, 8], 1)
    (clone.path / "0008.md").unlink()
    assert synced(clone).sent == ["0008.md: deleted issue 8"]


def test_a_slow_copy_that_removes_files_in_a_later_round_deletes_nothing(project, clone):
    before = move_on(project, clone)

    async def watch():
        worktree = find_worktree(clone.path)
        async with open_tracker(worktree.address, "test") as tracker:
            syncer = Syncer(worktree, tracker, AT_ONCE, allow_bulk_delete=False)
            for path in "0001.md", "0007.md":
                clone.git("restore", "--source", before, path)
                assert (await syncer.run([path])).sent == []

    trio.run(watch)
    assert "newer" in clone.read("0007.md")


def test_an_edited_stale_buffer_does_not_hold_up_a_delete(project, clone):
    stale = clone.read("0001.md")
    move_on(project, clone)
    clone.write("0001.md", stale + "Mine.\n")
    (clone.path / "0007.md").unlink()
    assert "0007.md: deleted issue 7" in synced(clone).sent


def test_a_clone_with_no_checkout_deletes_nothing(project, tmp_path):
    run("git", "clone", "--no-checkout", f"reposix::{project.url}?label=bug", tmp_path / "bare")
    done = run("reposix", "sync", tmp_path / "bare", check=False)
    assert len(project.issues()) == 6
    assert (done.returncode, "run `git checkout`" in done.stderr) == (1, True)
    clone = Clone.at(tmp_path / "bare")
    clone.git("checkout")
    assert synced(clone).sent == []


def test_a_change_outside_a_sparse_checkout_is_no_removal(project, clone):
    clone.git("sparse-checkout", "set", "--no-cone", "/0001.md")
    title = project.issue(3)["title"]
    project.patch(3, title="for a moment")
    project.patch(3, title=title)
    for _ in range(2):
        assert synced(clone).sent == []
    assert project.issue(3)["title"] == title


def test_a_committed_edit_that_a_sparse_checkout_hides_is_no_removal(project, clone):
    clone.set("0003.md", title="mine")
    clone.commit()
    project.patch(1, title="theirs")
    clone.git("fetch")
    clone.git("sparse-checkout", "set", "--no-cone", "/0001.md")
    assert "git sparse-checkout disable" in str(sync(clone).error)
    clone.git("sparse-checkout", "disable")
    synced(clone)
    assert project.issue(3)["title"] == "mine"
