# mypy: disable-error-code="override, arg-type, assignment, misc, unused-ignore"
"""A pyfuse3 file system that does nothing but show a folder's files from memory, fully cached.

Like any file system that must report errors on close, it answers `open`, `flush` and `release`.
Usage: idle_fs SOURCE MOUNTPOINT
"""

import errno
import os
import stat
import sys
from pathlib import Path
from typing import Any

import pyfuse3
import trio

_FIRST = pyfuse3.ROOT_INODE + 1
_FOR_EVER = 86_400


class Idle(pyfuse3.Operations):
    def __init__(self, source: Path) -> None:
        super().__init__()
        self._files = [(os.fsencode(p.name), p.read_bytes()) for p in sorted(source.iterdir())]
        self._inodes = {name: inode for inode, (name, _) in enumerate(self._files, _FIRST)}

    async def getattr(self, inode: int, ctx: Any = None) -> pyfuse3.EntryAttributes:
        entry = pyfuse3.EntryAttributes()
        entry.st_ino = inode
        entry.entry_timeout = entry.attr_timeout = _FOR_EVER
        entry.st_mode = stat.S_IFDIR | 0o755
        if inode >= _FIRST:
            entry.st_mode = stat.S_IFREG | 0o644
            entry.st_size = len(self._files[inode - _FIRST][1])
        return entry

    async def lookup(self, parent: int, name: bytes, ctx: Any) -> pyfuse3.EntryAttributes:
        if name not in self._inodes:
            raise pyfuse3.FUSEError(errno.ENOENT)
        return await self.getattr(self._inodes[name])

    async def opendir(self, inode: int, ctx: Any) -> int:
        return inode

    async def readdir(self, handle: int, start: int, token: Any) -> None:
        for index in range(start, len(self._files)):
            entry = await self.getattr(index + _FIRST)
            if not pyfuse3.readdir_reply(token, self._files[index][0], entry, index + 1):
                return

    async def open(self, inode: int, flags: int, ctx: Any) -> pyfuse3.FileInfo:
        return pyfuse3.FileInfo(fh=inode, keep_cache=True)

    async def read(self, handle: int, offset: int, size: int) -> bytes:
        return self._files[handle - _FIRST][1][offset : offset + size]

    async def flush(self, handle: int) -> None:
        pass

    release = releasedir = flush


if __name__ == "__main__":
    pyfuse3.init(Idle(Path(sys.argv[1])), sys.argv[2], set(pyfuse3.default_options))
    trio.run(pyfuse3.main)
