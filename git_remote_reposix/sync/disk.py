"""Reading and replacing files that other programs may be writing at the same moment."""

import contextlib
import ctypes
import errno
import fcntl
import os
import shutil
import signal
import stat
import sys
from pathlib import Path

from git_remote_reposix.git.repository import GitFailed

# Git does not always say why a write failed. With less room than this, the disk is the cause.
_LEAST_FREE_BYTES = 2**20
_CURRENT_FOLDER = -100  # AT_FDCWD on Linux.
_EXCHANGE = 2  # RENAME_EXCHANGE on Linux, and RENAME_SWAP on macOS.
_LIBC = ctypes.CDLL(None)


def read_file(path: Path) -> bytes | None:
    """The bytes of a regular file, or None if there is something else or nothing."""
    try:
        return path.read_bytes() if stat.S_ISREG(path.lstat().st_mode) else None
    except (FileNotFoundError, NotADirectoryError):
        return None


def is_from_full_disk(error: Exception, folder: Path) -> bool:
    """Whether `error` came from a lack of room on the disk that holds `folder`."""
    if isinstance(error, GitFailed):
        return folder.exists() and shutil.disk_usage(folder).free < _LEAST_FREE_BYTES
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def is_being_written(path: Path) -> bool | None:
    """Whether a program has the file open for writing, or None if the system does not tell."""
    try:
        with path.open("rb") as file:
            return False if _take_lease(file.fileno()) else None
    except BlockingIOError:
        # Network file systems refuse every lease in this way, even on a file that nobody writes.
        return True if _grants_leases(path) else None
    except OSError:
        return None


def _take_lease(descriptor: int) -> bool:
    """False on a system with no leases. Linux refuses one while the file is open for writing."""
    if sys.platform == "linux" and hasattr(fcntl, "F_SETLEASE"):
        # A writer that comes during the lease raises a signal. This one is ignored by default.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        return True
    return False


def _grants_leases(beside: Path) -> bool:
    probe = beside.with_name(f".reposix-{os.getpid()}")
    try:
        descriptor = os.open(probe, os.O_RDONLY | os.O_CREAT, 0o600)
    except OSError:
        return False
    try:
        probe.unlink()
        return _take_lease(descriptor)
    except OSError:
        return False
    finally:
        os.close(descriptor)


def replace_keeping(path: Path, data: bytes | None, aside: Path) -> None:
    """Put `data` at `path`, or with None remove the file. Whatever was there moves to `aside`.

    No file is overwritten: if a program makes `path` at the last moment, its file stays.
    """
    if data is not None:
        new = aside.with_suffix(".new")
        new.write_bytes(data)
        with contextlib.suppress(FileNotFoundError):
            new.chmod(stat.S_IMODE(path.stat().st_mode))
        new.rename(aside)
        if _exchange(aside, path):
            return
        aside.rename(new)
    with contextlib.suppress(FileNotFoundError):
        path.rename(aside)
    if data is not None:
        path.parent.mkdir(parents=True, exist_ok=True)
        _move_if_free(new, path)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two files in one step, so that a reader always finds one. Not every system can."""
    names = os.fsencode(first), os.fsencode(second)
    if hasattr(_LIBC, "renamex_np"):
        return not _LIBC.renamex_np(*names, _EXCHANGE)
    return hasattr(_LIBC, "renameat2") and not _LIBC.renameat2(
        _CURRENT_FOLDER, names[0], _CURRENT_FOLDER, names[1], _EXCHANGE
    )


def _move_if_free(source: Path, path: Path) -> None:
    with contextlib.suppress(FileExistsError):
        try:
            os.link(source, path)
        except OSError:  # The name is taken, or the file system has no hard links.
            with path.open("xb") as file:
                file.write(source.read_bytes())
    source.unlink()
