"""A full disk stops a round with a clear message, and the next round finishes the work."""

import errno
import os
from pathlib import Path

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
