"""What the mount needs to know about the programs that use it.

FUSE says only which thread made a call. `fusefs.linux.procfs` finds out the rest, and the daemon
hands that module to the file system as a `ProcessTable`.
"""

import re
from collections.abc import Collection
from typing import NamedTuple, Protocol

_EDITORS = re.compile(r"[gn]?vim?(\..*)?|editor|emacs.*|nano|hx|micro|kate|gedit|code|sublime_text")


class Process(NamedTuple):
    """The process that made a file system call. The journal stores these fields in this order."""

    pid: int  # 0 if the mount cannot see the process, as when it runs in another container.
    identity: str  # No other process has the same identity, even after a reboot.
    program: str = ""  # The name of its executable, such as `vim`.
    parent: int = 0  # The pid of its parent.
    thread: int = 0  # The thread that made the call.
    started: int = 0  # When it started, on the clock of `ProcessTable.ticks_since_boot`.

    @property
    def is_editor(self) -> bool:
        """Whether the program is known to hold one copy of a file, however often it reads it."""
        return _EDITORS.fullmatch(self.program) is not None


UNKNOWN_PROCESS = Process(0, "")


class CloseInfo(NamedTuple):
    """Who can still write to a file at the moment when one of its descriptors is closed."""

    open_descriptors: int = 0  # How many writable descriptors the process still has.
    writing_child: int | None = None  # The pid of a child that has a writable descriptor.
    was_killed: bool = False  # The descriptor is being closed because a signal killed the writer.


class ProcessTable(Protocol):
    """Answers questions about running processes. No method fails when a process has ended."""

    def process_of(self, thread: int) -> Process:
        """The process that a thread belongs to, or a new identity with pid 0 if it is not found."""

    def has_thread(self, process: Process, thread: int) -> bool:
        """Whether `thread` is a running thread of `process`."""

    def ticks_since_boot(self) -> int:
        """The present time, in the unit of `Process.started`."""

    def can_inspect(self, pid: int) -> bool:
        """Whether the process's open files can be seen. Those of another user usually cannot."""

    def inspect_close(self, pid: int, mountpoint: str, inodes: Collection[int]) -> CloseInfo:
        """Look at a process that is closing a file of the mount. This may block.

        `inodes` are the numbers that the kernel may know the file by.
        """
