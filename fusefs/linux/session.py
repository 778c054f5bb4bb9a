# mypy: disable-error-code="override, arg-type, assignment, misc, unused-ignore"
# pyfuse3 wraps every number and name in a type of its own; here they are plain.
"""The adapter between pyfuse3 and `FileSystem`."""

import errno
import functools
import logging
import os
import sqlite3
from collections.abc import Callable, Coroutine, Sequence
from typing import Any, Concatenate, ParamSpec, TypeVar

import pyfuse3
from pyfuse3 import EntryAttributes, FileInfo, FUSEError, RequestContext

from fusefs.linux import device
from fusefs.linux.kernel_caches import KernelCaches
from fusefs.vfs.filesystem import FileSystem
from fusefs.vfs.nodes import ImmutableFile, Node

log = logging.getLogger(__name__)

P = ParamSpec("P")
T = TypeVar("T")
Handler = Callable[Concatenate["Operations", P], Coroutine[Any, Any, T]]

CACHE_SECONDS = 24 * 3600
_MAX_TASKS = 1000  # Each save that waits for the tracker takes one.
OWNER = os.getuid(), os.getgid()


def errno_of(error: Exception, filesystem: FileSystem) -> int:
    """The errno to answer with when a handler raises. No failed call may end the mount."""
    if isinstance(error, OSError):
        return error.errno or errno.EIO
    if isinstance(error, UnicodeDecodeError):
        return errno.EILSEQ
    if isinstance(error, sqlite3.Error):
        filesystem.feed.note_replica_error(error)
    else:
        log.error("a file system call failed", exc_info=error)
    return errno.EIO


def _attributes(node: Node, number: int, name_seconds: int, seconds: int) -> EntryAttributes:
    entry = EntryAttributes()
    entry.st_ino = number
    entry.st_mode = node.mode
    entry.st_nlink = 1  # For a folder, this tells `find` that the number is unknown.
    entry.st_uid, entry.st_gid = node.owner or OWNER
    entry.st_size = node.size
    entry.st_blksize = 4096
    entry.st_blocks = (node.size + 511) // 512
    entry.st_atime_ns = entry.st_mtime_ns = entry.st_ctime_ns = node.mtime
    entry.entry_timeout, entry.attr_timeout = name_seconds, seconds
    return entry


def _entry(node: Node, name_is_cacheable: bool) -> EntryAttributes:
    # In this reply pyfuse3 uses one number as both the node's id and its inode number. Where the
    # two differ, the kernel must not cache the attributes, so that `stat` asks `getattr`.
    shows_inode_number = node.id == node.ino and node.attributes_are_cacheable
    return _attributes(
        node, node.id, CACHE_SECONDS * name_is_cacheable, CACHE_SECONDS * shows_inode_number
    )


def _getattr_reply(node: Node) -> EntryAttributes:
    return _attributes(node, node.ino, 0, CACHE_SECONDS * node.attributes_are_cacheable)


def _guarded(handler: Handler[P, T]) -> Handler[P, T]:
    """Turn any exception of a handler into the `FUSEError` that pyfuse3 expects."""

    @functools.wraps(handler)
    async def guarded(self: "Operations", /, *arguments: P.args, **options: P.kwargs) -> T:
        try:
            return await handler(self, *arguments, **options)
        except Exception as error:
            raise FUSEError(errno_of(error, self.fs)) from None

    return guarded


