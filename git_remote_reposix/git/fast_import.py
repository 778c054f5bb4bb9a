"""Writing blobs, trees and commits.

The helper runs a fast-import of its own. The one that git starts cannot say when its objects are
on disk, and the state must not name a commit before then.
"""

import contextlib
import hashlib
import re
import struct
import subprocess
import time
import zlib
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
_TREE_TYPE = 2

_Folder = dict[bytes, "_Folder | Entry"]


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

    def oid(self, data: bytes, kind: bytes = b"blob") -> str:
        whole = b"%b %d\0%b" % (kind, len(data), data)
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
        """A whole tree. Where a file and a folder want one name, the later has it.

        fast-import's time for one flat folder grows with the square of its size, and `mktree`
        writes a file for each folder, so the trees go in as one pack.
        """
        root: _Folder = {}
        for path, entry in files:
            *folders, name = encoded(path).split(b"/")
            folder = root
            for part in folders:
                if not isinstance(inner := folder.get(part), dict):
                    inner = folder[part] = {}
                folder = inner
            folder[name] = entry
        packed: dict[str, bytes] = {}
        oid = self._pack_folder(root, packed)
        pack = b"PACK" + struct.pack(">II", 2, len(packed)) + b"".join(packed.values())
        self.flush()
        checksum = hashlib.new(self._repository.object_format, pack).digest()
        self._repository.run("index-pack", "--stdin", stdin=pack + checksum)
        return oid

    def _pack_folder(self, folder: _Folder, packed: dict[str, bytes]) -> str:
        rows = []
        for name, item in folder.items():
            if isinstance(item, dict):
                rows.append((name + b"/", "40000", name, self._pack_folder(item, packed)))
            else:
                rows.append((name, item.mode, name, item.oid))
        rows.sort()
        data = b"".join(b"%b %b\0%b" % (m.encode(), n, bytes.fromhex(o)) for _, m, n, o in rows)
        oid = self.oid(data, b"tree")
        packed[oid] = _pack_header(len(data)) + zlib.compress(data, 1)
        return oid


def _pack_header(size: int) -> bytes:
    header = bytearray([_TREE_TYPE << 4 | size & 0x0F])
    size >>= 4
    while size:
        header[-1] |= 0x80
        header.append(size & 0x7F)
        size >>= 7
    return bytes(header)


def _quoted(path: str) -> bytes:
    return b'"%b"' % _TO_ESCAPE.sub(lambda found: b"\\%03o" % found[0][0], encoded(path))
