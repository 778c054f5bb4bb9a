"""Writing blobs, trees and commits.

The helper runs a fast-import of its own. The one that git starts cannot say when its objects are
on disk, and the state must not name a commit before then.
"""

import contextlib
import hashlib
import re
import subprocess
import time
from collections.abc import Iterable, Mapping
from typing import NamedTuple, Self

from git_remote_reposix.git.repository import (
    REGULAR,
    Entry,
    GitFailed,
    Repository,
    ask_for_blob,
    encoded,
)
from reposix.terminal import printable

_SCRATCH = b"refs/reposix-scratch"  # fast-import wants a branch. This one is never written.
_TO_ESCAPE = re.compile(rb'[^ -~]|["\\]')


class Signed(NamedTuple):
    """All of a commit but its files. The author may be any text."""

    message: str
    author: str = "reposix"
    at: int | None = None


class Writer:
    """Objects are in the repository after `flush`, or the end of a `with` block."""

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
        # Hard compression costs more time than the rest of a clone, and saves little.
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
        process, self._process = self._process, None
        if process is not None:
            process.communicate()
            if process.returncode:
                raise GitFailed("fast-import")

    def oid(self, data: bytes) -> str:
        whole = b"blob %d\0%b" % (len(data), data)
        return hashlib.new(self._repository.object_format, whole).hexdigest()

    def add(self, data: bytes) -> None:
        self._send(b"blob\ndata %d\n%b\n" % (len(data), data))

    def blob(self, oid: str) -> bytes:
        """Any blob, also one that is not flushed yet."""
        if self._process is None:
            return self._repository.blob(oid)
        return ask_for_blob(self._process, f"cat-blob {oid}\n", "fast-import")

    def commit(self, parent: str | None, signed: Signed, files: Mapping[str, str | None]) -> str:
        """`parent` with the given blobs put in. None removes a file."""
        lines = [
            b"M %b %b %b\n" % (REGULAR.encode(), oid.encode(), _quoted(path))
            if oid
            else b"D %b\n" % _quoted(path)
            for path, oid in files.items()
        ]
        return self._commit(parent, signed, b"".join(lines))

    def commit_tree(self, parent: str | None, signed: Signed, tree: str) -> str:
        return self._commit(parent, signed, b'M 040000 %b ""\n' % tree.encode())

    def _commit(self, parent: str | None, signed: Signed, changes: bytes) -> str:
        now = int(time.time())
        name = re.sub("[<>]", "", printable(signed.author, 100)).strip() or "unknown"
        at = now if signed.at is None else max(signed.at, 0)
        message = f"{signed.message}\n".encode()
        header = f"author {name} <> {at} +0000\ncommitter reposix <> {now} +0000\n"
        self._send(b"commit %b\nmark :1\n%b" % (_SCRATCH, header.encode()))
        self._send(b"data %d\n%b" % (len(message), message))
        self._send(b"from %b\n" % parent.encode() if parent else b"")
        process = self._send(b"%b\nget-mark :1\nreset %b\n\n" % (changes, _SCRATCH))
        assert process.stdin
        assert process.stdout
        process.stdin.flush()
        if not (oid := process.stdout.readline().decode().strip()):
            raise GitFailed("fast-import")
        return oid

    def commits(self, parent: str, chain: Iterable[tuple[Signed, Mapping[str, str | None]]]) -> str:
        """Each commit on the one before. Returns the last."""
        tip = parent
        for signed, files in chain:
            tip = self.commit(parent, signed, files)
            parent = ":1"  # Until it is flushed, fast-import knows a commit only by its mark.
        return tip

    def tree(self, files: Iterable[tuple[str, Entry]]) -> str:
        """Write a tree that holds exactly `files`, and return its id."""
        from git_remote_reposix.git.trees import pack_trees  # dulwich is slow to import.

        oid, pack = pack_trees(files, self._repository.object_format)
        self.flush()
        self._repository.run("index-pack", "--stdin", stdin=pack)
        return oid


def _quoted(path: str) -> bytes:
    return b'"%b"' % _TO_ESCAPE.sub(lambda found: b"\\%03o" % found[0][0], encoded(path))
