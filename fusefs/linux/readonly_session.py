"""The session for read-only mounts, which speaks the kernel's FUSE protocol itself.

If `open` answers ENOSYS, the kernel stops sending `open` and `release`, and a warm `grep -r` is
served from its caches alone. That is over ten times faster. But a read request then names only its
node, and pyfuse3 does not pass the node on. So pyfuse3 mounts and unmounts, and the few requests of
a read-only mount are answered here. The layouts are those of <linux/fuse.h>, protocol 7.31.
"""

import errno
import os
import stat
from collections.abc import Awaitable, Callable
from contextlib import suppress
from struct import Struct

import trio

from fusefs.linux import device
from fusefs.linux.session import CACHE_SECONDS, OWNER, Session, errno_of
from fusefs.names import group_of
from fusefs.vfs.filesystem import FileSystem
from fusefs.vfs.nodes import Folder, ImmutableFile, Node

_REQUEST = Struct("=IIQQ8xI4x")  # length, operation, serial, node, thread
_INIT_IN = Struct("=IIII")
_INIT_OUT = Struct("=IIIIHHII36x")
_ATTRIBUTES = Struct("=QQQqqqIIIIIIIII4x")
_ENTRY = Struct("=Q8xQQ8x")  # node, and how long its name and its attributes last
_LIFETIME = Struct("=Q8x")
_DIRENT = Struct("=QQII")
_READ = Struct("=QQI")  # handle, offset, size
_HANDLE = Struct("=QI4x")
_NUMBER = Struct("=Q")
_PAIR = Struct("=QQ")
_STATFS = Struct("=QQQQQIII28x")

_FORGET, _INTERRUPT, _BATCH_FORGET = 2, 36, 42
_ASYNC_READ, _AUTO_INVAL_DATA, _READDIRPLUS, _PARALLEL_DIROPS = 1, 1 << 12, 1 << 13, 1 << 18
_KEEP_LISTING = 1 << 1 | 1 << 3  # FOPEN_KEEP_CACHE and FOPEN_CACHE_DIR
_MAX_REQUEST_BYTES = 64 * 1024

_Handler = Callable[[int, int, bytes], Awaitable[bytes]]


def _attributes(node: Node) -> bytes:
    seconds, nanoseconds = divmod(node.mtime, 10**9)
    times = (seconds,) * 3 + (nanoseconds,) * 3
    blocks = (node.size + 511) // 512
    return _ATTRIBUTES.pack(node.ino, node.size, blocks, *times, node.mode, 1, *OWNER, 0, 4096)


def _entry(node: Node, name_is_cacheable: bool) -> bytes:
    lifetimes = CACHE_SECONDS * name_is_cacheable, CACHE_SECONDS * node.attributes_are_cacheable
    return _ENTRY.pack(node.id, *lifetimes) + _attributes(node)


