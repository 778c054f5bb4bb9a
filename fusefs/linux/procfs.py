"""The `ProcessTable` of Linux: what /proc says about the programs that use the mount.

Nothing here follows a link into the mount, because that would wait for the very call that the mount
is answering.
"""

import os
import signal
import stat
import time
import uuid
from collections.abc import Collection
from contextlib import suppress
from functools import cache
from pathlib import Path

from fusefs.linux import mount_table
from fusefs.save.processes import CloseInfo, Process

# Positions in /proc/PID/stat, counted from the field after the program's name.
_START_TIME = 19
_EXIT_CODE = 49


def _read(path: str) -> str:
    try:
        return Path("/proc", path).read_text(errors="replace")
    except OSError:
        return ""


def _fields(path: str) -> dict[str, str]:
    lines = (line.partition(":") for line in _read(path).splitlines())
    return {name: value.strip() for name, _, value in lines}


def _status(pid: int | str) -> dict[str, str]:
    return _fields(f"{pid}/status")


def _stat(pid: int, position: int) -> int:
    fields = _read(f"{pid}/stat").rpartition(")")[2].split()
    return int(fields[position]) if position < len(fields) else 0


@cache
def _boot_id() -> str:
    return _read("sys/kernel/random/boot_id").strip()


@cache
def _has_our_pids() -> bool:
    """Whether /proc numbers processes as FUSE does. It may be that of an outer PID namespace."""
    return len(_status("self").get("NSpid", "").split()) <= 1


def process_of(thread: int) -> Process:
    status = _status(thread) if _has_our_pids() else {}
    if "Tgid" not in status:
        return Process(0, uuid.uuid4().hex)
    pid = int(status["Tgid"])
    started = _stat(pid, _START_TIME)
    identity = f"{_boot_id()} {pid} {started}"
    return Process(pid, identity, status["Name"], int(status["PPid"]), thread, started)


def ticks_since_boot() -> int:
    """The time since the machine started, in the steps that /proc uses."""
    return int(time.clock_gettime(time.CLOCK_BOOTTIME) * os.sysconf("SC_CLK_TCK"))


def has_thread(process: Process, thread: int) -> bool:
    return os.path.exists(f"/proc/{process.pid}/task/{thread}")


def can_inspect(pid: int) -> bool:
    try:
        os.readlink(f"/proc/{pid}/exe")  # This takes the same permission as its descriptors do.
    except OSError:
        return False
    return True


def inspect_close(pid: int, mountpoint: str, inodes: Collection[int]) -> CloseInfo:
    def writable(process: int) -> int:
        return _count_writable(process, mountpoint, inodes)

    children = _children(pid)
    held = writable(pid)
    # If the process still has the file open, then a child that inherited it may be closing it.
    fatal_signals = {_fatal_signal(child) for child in children if held} - {0, signal.SIGPIPE}
    return CloseInfo(
        open_descriptors=held,
        writing_child=next((child for child in children if writable(child)), None),
        was_killed=bool(fatal_signals or _fatal_signal(pid, or_dead=True)),
    )


def _listing(path: str) -> list[str]:
    try:
        return os.listdir(path)
    except OSError:
        return []


def _children(pid: int) -> list[int]:
    lists = (_read(f"{pid}/task/{thread}/children") for thread in _listing(f"/proc/{pid}/task"))
    return [int(child) for children in lists for child in children.split()]


@cache
def _device(mountpoint: str) -> str | None:
    return mount_table.device_of(mountpoint)


def _count_writable(pid: int, mountpoint: str, inodes: Collection[int]) -> int:
    """How many of a process's descriptors are open for writing to a file of the mount.

    A sandbox may show the mount under any path, so a file is known by its device and inode number.
    Linux before 5.14 does not give that number, and there every file of the mount counts.
    """
    mount_ids = []
    for descriptor in _listing(f"/proc/{pid}/fd"):
        with suppress(OSError):
            link = f"/proc/{pid}/fd/{descriptor}"
            if os.lstat(link).st_mode & stat.S_IWUSR and os.readlink(link).startswith("/"):
                info = _fields(f"{pid}/fdinfo/{descriptor}")
                if info and ("ino" not in info or int(info["ino"]) in inodes):
                    mount_ids.append(int(info["mnt_id"]))
    if not mount_ids:
        return 0
    # A process does not list a mount that lies outside its root, so an unknown one may be ours.
    ours = _device(mountpoint)
    others = {entry.id for entry in mount_table.mounts_of(pid) if ours and entry.device != ours}
    return sum(mount_id not in others for mount_id in mount_ids)


def _fatal_signal(pid: int, *, or_dead: bool = False) -> int:
    """The signal that a process is dying of, or 0.

    A dying process gives up its memory just before it closes its files, so its status has no
    `VmSize`. A process that has finished dying counts only with `or_dead`.
    """
    status = _status(pid)
    # Read `stat` only for a dying process. During an exec, reading it would wait for the very
    # close that the mount is answering.
    if not status or "VmSize" in status or (status["State"][0] in "ZX" and not or_dead):
        return 0
    return _stat(pid, _EXIT_CODE) & 0x7F