class Operations(pyfuse3.Operations):
    """pyfuse3's request handlers. Each passes its call on to `FileSystem`.

    There are no handlers for extended attributes. pyfuse3 answers ENOSYS for those, after which the
    kernel stops asking.
    """

    supports_dot_lookup = False

    def __init__(self, filesystem: FileSystem) -> None:
        self.fs = filesystem

    @_guarded
    async def lookup(self, parent: int, name: bytes, ctx: RequestContext) -> EntryAttributes:
        return _entry(*await self.fs.lookup(parent, name.decode(), ctx.pid))

    async def forget(self, counts: Sequence[tuple[int, int]]) -> None:
        self.fs.nodes.forget(counts)

    @_guarded
    async def getattr(self, node: int, ctx: RequestContext) -> EntryAttributes:
        return _getattr_reply(await self.fs.getattr(node, ctx.pid))

    @_guarded
    async def setattr(
        self,
        node: int,
        wanted: EntryAttributes,
        fields: pyfuse3.SetattrFields,
        handle: int | None,
        ctx: RequestContext,
    ) -> EntryAttributes:
        changed = await self.fs.setattr(
            node,
            ctx.pid,
            size=wanted.st_size if fields.update_size else None,
            mode=wanted.st_mode if fields.update_mode else None,
            mtime=wanted.st_mtime_ns if fields.update_mtime else None,
        )
        return _getattr_reply(changed)

    @_guarded
    async def readlink(self, node: int, ctx: RequestContext) -> bytes:
        return self.fs.readlink(node)

    @_guarded
    async def open(self, node: int, flags: int, ctx: RequestContext) -> FileInfo:
        return FileInfo(fh=self.fs.open(node, flags, ctx.pid))

    @_guarded
    async def create(
        self, parent: int, name: bytes, mode: int, flags: int, ctx: RequestContext
    ) -> tuple[FileInfo, EntryAttributes]:
        node, handle = await self.fs.create(parent, name.decode(), mode, flags, ctx.pid)
        # With `allow_other`, only the owner may set an ACL, which `sed -i` and `cp -p` try to do.
        node.owner = ctx.uid, ctx.gid
        return FileInfo(fh=handle), _entry(node, False)

    @_guarded
    async def read(self, handle: int, offset: int, size: int) -> bytes:
        return self.fs.read(handle, offset, size)

    @_guarded
    async def write(self, handle: int, offset: int, data: bytes) -> int:
        self.fs.write(handle, offset, data)
        return len(data)

    @_guarded
    async def flush(self, handle: int) -> None:
        await self.fs.flush(handle)

    @_guarded
    async def fsync(self, handle: int, datasync: bool) -> None:
        await self.fs.fsync(handle)

    @_guarded
    async def release(self, handle: int) -> None:
        await self.fs.release(handle)

    @_guarded
    async def symlink(
        self, parent: int, name: bytes, target: bytes, ctx: RequestContext
    ) -> EntryAttributes:
        return _entry(self.fs.symlink(parent, name.decode(), target), False)

    @_guarded
    async def rename(
        self, old: int, name: bytes, new: int, new_name: bytes, flags: int, ctx: RequestContext
    ) -> None:
        if flags & ~pyfuse3.RENAME_NOREPLACE:  # The kernel enforces that flag itself.
            raise OSError(errno.EINVAL, "names cannot be exchanged")
        await self.fs.rename(old, name.decode(), new, new_name.decode(), ctx.pid)

    @_guarded
    async def unlink(self, parent: int, name: bytes, ctx: RequestContext) -> None:
        await self.fs.unlink(parent, name.decode(), ctx.pid)

    @_guarded
    async def rmdir(self, parent: int, name: bytes, ctx: RequestContext) -> None:
        self.fs.rmdir(parent, name.decode(), ctx.pid)

    @_guarded
    async def mkdir(
        self, parent: int, name: bytes, mode: int, ctx: RequestContext
    ) -> EntryAttributes:
        return _entry(self.fs.mkdir(parent, name.decode(), mode), True)

    async def _not_permitted(self, *_: object) -> Any:
        raise FUSEError(errno.EPERM)

    mknod = link = _not_permitted

    @_guarded
    async def opendir(self, node: int, ctx: RequestContext) -> int:
        return self.fs.opendir(node)

    @_guarded
    async def readdir(self, handle: int, at: int, token: pyfuse3.ReaddirToken) -> None:
        hold, reply = self.fs.nodes.hold, pyfuse3.readdir_reply
        for name, node, next_offset in await self.fs.readdir(handle, at):
            entry = node.cached_reply
            if entry is None:
                entry = _entry(node, node.name_is_cacheable)
                if isinstance(node, ImmutableFile):
                    node.cached_reply = entry
            if not reply(token, name, entry, next_offset):
                break
            if next_offset > 2:  # The kernel counts no reference for `.` and `..`.
                hold(node)

    @_guarded
    async def releasedir(self, handle: int) -> None:
        self.fs.releasedir(handle)

    async def fsyncdir(self, handle: int, datasync: bool) -> None:
        pass

    @_guarded
    async def statfs(self, ctx: RequestContext) -> pyfuse3.StatvfsData:
        disk, answer = self.fs.statfs(), pyfuse3.StatvfsData()
        for name in ("bsize", "frsize", "blocks", "bfree", "bavail", "files", "ffree", "favail"):
            setattr(answer, f"f_{name}", getattr(disk, f"f_{name}"))
        answer.f_namemax = 255
        return answer


class Session:
    """One mount's connection to the kernel, served by pyfuse3."""

    def __init__(self) -> None:
        self.caches = KernelCaches(self._invalidate_inode)

    def _invalidate_inode(self, node_id: int) -> None:
        pyfuse3.invalidate_inode(node_id, attr_only=True)

    def mount(self, filesystem: FileSystem, options: set[str]) -> None:
        mountpoint = filesystem.settings.mountpoint
        self._descriptor = device.mount(Operations(filesystem), mountpoint, options)
        self.caches.descriptor = self._descriptor

    async def serve(self) -> None:
        """Answer requests until the folder is unmounted, or `stop` is called and all have ended."""
        await pyfuse3.main(max_tasks=_MAX_TASKS)

    def stop(self) -> None:
        pyfuse3.terminate()

    def unmount(self) -> None:
        self.caches.descriptor = None
        pyfuse3.close()
