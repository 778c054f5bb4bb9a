"""The state folders of this user's mounts, and which mount each belongs to.

`reposix status` loads this module, so it imports little.
"""

import os
from pathlib import Path

import msgspec

from fusefs.save.records import read_record
from reposix.errors import NewerFormat

FORMAT = 1
OWNER_FILE = "mount.json"


class StateOwner(msgspec.Struct, frozen=True):
    """The contents of `mount.json`, which says which mount a state folder belongs to."""

    format: int  # The version of the state folder's format.
    url: str = ""  # The project that is mounted, with the last filter.
    folder: bytes = b""  # The mount point, in bytes because a path need not be valid UTF-8.


def states_folder() -> Path:
    """The folder that holds them all. platformdirs is slow to import, so it gets only odd cases."""
    base = os.environ.get("XDG_STATE_HOME") or os.path.join(
        os.environ.get("HOME", ""), ".local/state"
    )
    if not os.path.isabs(base) or base != base.strip():
        import platformdirs

        base = platformdirs.user_state_dir()
    return Path(base, "reposix/mounts")


def check_format(state: Path) -> None:
    """Raise `NewerFormat` if a later release wrote this state folder."""
    owner = read_record(state / OWNER_FILE, StateOwner)
    if owner and owner.format > FORMAT:
        raise NewerFormat(f"the mount's state in {state}", owner.format, FORMAT)


def known_states() -> dict[Path, StateOwner]:
    """The state of every mount that this user has made, the latest first."""
    files = sorted(states_folder().glob(f"*/{OWNER_FILE}"), key=os.path.getmtime, reverse=True)
    return {path.parent: owner for path in files if (owner := read_record(path, StateOwner))}


def has_local_files(state: Path) -> bool:
    """Whether the state holds any draft, refused save or scratch file. See `LocalFiles`."""
    return any(state.glob("kept/*.txt"))
