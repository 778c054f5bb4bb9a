"""Where a mount keeps its state and its replica on disk, and the locks on both."""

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
from fusefs.states import FORMAT, OWNER_FILE, StateOwner, check_format, states_folder
from reposix.address import without_filter
from reposix.errors import ReposixError

_HANDOVER_SECONDS = 15.0  # The last mount of the folder may still be sending its deletes.


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Try to lock a folder, and yield whether that worked. The lock ends with the process."""
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        is_ours = False
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            is_ours = True
        yield is_ours
    finally:
        os.close(descriptor)


def is_served(url: str, folder: str) -> bool:
    """Whether a mount's process still holds this state. Unlike a pid, that holds in a sandbox."""
    with suppress(FileNotFoundError), _locked(_state_of(url, folder)) as is_ours:
        return not is_ours
    return False


def _state_of(url: str, folder: str) -> Path:
    """Unsent text belongs to the project and the folder, whatever the filter."""
    return states_folder() / digest(f"{without_filter(url)} {folder}")


def last_url(url: str, folder: str) -> str:
    """The URL, with its filter, under which this project was last mounted on the folder."""
    owner = read_record(_state_of(url, folder) / OWNER_FILE, StateOwner)
    return (owner and owner.url) or url


@contextmanager
def claim_state(url: str, folder: str) -> Iterator[Path]:
    """Lock the folder for what cannot be fetched again: drafts, refused saves, the journal."""
    state = private_folder(_state_of(url, folder))
    deadline = time.monotonic() + _HANDOVER_SECONDS
    while time.monotonic() < deadline:
        with _locked(state) as is_ours:
            if is_ours:
                check_format(state)
                owner = StateOwner(FORMAT, url, os.fsencode(folder))
                write_whole(state / OWNER_FILE, msgspec.json.encode(owner), durable=True)
                yield state
                return
        time.sleep(0.05)
    raise ReposixError(
        f"another reposix still serves {folder}; end the programs and sandboxes that use it, and "
        "try again"
    )


@contextmanager
def claim_replica(url: str) -> Iterator[Path]:
    """Lock a replica of this project and filter that no other mount uses, and yield its path."""
    project = private_folder(platformdirs.user_cache_path("reposix") / "replicas") / digest(url)
    for slot in itertools.count(1):
        folder = private_folder(project / str(slot))
        with _locked(folder) as is_ours:
            if is_ours:
                yield folder / "replica.db"
                return
