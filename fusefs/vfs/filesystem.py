"""The handlers of the file system, with no kernel in sight. They fail with `OSError`."""

import errno
import itertools
import os
import stat
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import trio

from fusefs import names
from fusefs.names import OWN, Place, group_and_number
from fusefs.replica.feed import Feed
from fusefs.save.local_files import Kept
from fusefs.save.outbox import Outbox
from fusefs.save.processes import ProcessTable
from fusefs.save.saving import Saver
from fusefs.vfs.nodes import Buffer, Fixed, Folder, Node
from fusefs.vfs.open_files import Writing, creates, error
from fusefs.vfs.removals import DELAY_SECONDS, Removals
from fusefs.vfs.renames import Renaming
from fusefs.vfs.report import Report, with_kept
from fusefs.vfs.tree import Caches, Entry, Listing, Tree, is_link_folder
from reposix.issue import Key

_WRITER = 1  # The lowest bit of a file handle; the rest is the node's id.
_RETRY_SECONDS = 30.0
_MOST_NAME_BYTES = 255
_REPLACING_PROGRAMS = ("mv", "cp", "install", "tar", "patch")


@dataclass(frozen=True)
class Settings:
    url: str
    mountpoint: str
    read_only: bool = False
    allow_bulk_delete: bool = False
    poll: float = 5.0


@asynccontextmanager
async def open_filesystem(
    settings: Settings, state: Path, feed: Feed, caches: Caches, processes: ProcessTable
) -> AsyncIterator["FileSystem"]:
    async with trio.open_nursery() as nursery:
        filesystem = FileSystem(settings, state, feed, caches, processes, nursery)
        try:
            yield filesystem
        finally:
            with trio.CancelScope(shield=True):
                await filesystem.finish()
            nursery.cancel_scope.cancel()