class ReadOnlySession(Session):
    """A read-only mount's connection to the kernel, served without pyfuse3's main loop."""

    def __init__(self) -> None:
        super().__init__()
        self._reading = trio.CancelScope()
        self._handlers: dict[int, _Handler] = {
            1: self._lookup,
            3: self._getattr,
            5: self._readlink,
            15: self._read,
            17: self._statfs,
            26: self._init,
            27: self._opendir,
            29: self._releasedir,
            44: self._readdirplus,
        }

    def mount(self, filesystem: FileSystem, options: set[str]) -> None:
        super().mount(filesystem, options)
        os.set_blocking(self._descriptor, False)
        self._fs = filesystem

    def _invalidate_inode(self, node_id: int) -> None:
        # libfuse refuses to send notices here, because it has not seen the kernel's INIT request.
        os.write(self._descriptor, device.attributes_notice(node_id))

    def stop(self) -> None:
        self._reading.cancel()

    async def serve(self) -> None:
        async with trio.open_nursery() as nursery:
            with self._reading:
                while request := await self._receive():
                    _, operation, request_id, node, thread = _REQUEST.unpack_from(request)
                    body = request[_REQUEST.size :]
                    if operation == _FORGET:
                        self._fs.nodes.forget([(node, _NUMBER.unpack_from(body)[0])])
                    elif operation == _BATCH_FORGET:
                        self._fs.nodes.forget(list(_PAIR.iter_unpack(body[8:])))
                    elif operation != _INTERRUPT:
                        nursery.start_soon(self._answer, operation, request_id, node, thread, body)

    async def _receive(self) -> bytes | None:
        """The kernel's next request, or None once the folder is unmounted."""
        while True:
            await trio.lowlevel.wait_readable(self._descriptor)
            try:
                return os.read(self._descriptor, _MAX_REQUEST_BYTES)
            except (BlockingIOError, FileNotFoundError):  # The caller has withdrawn it.
                continue
            except OSError as error:
                if error.errno in (errno.ENODEV, errno.ECONNABORTED):
                    return None
                raise

    async def _answer(
        self, operation: int, request_id: int, node: int, thread: int, body: bytes
    ) -> None:
        code, answer = errno.ENOSYS, b""
        if handler := self._handlers.get(operation):
            try:
                code, answer = 0, await handler(node, thread, body)
            except Exception as error:
                code = errno_of(error, self._fs)
        with suppress(OSError):  # The caller may have stopped waiting for the answer.
            os.write(self._descriptor, device.reply(request_id, code, answer))

    async def _init(self, node: int, thread: int, body: bytes) -> bytes:
        _, _, readahead, offered = _INIT_IN.unpack_from(body)
        wanted = offered & (_ASYNC_READ | _AUTO_INVAL_DATA | _READDIRPLUS | _PARALLEL_DIROPS)
        return _INIT_OUT.pack(7, 31, readahead, wanted, 0, 0, 4096, 1)

    async def _lookup(self, node: int, thread: int, body: bytes) -> bytes:
        return _entry(*await self._fs.lookup(node, body.rstrip(b"\0").decode(), thread))

    async def _getattr(self, node: int, thread: int, body: bytes) -> bytes:
        found = await self._fs.getattr(node, thread)
        return _LIFETIME.pack(CACHE_SECONDS * found.attributes_are_cacheable) + _attributes(found)

    async def _readlink(self, node: int, thread: int, body: bytes) -> bytes:
        return self._fs.readlink(node)

    async def _read(self, node: int, thread: int, body: bytes) -> bytes:
        _, offset, size = _READ.unpack_from(body)
        return self._fs.read_node(node, offset, size)

    async def _statfs(self, node: int, thread: int, body: bytes) -> bytes:
        disk = self._fs.statfs()
        counts = disk.f_blocks, disk.f_bfree, disk.f_bavail, disk.f_files, disk.f_ffree
        return _STATFS.pack(*counts, disk.f_bsize, 255, disk.f_frsize)

    async def _opendir(self, node: int, thread: int, body: bytes) -> bytes:
        # The kernel reads a remembered listing again once the folder's mtime has moved.
        folder = self._fs.nodes.by_id[node]
        follows_mtime = isinstance(folder, Folder) and group_of(folder.path) is not None
        return _HANDLE.pack(self._fs.opendir(node), _KEEP_LISTING * follows_mtime)

    async def _releasedir(self, node: int, thread: int, body: bytes) -> bytes:
        self._fs.releasedir(_NUMBER.unpack_from(body)[0])
        return b""

    async def _readdirplus(self, node: int, thread: int, body: bytes) -> bytes:
        handle, offset, room = _READ.unpack_from(body)
        hold, parts = self._fs.nodes.hold, []
        for name, child, next_offset in await self._fs.readdir(handle, offset):
            entry = child.cached_reply or _entry(child, child.name_is_cacheable)
            kind = stat.S_IFMT(child.mode) >> 12
            head = _DIRENT.pack(child.ino, next_offset, len(name), kind)
            part = entry + head + name + bytes(-len(name) % 8)
            if (room := room - len(part)) < 0:
                break
            parts.append(part)
            if isinstance(child, ImmutableFile):
                child.cached_reply = entry
            if next_offset > 2:  # The kernel counts no reference for `.` and `..`.
                hold(child)
        return b"".join(parts)
