"""The system's table of mounts: finding ours, clearing a dead one, and unmounting."""

import errno
import os
import re
import select
import subprocess
from contextlib import suppress
from pathlib import Path

import msgspec

from fusefs.save.local_files import Kept
from fusefs.storage import check_format, known_states
from fusefs.vfs.report import Report, with_kept
from reposix.errors import ReposixError

SUBTYPE = "reposix"
_DEAD = (errno.ENOTCONN, errno.ECONNABORTED)
_EXIT_SECONDS = 60


def _table() -> dict[str, str]:
    """The type of what is mounted on each folder."""
    try:
        lines = Path("/proc/self/mounts").read_bytes().splitlines()
    except FileNotFoundError:
        return {}
    rows = (line.split(b" ") for line in lines)
    return {_unescaped(row[1]): os.fsdecode(row[2]) for row in rows}


def _unescaped(field: bytes) -> str:
    return os.fsdecode(re.sub(rb"\\([0-7]{3})", lambda code: bytes([int(code[1], 8)]), field))


def is_ours(folder: str) -> bool:
    return _table().get(folder) == f"fuse.{SUBTYPE}"


def _is_dead(folder: str) -> bool:
    try:
        os.statvfs(folder)  # Unlike `stat`, this is never answered from a cache.
    except OSError as error:
        return error.errno in _DEAD
    return False


def _fusermount(folder: str, *options: str) -> None:
    command = ("fusermount3", "-u", *options, "--", folder)
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"LC_ALL": "C"})
    if done.returncode and "busy" in done.stderr:
        raise ReposixError(
            f"{folder} is in use; close its files and leave it in every shell, then try again"
        )
    if done.returncode and is_ours(folder):
        raise ReposixError(f"cannot unmount {folder}: {done.stderr.strip()}")


def prepare(folder: str) -> None:
    """Make `folder` an empty folder with nothing mounted on it."""
    if is_ours(folder):
        if not _is_dead(folder):
            raise ReposixError(f"{folder} is mounted already; run `reposix unmount {folder}` first")
        _fusermount(folder, "-z")
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise ReposixError(f"{folder} is not a folder; name an empty folder, or a new one")
    if os.path.isdir(folder) and os.listdir(folder):
        raise ReposixError(
            f"{folder} is not empty, and a mount would hide its files; name an empty or new folder"
        )


def unmount(folder: str) -> None:
    """Returns once the mount's process has sent its last deletes and ended."""
    if not is_ours(folder):
        raise ReposixError(f"{folder} is not a reposix mount; `findmnt -t fuse.reposix` lists them")
    if _is_dead(folder):
        return _fusermount(folder, "-z")
    process = None
    with suppress(OSError):
        process = os.pidfd_open(_live_report(folder).pid or 0)
    try:
        _fusermount(folder)
        if process is not None:
            select.select([process], [], [], _EXIT_SECONDS)
    finally:
        if process is not None:
            os.close(process)


def _live_report(folder: str) -> Report:
    return msgspec.json.decode(Path(folder, ".reposix/status.json").read_bytes(), type=Report)


def report_on(path: str) -> Report:
    """On the mount that holds `path`, or else on the last one that was there."""
    folder = next((str(p) for p in (Path(path), *Path(path).parents) if is_ours(str(p))), path)
    report = _live_report(folder) if is_ours(folder) and not _is_dead(folder) else None
    for state, label in known_states().items():
        if report is None and os.fsdecode(label.folder) == folder:
            check_format(state)
            report = with_kept(Report(url=label.url, mounted=False), Kept(state))
    if report is None:
        raise ReposixError(f"{path} is not a reposix mount; `findmnt -t fuse.reposix` lists them")
    report.elsewhere = _elsewhere(report.url, folder)
    return report


def _elsewhere(url: str, folder: str) -> list[str]:
    """Text left behind by this project on another folder, or by another project on this one."""
    lines = []
    for state, label in known_states().items():
        there = os.fsdecode(label.folder)
        if label.url != url if there == folder else label.url == url and not is_ours(there):
            with suppress(OSError, ReposixError):
                check_format(state)
                if with_kept(Report(url=url, mounted=False), Kept(state)).has_unsent_text:
                    lines.append(f"{there!a} has unsent text for {label.url} in {state}/kept")
    return lines