class FileSystem:
    def __init__(
        self,
        settings: Settings,
        state: Path,
        feed: Feed,
        caches: Caches,
        processes: ProcessTable,
        nursery: trio.Nursery,
    ) -> None:
        self.settings = settings
        self.feed = feed
        self.kept = kept = Kept(state)
        kept.refuse_unfinished()
        outbox = Outbox(state, feed, kept)
        self._saver = saver = Saver(feed, outbox, processes)
        self._caches = caches
        self._processes = processes
        self._removals = Removals(feed, saver, kept, allow_bulk=settings.allow_bulk_delete)
        self._tree = Tree(feed, kept, self._removals, caches, self.report)
        self.nodes = self._tree.nodes
        self._writing = Writing(settings.mountpoint, feed, saver, kept, self.nodes, processes)
        self._renaming = Renaming(
            feed, kept, self._removals, self._tree, self._writing, caches, processes, nursery
        )
        self._listings: dict[int, tuple[Folder, Listing | None]] = {}
        self._folder_handles = itertools.count(1)
        # By thread: the flags of the open that the kernel is repeating, and until when to copy.
        self._reopening: dict[int, tuple[int, float]] = {}
        self._sweeper = 0, 0.0  # The thread that last tried to remove a fixed part, and when.
        for task in (feed.follow, outbox.run, self._removals.run):
            nursery.start_soon(task)

    async def finish(self) -> None:
        with trio.move_on_after(self.feed.info.save_seconds + 1):
            while self._renaming.running:  # noqa: ASYNC110
                await trio.sleep(0.02)
        self._writing.abandon()
        await self._removals.finish()

    def report(self) -> Report:
        self._writing.keep_stranded()
        report = Report(
            url=self.settings.url,
            pid=os.getpid(),
            read_only=self.settings.read_only,
            connected=self.feed.problem is None,
            problem=self.feed.problem,
            deletes_guarded=self._removals.is_guarding,
            deleting=[names.spelled(names.place_of(key)) for key in self._removals.waiting()],
            writing=sorted(names.spelled(buffer.place) for buffer in self._writing.unsaved()),
            in_memory=[names.spelled(buffer.place) for buffer in self._writing.stranded],
            unchanged={
                names.spelled(names.place_of(key)): version
                for key, version in self._saver.unchanged.items()
            },
        )
        return with_kept(report, self.kept)

    def _folder(self, node_id: int) -> Folder:
        node = self.nodes.by_id[node_id]
        if not isinstance(node, Folder):
            raise error(errno.ENOTDIR)
        return node

    def _buffer(self, handle: int) -> Buffer:
        node = self.nodes.by_id[handle >> 1]
        assert isinstance(node, Buffer)
        return node

    async def lookup(self, parent: int, name: str, thread: int) -> tuple[Node, bool]:
        """The node, and whether the kernel may remember it under this name."""
        folder = self._folder(parent)
        if thread in self._renaming.parked:
            await self._renaming.wait(thread, (folder.path, name))
        node = await self._tree.find(folder, name)
        if node is None:
            raise error(errno.ENOENT)
        lasting = node.lasting
        flags, until = self._reopening.get(thread, (0, 0.0))
        if isinstance(node, Fixed) and node.key:
            lasting = node.name == name.encode()
        elif isinstance(node, Folder):
            lasting &= node.path[-1] == name
        if until and trio.current_time() < until:
            node = self._writing.private(node, (folder.path, name), flags, thread)
            lasting &= node.lasting
        self.nodes.hold(node)
        return node, lasting

    async def getattr(self, node_id: int, thread: int) -> Node:
        if thread in self._renaming.parked:
            await self._renaming.wait(thread)
        return self.nodes.by_id[node_id]

    async def setattr(
        self, node_id: int, thread: int, *, size: int | None, mode: int | None, mtime: int | None
    ) -> Node:
        """The mode and times of what the tracker holds stay as they are."""
        node = self.nodes.by_id[node_id]
        if not isinstance(node, Buffer):
            if size is not None:
                raise self._needs_copy(node, os.O_WRONLY, thread)
            return node
        if size is not None:
            self._reopening.pop(thread, None)
            self._writing.resize(node, size)
            if not node.handles:
                node.opener = self._processes.process_of(thread)
                await self._writing.complete(node)
        if node.file and (mode, mtime) != (None, None):
            node.mode = node.mode if mode is None else stat.S_IFMT(node.mode) | stat.S_IMODE(mode)
            node.mtime = node.mtime if mtime is None else mtime
            self._writing.store(node, with_data=False)
        return node

    def _needs_copy(self, node: Node, flags: int, thread: int) -> OSError:
        """ESTALE makes the kernel look the name up again, and then the writer gets its own node."""
        if not (isinstance(node, Buffer) or (isinstance(node, Fixed) and node.key)):
            return error(errno.EACCES)
        self._reopening[thread] = flags, trio.current_time() + _RETRY_SECONDS
        return error(errno.ESTALE)

    def open(self, node_id: int, flags: int, thread: int) -> int:
        node = self.nodes.by_id[node_id]
        is_repeated = self._reopening.pop(thread, None)
        if flags & (os.O_ACCMODE | os.O_TRUNC):
            # One that comes back to the same node does so on purpose, as through /dev/stdout.
            if not isinstance(node, Buffer) or (not is_repeated and self._writing.is_shared(node)):
                raise self._needs_copy(node, flags, thread)
            self._writing.start(node, flags, thread)
            return node_id << 1 | _WRITER
        if isinstance(node, Fixed) and node.key:
            if self.nodes.current.get(node.key) is not node and not is_repeated:
                # The kernel has not yet heard of the newer version.
                self._reopening[thread] = flags, 0
                raise error(errno.ESTALE)
            self._writing.reads.append((node.key, thread, node.mtime))
        return node_id << 1

    def read(self, handle: int, offset: int, size: int) -> bytes:
        if handle & _WRITER and not offset:
            buffer = self._buffer(handle)
            if buffer.key and buffer.opener:
                self._writing.reads.append((buffer.key, buffer.opener.thread, buffer.mtime))
        return bytes(self.content(handle >> 1)[offset : offset + size])

    def content(self, node_id: int) -> bytes | bytearray:
        node = self.nodes.by_id[node_id]
        if not isinstance(node, Fixed | Buffer):
            raise error(errno.EISDIR)
        data = node.data
        if data is None and node.key and self.nodes.current.get(node.key) is node:
            data = self.feed.replica.data(node.key)
        if data is None:
            raise error(errno.EIO)
        return data

    def write(self, handle: int, offset: int, data: bytes) -> None:
        self._writing.write(self._buffer(handle), offset, data)

    async def flush(self, handle: int) -> None:
        if handle & _WRITER:
            await self._writing.flush(self._buffer(handle))
            await self._caches.dropped()

    async def fsync(self, handle: int) -> None:
        if handle & _WRITER:
            await self._writing.sync(self._buffer(handle))
            await self._caches.dropped()

    async def release(self, handle: int) -> None:
        if handle & _WRITER:
            with suppress(OSError):  # Nobody would hear it; the status has the cause.
                await self._writing.release(self._buffer(handle))

    def _new_place(self, parent: int, name: str) -> Place:
        path = self._folder(parent).path
        if len(name.encode()) > _MOST_NAME_BYTES:
            raise error(errno.ENAMETOOLONG)
        if path in (OWN, ("search",)):
            raise error(errno.EPERM)
        return path, name

    async def create(
        self, parent: int, name: str, mode: int, flags: int, thread: int
    ) -> tuple[Node, int]:
        place = self._new_place(parent, name)
        self._reopening.pop(thread, None)
        if key := self._tree.key_at(place):
            was_removed = not self._removals.hidden.keys().isdisjoint((key, place))
            if flags & os.O_EXCL and not was_removed and not is_link_folder(place[0]):
                raise error(errno.EEXIST)
            await self._removals.restore(key, place)
            buffer = self._writing.copy_of(key, place)
            if was_removed or is_link_folder(place[0]):
                flags |= os.O_TRUNC
        else:
            file = self.kept.at(place) or self.kept.add(place, b"", mode=stat.S_IMODE(mode))
            buffer = self._tree.buffer_of(file)
            if not buffer.data:
                flags &= ~os.O_TRUNC
                self._writing.resume(buffer, flags, thread)
        self.nodes.hold(buffer)
        self._writing.start(buffer, flags, thread)
        return buffer, buffer.id << 1 | _WRITER

    def symlink(self, parent: int, name: str, target: bytes) -> Node:
        """Emacs locks a file with one."""
        place = self._new_place(parent, name)
        if creates(place) or self._tree.key_at(place):
            raise error(errno.EPERM)
        node = self._tree.buffer_of(self.kept.add(place, target, is_link=True, is_spare=True))
        self.nodes.hold(node)
        return node

    async def rename(self, old: int, name: str, new: int, new_name: str, thread: int) -> None:
        self._new_place(new, new_name)
        await self._renaming.rename(self._folder(old), name, self._folder(new), new_name, thread)

    async def unlink(self, parent: int, name: str, thread: int) -> None:
        folder = self._folder(parent)
        place = folder.path, name
        if file := self.kept.at(place):
            sweeper, at = self._sweeper
            if sweeper == thread and trio.current_time() < at + DELAY_SECONDS:
                raise self._unremovable(thread)
            self.kept.remove(file)
            return
        if await self._tree.find(folder, name) is None:
            raise error(errno.ENOENT)
        key = self._tree.key_at(place)
        if key is None:
            raise self._unremovable(thread)
        if self._sweeper[0] == thread:
            self._sweeper = thread, trio.current_time()
        group, number = group_and_number(key)
        if is_link_folder(folder.path):
            self._removals.hide(place)
        elif names.number_in(name) == number:
            self._delete(key, thread)
        elif self._is_replacing(thread):
            self._removals.hide(place, alias=(group, name))
        else:
            self.feed.replica.drop_alias(group, name)

    def _is_replacing(self, thread: int) -> bool:
        """Whether the caller is a program that removes a name only to make it again."""
        return self._processes.process_of(thread).program in _REPLACING_PROGRAMS

    def _delete(self, key: Key, thread: int) -> None:
        item = self.feed.replica.state(key)
        assert item is not None
        if self.feed.info.deletes or key.comment_id is not None:
            self._removals.delete(item)
        elif self._is_replacing(thread):
            self._removals.hide(key)
        else:
            raise error(errno.EPERM)
        self._tree.withdraw(key, self.feed.replica.data(key))

    def rmdir(self, thread: int) -> None:
        """No folder can go, and whoever tries has not meant each of the files in it."""
        if not self._removals.allow_bulk:
            self._removals.cancel_deletes()
        raise self._unremovable(thread)

    def _unremovable(self, thread: int) -> OSError:
        self._sweeper = thread, trio.current_time()
        return error(errno.EPERM)

    def statfs(self) -> os.statvfs_result:
        return os.statvfs(self.feed.replica.path.parent)

    def opendir(self, node_id: int) -> int:
        handle = next(self._folder_handles)
        self._listings[handle] = self._folder(node_id), None
        return handle

    async def readdir(self, handle: int, at: int) -> Iterator[Entry]:
        folder, listing = self._listings[handle]
        if not at or listing is None:
            listing = await self._tree.listing(folder)
            self._listings[handle] = folder, listing
        return self._tree.entries(folder, listing, at)

    def releasedir(self, handle: int) -> None:
        del self._listings[handle]
