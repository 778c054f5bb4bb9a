"""Noticing that a folder has gone back in time, so that the files it lacks are no deletes.

`git restore --source` and `rsync --delete` leave no record. But they put back the old text of each
file that has changed since, and that text tells how far back the folder went. A copy that keeps
times, such as `rsync -a`, also puts back the folder's own time of modification.
"""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

from git_remote_reposix.sync.records import Save
from git_remote_reposix.sync.rejected import SaveRefused
from git_remote_reposix.sync.scanning import Scan
from git_remote_reposix.sync.worktree import Worktree
from reposix.markdown import read_stamp

# A slow copy may remove files for this long after it has put back an old text.
_REMEMBER_SECONDS = 10.0
_MAX_OLD_TEXTS = 5  # Each costs a walk through the history.
_OLDER_FOLDER = (
    "its folder was replaced by a copy from before the file existed, so it came back; to delete "
    "it, remove it again"
)


class Rollbacks:
    """Remembers the old texts that a sync has lately found, since it replaces them at once."""

    def __init__(self, worktree: Worktree) -> None:
        self._top = worktree.top
        self._repository = worktree.repository
        self._found_at: dict[Save, float] = {}

    def removals_in(self, scan: Scan) -> dict[Save, SaveRefused]:
        """The missing files that did not exist yet at the time that the folder went back to."""
        now = time.monotonic()
        recent = {s: at for s, at in self._found_at.items() if now - at < _REMEMBER_SECONDS}
        self._found_at = recent | dict.fromkeys(_with_older_versions(scan), now)
        missing = {save.path: save for save in scan.saves if save.data is None}
        refused = {
            save: SaveRefused(_OLDER_FOLDER)
            for path, save in missing.items()
            if _is_newer_than_folder(self._top / path, scan.notes[path].shown or b"")
        }
        for old in list(self._found_at)[-_MAX_OLD_TEXTS:] if missing else ():
            if commit := self._first_commit_with(old, scan.head):
                cause = (
                    f"it went missing as {old.path} went back to an earlier version, as after "
                    "`git restore --source` or a copy of an older folder, so it came back; to "
                    f"delete it, wait {_REMEMBER_SECONDS:g} s and remove it again"
                )
                for path, before, _ in self._repository.differences(commit, scan.head):
                    if before is None and path in missing:
                        refused[missing[path]] = SaveRefused(cause)
        return refused

    def _first_commit_with(self, save: Save, head: str) -> str | None:
        """The commit that gave the file exactly this text, if there is one."""
        data = (save.data or b"").replace(b"\r\n", b"\n")  # Git may have changed the line ends.
        blob = self._repository.run("hash-object", "--stdin", stdin=data)
        form = ("--no-show-signature", "--no-patch", "--format=%H", "--root", "--topo-order")
        search = (f"--find-object={blob}", head, "--", f":(top,literal){save.path}")
        commits = (self._repository.try_run("log", *form, *search) or "").split()
        return commits[-1] if commits else None


def _is_newer_than_folder(missing: Path, shown: bytes) -> bool:
    """Whether a program has set the time of a missing file's folder to before the file was made.

    A removal sets both of the folder's times to the present, so it never looks like this.
    """
    if (created := read_stamp(shown).created_at) is None:
        return False
    for folder in missing.parents:
        with contextlib.suppress(OSError):  # The folder may be missing too.
            status = folder.stat()
            made_by = created.timestamp() + 1  # A stamp has only whole seconds.
            return status.st_mtime < min(status.st_ctime, made_by)
    return False


def _with_older_versions(scan: Scan) -> Iterator[Save]:
    for save in scan.saves:
        if save.data and (shown := scan.notes[save.path].shown):
            version = read_stamp(save.data).version
            if version is not None and version < (read_stamp(shown).version or 0):
                yield save
