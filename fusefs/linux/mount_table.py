"""The system's table of mounts: finding ours, clearing a dead one, and unmounting."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from reposix.errors import ReposixError
from reposix.places import is_dead_mount

SUBTYPE = "reposix"
_FUSE_CONF = Path("/etc/fuse.conf")


class MountEntry(NamedTuple):
    """One line of a process's table of mounts."""

    id: int
    device: str  # Such as `0:52`. A bind mount has the device of the mount that it shows.
    folder: str
    type: str


def mounts_of(process: int | str = "self") -> list[MountEntry]:
    """The mounts that a process sees, or none if it has ended."""
    try:
        lines = Path(f"/proc/{process}/mountinfo").read_bytes().splitlines()
    except OSError:
        return []
    return [
        MountEntry(int(row[0]), row[2].decode(), _unescaped(row[4]), _type_in(row))
        for row in (line.split(b" ") for line in lines)
    ]


def _type_in(row: list[bytes]) -> str:
    return os.fsdecode(row[row.index(b"-", 6) + 1])


def _unescaped(field: bytes) -> str:
    return os.fsdecode(re.sub(rb"\\([0-7]{3})", lambda code: bytes([int(code[1], 8)]), field))


def device_of(folder: str) -> str | None:
    """The device of the reposix mount on this folder, if there is one."""
    top = {entry.folder: entry for entry in mounts_of()}.get(folder)
    return top.device if top and top.type == f"fuse.{SUBTYPE}" else None


def is_ours(folder: str) -> bool:
    """Whether a reposix mount, running or dead, is on this folder."""
    return device_of(folder) is not None


def _fusermount(folder: str, *options: str) -> None:
    import subprocess  # Slow to import, and `reposix status` loads this module.

    command = ("fusermount3", "-u", *options, "--", folder)
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"LC_ALL": "C"})
    if done.returncode and "busy" in done.stderr:
        raise ReposixError(
            f"{folder} is in use; close its files and leave it in every shell, then try again"
        )
    if done.returncode and is_ours(folder):
        raise ReposixError(f"cannot unmount {folder}: {done.stderr.strip()}")


def prepare(folder: str) -> None:
    """Check that `folder` can be mounted on, and clear a dead mount from it."""
    if is_ours(folder):
        if not is_dead_mount(folder):
            raise ReposixError(f"{folder} is mounted already; run `reposix unmount {folder}` first")
        _fusermount(folder, "-z")
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise ReposixError(f"{folder} is not a folder; name an empty folder, or a new one")
    if os.path.isdir(folder) and os.listdir(folder):
        raise ReposixError(
            f"{folder} is not empty, and a mount would hide its files; name an empty or new folder"
        )


def check_others_are_allowed() -> None:
    """Raise if fusermount3 would refuse this user the option `allow_other`."""
    with suppress(OSError):
        if re.search(rb"^\s*user_allow_other\s*(#.*)?$", _FUSE_CONF.read_bytes(), re.MULTILINE):
            return
    if os.geteuid():
        raise ReposixError(
            f"--allow-other needs the line `user_allow_other` in {_FUSE_CONF}; add it with "
            f"`echo user_allow_other | sudo tee -a {_FUSE_CONF}`"
        )


def unmount(folder: str) -> None:
    """Take the mount off the folder. Its process ends once no bind mount of it is left."""
    _fusermount(folder, *(["-z"] if is_dead_mount(folder) else []))


def users_of(device: str) -> set[tuple[int, str]]:
    """Each process that has a mount of this device, with the folder where it sees that mount."""
    return {
        (int(pid), entry.folder)
        for pid in filter(str.isdecimal, os.listdir("/proc"))
        for entry in mounts_of(pid)
        if (entry.device, entry.type) == (device, f"fuse.{SUBTYPE}")
    }
