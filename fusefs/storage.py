"""Where a mount keeps things on disk, privately, and how a record is written whole."""

import fcntl
import itertools
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import msgspec
import platformdirs

from fusefs.names import digest
from fusefs.save.records import private_folder, read_record, write_whole
from reposix.errors import NewerFormat, ReposixError

FORMAT = 1
_LABEL = "mount.json"
_HANDOVER_SECONDS = 15.0  # The last mount of the folder may still be sending its deletes.


class Label(msgspec.Struct, frozen=True):
    """Says whose state a folder holds."""

    format: int
    url: str = ""
    folder: bytes = b""


def _states() -> Path:
    return platformdirs.user_state_path("reposix") / "mounts"


def check_format(state: Path) -> None:
    label = read_record(state / _LABEL, Label)
    if label and label.format > FORMAT:
        raise NewerFormat(f"the mount's state in {state}", label.format, FORMAT)


def known_states() -> dict[Path, Label]:
    """The state of every mount that this user has made, the latest first."""
    labels = sorted(_states().glob(f"*/{_LABEL}"), key=os.path.getmtime, reverse=True)
    return {path.parent: label for path in labels if (label := read_record(path, Label))}


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Whether the lock was free. It ends with the process, however that ends."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        is_ours = False
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_ours = True
        yield is_ours
    finally:
        os.close(descriptor)


@contextmanager
def claim_state(url: str, folder: str) -> Iterator[Path]:
    """The folder for what cannot be fetched again: drafts, refused saves and the journal."""
    state = private_folder(_states() / digest(f"{url} {folder}"))
    deadline = time.monotonic() + _HANDOVER_SECONDS
    while time.monotonic() < deadline:
        with _locked(state) as is_ours:
            if is_ours:
                check_format(state)
                label = Label(FORMAT, url, os.fsencode(folder))
                write_whole(state / _LABEL, msgspec.json.encode(label), durable=True)
                yield state
                return
        time.sleep(0.05)
    raise ReposixError(
        f"another reposix still serves {folder}; close the programs that use it and try again"
    )


@contextmanager
def claim_replica(url: str) -> Iterator[Path]:
    """The file of a replica of this project that no other mount is using."""
    project = private_folder(platformdirs.user_cache_path("reposix") / "replicas") / digest(url)
    for slot in itertools.count(1):
        folder = private_folder(project / str(slot))
        with _locked(folder) as is_ours:
            if is_ours:
                yield folder / "replica.db"
                return
