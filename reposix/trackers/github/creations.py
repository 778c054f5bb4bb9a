"""The times of the issues and comments that this account has created on github.com in an hour.

GitHub's limit holds for a user, so every push and mount shares one file of these times.
"""

import fcntl
import math
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO

import msgspec
from msgspec import Struct

from reposix import runtime
from reposix.errors import NewerFormat, TrackerError

MAX_CREATIONS_PER_HOUR = 500
# An hour, and the minute for which a creation may wait for its turn after it is counted.
_COUNTED_SECONDS = 3660
_FORMAT = 1


class _StoredFormat(Struct):
    """The format number alone, which can be read from the file of any release."""

    format: int


class _StoredTimes(_StoredFormat):
    """The content of the file."""

    times: list[float]  # Unix times.


class CreationLog:
    """Counts creations against the hourly limit. If its file cannot be used, it counts alone."""

    def __init__(self) -> None:
        self._times: list[float] = []
        self._clock_offset = -math.inf

    def reserve(self) -> float:
        """Count one creation and return 0, or return the seconds until there is room for it."""
        now = self._now()
        with _locked_file() as file:
            known = self._times if file is None else _times_in(file)
            # A time in the future comes from a clock that was set back.
            self._times = sorted(min(one, now) for one in known if one > now - _COUNTED_SECONDS)
            has_room = len(self._times) < MAX_CREATIONS_PER_HOUR
            if has_room:
                self._times.append(now)
            if file is not None:
                with suppress(OSError):
                    file.seek(0)
                    file.write(msgspec.json.encode(_StoredTimes(_FORMAT, self._times)))
                    file.truncate()
        if has_room:
            return 0
        return max(1, self._times[-MAX_CREATIONS_PER_HOUR] + _COUNTED_SECONDS - now)

    def _now(self) -> float:
        """The Unix time, except that it always moves on by as much as this process has waited."""
        self._clock_offset = max(self._clock_offset, time.time() - runtime.current_time())
        return self._clock_offset + runtime.current_time()


@contextmanager
def _locked_file() -> Iterator[BinaryIO | None]:
    """The file, which no other process uses meanwhile. None if it cannot be opened."""
    import platformdirs

    folder = platformdirs.user_state_path("reposix")
    with ExitStack() as stack:
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            descriptor = os.open(folder / "github-creations.json", os.O_RDWR | os.O_CREAT, 0o600)
            file = stack.enter_context(open(descriptor, "r+b", buffering=0))
            fcntl.flock(file, fcntl.LOCK_EX)
        except OSError:
            file = None
        yield file


def _times_in(file: BinaryIO) -> list[float]:
    """The stored times. A damaged file has none, and GitHub's own answers then set the pace."""
    try:
        data = file.read()
        if (found := msgspec.json.decode(data, type=_StoredFormat).format) > _FORMAT:
            error = NewerFormat("the count of recent creations on GitHub", found, _FORMAT)
            raise TrackerError(str(error))
        return msgspec.json.decode(data, type=_StoredTimes).times
    except (OSError, msgspec.DecodeError):
        return []
