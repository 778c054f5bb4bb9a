"""Telling which saves are at rest, so that no half-written file is sent."""

import stat
import time
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from git_remote_reposix.sync.disk import is_being_written
from git_remote_reposix.sync.records import Save
from git_remote_reposix.sync.scanning import Scan
from git_remote_reposix.sync.storage import REPLACED
from reposix.local_names import looks_temporary
from reposix.saves.unfinished import ends_in_frontmatter, is_cut_off

_PRIVATE = 0o600  # `mkstemp` and its like make a file with this mode.
_LOOK_AGAIN_SECONDS = 0.5
_SHORT_SECONDS = 0.2
# New files often name each other, so each waits up to this long for the others.
_TOGETHER_SECONDS = 4.0


class Patience(NamedTuple):
    """For how many seconds each kind of save must stay unchanged."""

    edit: float = 0.2
    new_file: float = 0.2
    temporary: float = 2.0  # A new file that looks as if it is about to be renamed.
    cut_off: float = 0.2  # A text that lacks the end of the old one.
    open_frontmatter: float = 0.2
    removal: float = 0.2


# One sync is run when the writing is done. A watcher looks on while it happens.
WATCHING = Patience(new_file=1.0, cut_off=2.0, open_frontmatter=5.0, removal=2.0)


class RestTimer:
    """Works out how much longer each save has to wait."""

    def __init__(self, top: Path, patience: Patience) -> None:
        self._top = top
        self._patience = patience
        self._missing: Collection[str] = ()
        self._last_removal = 0.0

    def waits(self, scan: Scan) -> dict[Save, float]:
        """The seconds left for each save that is not at rest."""
        missing = {save.path for save in scan.saves if save.data is None}
        if missing.difference(self._missing):
            self._last_removal = time.monotonic()
        self._missing = missing
        waits = {save: self._wait(save, scan.notes[save.path].shown) for save in scan.saves}
        new = [save for save in waits if scan.notes[save.path].shown is None]
        slowest = max((waits[s] for s in new if waits[s] <= self._patience.new_file), default=0)
        for save in new:
            if waits[save] > -_TOGETHER_SECONDS:
                waits[save] = max(waits[save], slowest)
        return {save: seconds for save, seconds in waits.items() if seconds > 0}

    def short_wait(self, scan: Scan) -> float:
        """The seconds until the edits that are almost at rest are so, or 0 if there are none.

        Whether a removal or a new file is at rest depends on the other files, which only a scan
        after the wait can show. So with either in `scan`, no wait is short.
        """
        if any(None in (save.data, scan.notes[save.path].shown) for save in scan.saves):
            return 0
        waits = self.waits(scan).values()
        return max((seconds for seconds in waits if seconds < _SHORT_SECONDS), default=0)

    def _wait(self, save: Save, shown: bytes | None) -> float:
        if save.data is None:
            # Removals wait for each other, so that the guard on deletes sees all of an `rm *`.
            return self._last_removal + self._patience.removal - time.monotonic()
        file = file_of(self._top, save)
        try:
            is_open, data, status = is_being_written(file), file.read_bytes(), file.stat()
        except FileNotFoundError:
            return self._patience.edit
        if data != save.data:
            return self._patience.edit
        if is_open:
            return self._patience.new_file + _LOOK_AGAIN_SECONDS  # No new file waits for it.
        is_temporary = looks_temporary(file.name) or stat.S_IMODE(status.st_mode) == _PRIVATE
        # Unlike the time of modification, no program can set this time.
        return self._rest_for(data, shown, is_temporary) - abs(time.time() - status.st_ctime)

    def _rest_for(self, data: bytes, shown: bytes | None, is_temporary: bool) -> float:
        patience = self._patience
        if ends_in_frontmatter(data):
            return patience.open_frontmatter
        if shown is None:
            return patience.temporary if is_temporary else patience.new_file
        return patience.cut_off if is_cut_off(data, shown) else patience.edit


def file_of(top: Path, save: Save) -> Path:
    """Where a save's text is."""
    return top / REPLACED / save.replaced if save.replaced else top / save.path
