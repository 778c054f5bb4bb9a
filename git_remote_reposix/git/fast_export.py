"""Reading git's fast-export stream, to learn which commit is pushed to which ref.

The helper takes nothing else from the stream, which is not a reliable diff. It leaves out what git
thinks the remote has, and it gives a whole tree for a commit whose parent it cannot name.
"""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

from reposix.errors import ReposixError

_CHUNK_BYTES = 1 << 20


class MarksFile:
    """The file in which fast-export maps its marks (`:1`, `:2`) to commit ids.

    Each run of the helper has a new file, so a mark never names a commit that git has pruned.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / "marks"

    def write(self, commits: Sequence[str]) -> None:
        """Give marks to known commits, so that fast-export sends only what changed since."""
        self.path.write_text("".join(f":{n} {oid}\n" for n, oid in enumerate(commits, 1)))

    def read(self) -> dict[str, str]:
        """Return the commit id for each mark.

        If fast-export added marks, it writes them all to a `.tmp` file before it ends the stream.
        """
        written = self.path.with_suffix(".tmp")
        lines = (written if written.exists() else self.path).read_text().splitlines()
        return dict(line.split(" ") for line in lines)


def read_stream(stream: BinaryIO) -> dict[str, str | None]:
    """Return the mark of each pushed ref's new commit, or None where the stream names no commit."""
    refs: dict[str, str | None] = {}
    command = ref = ""
    while (line := stream.readline()) != b"done\n":
        if not line:
            raise ReposixError(
                "git stopped in the middle of the push; nothing was sent. If you pushed something "
                "like HEAD~1, put a branch on that commit and push BRANCH:main"
            )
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
    while size and (chunk := stream.read(min(size, _CHUNK_BYTES))):
        size -= len(chunk)
