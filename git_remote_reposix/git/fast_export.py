"""Learning from git's fast-export stream which commit goes to which ref.

Only that is taken from it. The stream cannot be trusted as a difference: it leaves out what git
thinks the remote has, and gives a whole tree for a commit whose parent it cannot name.
"""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from reposix.errors import ReposixError

_CHUNK = 1 << 20


class Marks:
    """A marks file for one run. None is kept, so none can name a commit that was pruned."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "marks"

    def write(self, commits: Sequence[str]) -> None:
        """With a mark for a commit's parent, fast-export sends only the files that it changed."""
        self.path.write_text("".join(f":{n} {oid}\n" for n, oid in enumerate(commits, 1)))

    def read(self) -> dict[str, str]:
        """Fast-export writes its marks beside ours before it ends the stream, if it added any."""
        written = self.path.with_suffix(".tmp")
        lines = (written if written.exists() else self.path).read_text().splitlines()
        return dict(line.split(" ") for line in lines)


def read_stream(stream: BinaryIO) -> dict[str, str | None]:
    """For each ref, the mark of its new commit; None if the stream names none."""
    refs: dict[str, str | None] = {}
    command = ref = ""
    while (line := stream.readline()) != b"done\n":
        if not line:
            raise ReposixError("git stopped in the middle of the push; nothing was sent")
        word, _, rest = os.fsdecode(line).removesuffix("\n").partition(" ")
        if word == "data":
            _skip(stream, int(rest))
        elif word == "blob":
            command = word
        elif word in ("commit", "reset", "tag"):
            command, ref = word, f"refs/tags/{rest}" if word == "tag" else rest
            refs[ref] = None
        elif (command, word) in (("commit", "mark"), ("reset", "from")):
            refs[ref] = rest if rest.startswith(":") else None
    return refs


def _skip(stream: BinaryIO, size: int) -> None:
    while size and (chunk := stream.read(min(size, _CHUNK))):
        size -= len(chunk)
