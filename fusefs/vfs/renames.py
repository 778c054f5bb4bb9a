"""Renames, which are how most programs save."""

import errno
import logging
from dataclasses import dataclass, field

import trio

from fusefs import names
from fusefs.names import Place, group_and_number
from fusefs.replica.feed import Feed
from fusefs.save.local_files import Kept
from fusefs.save.outbox import Save
from fusefs.save.processes import ProcessTable
from fusefs.vfs.nodes import Buffer, Folder, Node
from fusefs.vfs.open_files import Writing, creates, error
from fusefs.vfs.removals import Removals
from fusefs.vfs.tree import Caches, Tree, is_link_folder
from reposix.issue import Key

log = logging.getLogger(__name__)

_LOCKED_SECONDS = 0.1
_RETRY_SECONDS = 10.0


@dataclass
class _Job:
    source: Place
    target: Place
    data: bytes
    target_existed: bool
    done: trio.Event = field(default_factory=trio.Event)
    key: Key | None = None
    failure: int = errno.EIO
    expires: float = float("inf")


class Renaming:
    """The kernel locks the folder for a whole rename, which would let a slow save block it.

    But it repeats a call once that fails with ESTALE, and walks the path again first, unlocked.
    So a slow save answers ESTALE, makes the caller wait in that walk, and gives the repeated call
    its result.
    """

    def __init__(
        self,
        feed: Feed,
        kept: Kept,
        removals: Removals,
        tree: Tree,
        writing: Writing,
        caches: Caches,
        processes: ProcessTable,
        nursery: trio.Nursery,
    ) -> None:
        self.parked: dict[int, _Job] = {}  # By the calling thread.
        self.running = 0
        self._replica = feed.replica
        self._kept = kept
        self._removals = removals
        self._tree = tree
        self._writing = writing
        self._caches = caches
        self._processes = processes
        self._nursery = nursery

    async def wait(self, thread: int, place: Place | None = None) -> None:
        """Hold a thread here until its save is done. It must find the names as it left them."""
        job = self.parked[thread]
        await job.done.wait()
        if trio.current_time() > job.expires:
            self.parked.pop(thread, None)
        elif place == job.target and not job.target_existed:
            raise error(errno.ENOENT)

    async def rename(self, old: Folder, name: str, new: Folder, new_name: str, thread: int) -> None:
        source, target = (old.path, name), (new.path, new_name)
        node = await self._tree.find(old, name)
        if node is None:
            raise error(errno.ENOENT)
        if self._tree.is_built_in(target):
            raise error(errno.EPERM)
        if isinstance(node, Buffer) and node.file:
            await self._move_kept(node, new, target, thread)
        elif key := self._tree.key_at(source):
            await self._move_away(node, key, source, target)
        else:
            raise error(errno.EPERM)

    async def _move_away(self, node: Node, key: Key, source: Place, target: Place) -> None:
        """An editor makes its backup. The issue comes back if nothing takes its place."""
        group, number = group_and_number(key)
        is_alias = names.number_in(source[1]) != number
        if self._tree.key_at(target) or (
            is_link_folder(target[0]) and names.is_document(target[1])
        ):
            raise error(errno.EPERM)
        if is_alias and source[0] == target[0] and creates(target):
            self._writing.vacate(target)
            self._replica.move_alias(group, source[1], target[1])
            return
        data = self._replica.data(key) or b""
        if is_link_folder(source[0]):
            self._kept.add(target, data, is_spare=True)
            self._removals.hide(source)
        else:
            self._kept.add(target, data, is_spare=True, mtime=node.mtime)
            self._removals.hide(source if is_alias else key)
            self._tree.withdraw(key, data)
        self._tree.drop_name(target)

    async def _move_kept(self, buffer: Buffer, folder: Folder, target: Place, thread: int) -> None:
        assert buffer.file is not None
        key = self._tree.key_at(target)
        if key is None and not creates(target):
            self._move(buffer, target)
            return
        if buffer.file.is_link:
            raise error(errno.EPERM)
        is_unwritten = not buffer.data and (buffer.handles > 0 or key is None)
        is_put_back = key and buffer.file.is_spare and bytes(buffer.data) == self._replica.data(key)
        if is_unwritten or is_put_back:
            await self._removals.restore(key or target, target)
        else:
            key = await self._saved(buffer, folder, target, key, thread)
        if key is None:
            self._move(buffer, target)
            return
        self._writing.hand_over(buffer, key, target)
        self._tree.drop_name(target)  # The kernel may have moved a long-lived entry there.

    def _move(self, buffer: Buffer, target: Place) -> None:
        if buffer.file and self._kept.has(buffer.file):
            self._writing.vacate(target)
            self._kept.move(buffer.file, target)
        buffer.place = target

    async def _saved(
        self, buffer: Buffer, folder: Folder, target: Place, key: Key | None, thread: int
    ) -> Key | None:
        data = bytes(buffer.data)
        job = self.parked.pop(thread, None)
        if job is None or (job.source, job.target, job.data) != (buffer.place, target, data):
            existed = await self._tree.find(folder, target[1]) is not None
            job = _Job(buffer.place, target, data, existed)
            save = self._writing.request(target, key, data, self._processes.process_of(thread))
            self.running += 1
            self._nursery.start_soon(self._run, job, save)
            with trio.move_on_after(_LOCKED_SECONDS if thread else float("inf")):
                await job.done.wait()
            if not job.done.is_set() or job.failure == errno.ESTALE:
                self.parked[thread] = job
                self._caches.drop_attributes(folder.id)
                raise error(errno.ESTALE)
        await job.done.wait()
        if job.failure:
            raise error(job.failure)
        if job.key:
            buffer.is_dirty = buffer.data != data
        return job.key

    async def _run(self, job: _Job, save: Save) -> None:
        try:
            await self._removals.restore(save.key or job.target, job.target)
            job.key, job.failure, _ = await self._writing.submit(save)
        except Exception:
            log.exception("a save failed")  # The caller still has its file, and is told.
        finally:
            job.expires = trio.current_time() + _RETRY_SECONDS
            job.done.set()
            self.running -= 1
