"""Small private files on disk, written so that a crash never leaves half of one."""

from pathlib import Path
from typing import TypeVar

import msgspec

from reposix.disk import write_atomically

T = TypeVar("T")


def private_folder(path: Path) -> Path:
    """Make sure that a folder exists and that only its owner can enter it."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    path.mkdir(mode=0o700, exist_ok=True)
    path.chmod(0o700)
    return path


def write_whole(path: Path, data: bytes, *, durable: bool) -> None:
    """Replace a file in one step. If `durable`, wait until it has reached the disk."""
    write_atomically(
        path, data, partial=path.with_name(f".{path.name}"), mode=0o600, durable=durable
    )


def read_record(path: Path, shape: type[T]) -> T | None:
    """Read a JSON file as a `shape`. Returns None if the file is missing or damaged."""
    try:
        return msgspec.json.decode(path.read_bytes(), type=shape)
    except (FileNotFoundError, NotADirectoryError, msgspec.DecodeError, UnicodeDecodeError):
        return None
