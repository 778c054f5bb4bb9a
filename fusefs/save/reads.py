"""Which versions the mount has handed out since it started, and to whom."""

import time

from fusefs.save.processes import Process, ProcessTable
from reposix.issue import Key

_MAX_VERSIONS = 200_000
_MAX_EARLIER_READS = 3


class ReadLog:
    """The last few reads of each version. A version is named by its item and its file's mtime."""

    def __init__(self, processes: ProcessTable, *, was_mounted_before: bool) -> None:
        self._processes = processes
        # The tick and the thread of each read, the oldest first.
        self._reads: dict[tuple[Key, int], tuple[tuple[int, int], ...]] = {}
        # Earlier reads are not in the log. The moment is given as a tick, and as an mtime.
        self._complete_since = self._now() if was_mounted_before else (0, 0)

    def _now(self) -> tuple[int, int]:
        return self._processes.ticks_since_boot(), time.time_ns()

    def add(self, key: Key, mtime: int, thread: int) -> None:
        earlier = self._reads.get((key, mtime), ())[-_MAX_EARLIER_READS:]
        if len(self._reads) >= _MAX_VERSIONS and not earlier:
            self._reads, self._complete_since = {}, self._now()
        self._reads[key, mtime] = (*earlier, (self._processes.ticks_since_boot(), thread))

    def was_served(self, key: Key, mtime: int) -> bool:
        """Whether anybody may have got this version from the mount."""
        return (key, mtime) in self._reads or mtime < self._complete_since[1]

    def was_read_by(self, key: Key, mtime: int, process: Process) -> bool:
        threads = self._readers_during(key, mtime, process)
        return any(self._processes.has_thread(process, thread) for thread in threads)

    def was_read_once(
        self, key: Key, mtime: int, process: Process, *, was_once_before: bool
    ) -> bool:
        """Whether the process can hold only one copy. Any reader may have passed its copy on.

        `was_once_before` says that this held earlier, perhaps before the log begins.
        """
        tick, since = self._complete_since
        reads = len(self._readers_during(key, mtime, process))
        if was_once_before:
            return reads <= 1
        return reads == 1 and (process.started >= tick or mtime >= since)

    def _readers_during(self, key: Key, mtime: int, process: Process) -> list[int]:
        reads = self._reads.get((key, mtime), ()) if process.pid else ()
        return [thread for tick, thread in reads if tick >= process.started]
