"""Writing blobs, trees and commits into the repository.

The helper runs its own fast-import. The one that git starts cannot say when its objects are on
disk, and the clone's state must not name a commit before then.
"""

import contextlib
import hashlib
import re
import subprocess
import time
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

from git_remote_reposix.git.repository import (
    REGULAR_FILE,
    GitFailed,
    Repository,
    TreeEntry,
    encoded,
    request_blob,
)
from reposix.terminal import printable

# fast-import needs a branch for each commit. This one is reset each time, so it is never stored.
_SCRATCH_BRANCH = b"refs/reposix-scratch"
_TO_ESCAPE = re.compile(rb'[^ -~]|["\\]')


class CommitInfo(NamedTuple):
    """The message, author and author time of a commit that the helper writes."""

    message: str
    author: str = "reposix"  # This may be any text. It is made safe for git when it is written.
    at: int | None = None  # This is Unix time, and None means now.


class ObjectWriter:
    """Writes git objects through a `git fast-import` process, which starts on first use.

    The objects are in the repository only after `flush`, or at the end of a `with` block.
    """

    def __init__(self, repository: Repository, *, deltas: bool = True) -> None:
        self._repository = repository
        self._options = () if deltas else ("--depth=0",)
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        with contextlib.suppress(*([GitFailed] if failure else [])):
            self.flush()

    def _send(self, data: bytes) -> subprocess.Popen[bytes]:
        # Stronger compression would take longer than the rest of a clone, and save little space.
        self._process = self._process or self._repository.start(
            "-c", "pack.compression=1", "fast-import", "--quiet", *self._options
        )
        assert self._process.stdin
        try:
            self._process.stdin.write(data)
        except BrokenPipeError as error:
            raise GitFailed("fast-import") from error
        return self._process

    def flush(self) -> None:
        """End fast-import, and wait until its objects are on disk."""
        process, self._process = self._process, None
        if process is not None:
            process.communicate()
            if process.returncode:
                raise GitFailed("fast-import")

    def oid(self, data: bytes) -> str:
        """The id that a blob with this content has. Nothing is written."""
        whole = b"blob %d\0%b" % (len(data), data)
        return hashlib.new(self._repository.object_format, whole).hexdigest()

    def add(self, data: bytes) -> None:
        """Write a blob."""
        self._send(b"blob\ndata %d\n%b\n" % (len(data), data))

    def blob(self, oid: str) -> bytes:
        """Read a blob, even if it was added and is not flushed yet."""
        if self._process is None:
            return self._repository.blob(oid)
        return request_blob(self._process, f"cat-blob {oid}\n", "fast-import")

    def commit(
        self, parent: str | None, commit_info: CommitInfo, files: Mapping[str, str | None]
    ) -> str:
        """Write a commit that changes `files` on top of `parent`, and return its id.

        `files` gives the new blob for each path, or None to remove the file.
        """
        lines = [
            b"M %b %b %b\n" % (REGULAR_FILE.encode(), oid.encode(), _quoted(path))
            if oid
            else b"D %b\n" % _quoted(path)
            for path, oid in files.items()
        ]
        return self._commit(parent, commit_info, b"".join(lines))

    def commit_tree(self, parent: str | None, commit_info: CommitInfo, tree: str) -> str:
        """Write a commit whose files are those of `tree`, and return its id."""
        return self._commit(parent, commit_info, b'M 040000 %b ""\n' % tree.encode())

    def _commit(self, parent: str | None, commit_info: CommitInfo, changes: bytes) -> str:
        now = int(time.time())
        name = re.sub("[<>]", "", printable(commit_info.author, 100)).strip() or "unknown"
        at = now if commit_info.at is None else max(commit_info.at, 0)
        message = f"{commit_info.message}\n".encode()
        header = f"author {name} <> {at} +0000\ncommitter reposix <> {now} +0000\n"
        self._send(b"commit %b\nmark :1\n%b" % (_SCRATCH_BRANCH, header.encode()))
        self._send(b"data %d\n%b" % (len(message), message))
        self._send(b"from %b\n" % parent.encode() if parent else b"")
        process = self._send(b"%b\nget-mark :1\nreset %b\n\n" % (changes, _SCRATCH_BRANCH))
        assert process.stdin
        assert process.stdout
        process.stdin.flush()
        if not (oid := process.stdout.readline().decode().strip()):
            raise GitFailed("fast-import")
        return oid

    def commits(
        self, parent: str, chain: Iterable[tuple[CommitInfo, Mapping[str, str | None]]]
    ) -> str:
        """Write a chain of commits on top of `parent`, and return the id of the last."""
        tip = parent
        for commit_info, files in chain:
            tip = self.commit(parent, commit_info, files)
            parent = ":1"  # Until it is flushed, fast-import knows a commit only by its mark.
        return tip

    def tree(self, files: Iterable[tuple[str, TreeEntry]]) -> str:
        """Write a tree that holds exactly `files`, and return its id."""
        from git_remote_reposix.git.trees import pack_trees  # dulwich is slow to import.

        oid, pack = pack_trees(files, self._repository.object_format)
        self.flush()
        self._repository.run("index-pack", "--stdin", stdin=pack)
        return oid


def _quoted(path: str) -> bytes:
    return b'"%b"' % _TO_ESCAPE.sub(lambda found: b"\\%03o" % found[0][0], encoded(path))
