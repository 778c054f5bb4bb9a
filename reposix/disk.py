"""Replacing a file so that a crash leaves its old bytes or its new ones, never a part."""

import os
from pathlib import Path


def write_atomically(path: Path, data: bytes, *, partial: Path, mode: int, durable: bool) -> None:
    """Write `data` to the temporary file `partial`, then rename that file to `path`.

    With `durable`, the file and its folder are synced, so the new bytes also survive a power cut.
    """
    with open(partial, "wb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
        file.write(data)
        if durable:
            file.flush()
            os.fsync(file.fileno())
    partial.replace(path)
    if durable:
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
