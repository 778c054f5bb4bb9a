"""A full disk stops a round with a clear message, and the next round finishes the work."""

import errno
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from git_remote_reposix.sync import storage
from tests.git_remote_reposix.sync.conftest import Meanwhile, sync, synced


def full(*arguments, **options):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def test_a_disk_that_fills_during_a_creation_makes_one_issue(project, clone, monkeypatch):
    clone.write("new.md", "# Fresh\n")
    with monkeypatch.context() as patch:

        def fill():
            patch.setattr(storage, "write_atomically", full)

        done = sync(clone, around=lambda tracker: Meanwhile(tracker, after=fill))
    assert f"the disk that holds {clone.path} is full" in str(done.error)
    synced(clone)
    assert (len(project.issues()), project.issue(7)["title"]) == (7, "Fresh")


@pytest.mark.parametrize(("free", "said"), [(4096, "is full"), (2**30, "git fsck")])
def test_a_failure_of_git_is_put_down_to_the_disk_if_that_is_full(
    project, clone, monkeypatch, free, said
):
    project.patch(1, title="theirs")
    (clone.path / ".git/refs/remotes/origin/main.lock").touch()
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=free))
    assert said in str(sync(clone).error)


def test_a_lock_that_cannot_be_written_is_not_left_in_gits_way(project, clone, monkeypatch):
    real_open = Path.open

    def open_with_no_room(path, mode="r", *arguments, **options):
        file = real_open(path, mode, *arguments, **options)
        if path.name == "index.lock":
            file.write = full
        return file

    project.patch(1, title="theirs")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", open_with_no_room)
        assert "is full" in str(sync(clone).error)
    assert not (clone.path / ".git/index.lock").exists()
    synced(clone)
