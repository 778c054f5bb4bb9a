"""What /proc tells about the programs that write, which FUSE itself does not say.

Nothing here follows a link into the mount: that would wait for the very call being answered.
"""

import os
import re
import signal
import stat
import time
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

# Positions in /proc/PID/stat, counted from the field after the program's name.
_START_TIME = 19
_EXIT_CODE = 49
_EDITORS = re.compile(r"[gn]?vim?(\..*)?|editor|emacs.*|nano|hx|micro|kate|gedit|code|sublime_text")


class Process(NamedTuple):
    pid: int  # 0 if it cannot be seen from here.
    identity: str  # Never that of another process, even after a restart.
    program: str = ""
    parent: int = 0
    thread: int = 0  # The one that made the call.
    started: int = 0  # As `ticks` counts.

    @property
    def is_editor(self) -> bool:
        """Whether it is known to hold one text of a file, however often it reads that."""
        return _EDITORS.fullmatch(self.program) is not None


NOBODY = Process(0, "")


class Closing(NamedTuple):
    """The circumstances in which one descriptor of a file is closed."""

    held: int = 0  # Descriptors through which the opener can still write.
    heir: int | None = None  # A child that can; 0 if there is no telling.
    was_killed: bool = False


def _read(path: str) -> str:
    try:
        return Path("/proc", path).read_text(errors="replace")
    except OSError:
        return ""


def _status(pid: int) -> dict[str, str]:
    lines = (line.partition(":") for line in _read(f"{pid}/status").splitlines())
    return {name: value.strip() for name, _, value in lines}


def _stat(pid: int, position: int) -> int:
    fields = _read(f"{pid}/stat").rpartition(")")[2].split()
    return int(fields[position]) if position < len(fields) else 0


@cache
def _boot() -> str:
    return _read("sys/kernel/random/boot_id").strip()


def process_of(thread: int) -> Process:
    status = _status(thread)
    if "Tgid" not in status:
        return Process(0, uuid.uuid4().hex)
    pid = int(status["Tgid"])
    started = _stat(pid, _START_TIME)
    identity = f"{_boot()} {pid} {started}"
    return Process(pid, identity, status["Name"], int(status["PPid"]), thread, started)


def ticks() -> int:
    """The time since the machine started, in the steps that /proc uses."""
    return int(time.clock_gettime(time.CLOCK_BOOTTIME) * os.sysconf("SC_CLK_TCK"))


def ancestors(process: Process) -> list[int]:
    found, pid = [], process.parent
    while pid and pid not in found:
        found.append(pid)
        pid = int(_status(pid).get("PPid", 0))
    return found


def has_thread(process: Process, thread: int) -> bool:
    return os.path.exists(f"/proc/{process.pid}/task/{thread}")


def closing(pid: int, name: str, mountpoint: str) -> Closing:
    children = _children(pid)
    held = _writable(pid, name, mountpoint)
    # While the opener holds the file, the one who closes may be a child that it was passed to.
    deaths = {_fatal_signal(child) for child in children if held} - {0, signal.SIGPIPE}
    return Closing(
        held=held,
        heir=next((child for child in children if _writable(child, name, mountpoint)), None),
        was_killed=bool(deaths or _fatal_signal(pid, or_dead=True)),
    )


def _listing(path: str) -> list[str]:
    try:
        return os.listdir(path)
    except OSError:
        return []


def _children(pid: int) -> list[int]:
    lists = (_read(f"{pid}/task/{thread}/children") for thread in _listing(f"/proc/{pid}/task"))
    return [int(child) for children in lists for child in children.split()]


def _writable(pid: int, name: str, mountpoint: str) -> int:
    found = 0
    for descriptor in _listing(f"/proc/{pid}/fd"):
        link = f"/proc/{pid}/fd/{descriptor}"
        with suppress(OSError):
            path = os.readlink(link).removesuffix(" (deleted)")
            if path == f"{mountpoint}/{name}":
                found += bool(os.lstat(link).st_mode & stat.S_IWUSR)
    return found


def _fatal_signal(pid: int, *, or_dead: bool = False) -> int:
    """The signal that it is dying of, or 0. It gives up its memory just before its files."""
    status = _status(pid)
    # `stat` is read only then: during an exec it waits for the close that we are answering.
    if not status or "VmSize" in status or (status["State"][0] in "ZX" and not or_dead):
        return 0
    return _stat(pid, _EXIT_CODE) & 0x7F
