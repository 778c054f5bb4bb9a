"""Small private files on disk, written so that a crash never leaves half of one."""

from pathlib import Path
from typing import TypeVar

import msgspec

from reposix.disk import replace_whole

T = TypeVar("T")


def private_folder(path: Path) -> Path:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    path.mkdir(mode=0o700, exist_ok=True)
    path.chmod(0o700)
    return path


def write_whole(path: Path, data: bytes, *, durable: bool) -> None:
    replace_whole(path, data, partial=path.with_name(f".{path.name}"), mode=0o600, durable=durable)


def read_record(path: Path, shape: type[T]) -> T | None:
    """None if it is missing or damaged."""
    try:
        return msgspec.json.decode(path.read_bytes(), type=shape)
    except (FileNotFoundError, NotADirectoryError, msgspec.DecodeError, UnicodeDecodeError):
        return None
