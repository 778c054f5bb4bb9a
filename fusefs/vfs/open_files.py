"""Files open for writing: when their text is complete, and what becomes of it then."""

import errno
import os
import re
import stat
import time
import uuid
from collections import deque
from contextlib import suppress

import trio

from fusefs import names
from fusefs.names import Place, group_and_number
from fusefs.replica.feed import Feed
from fusefs.save.local_files import UNCLOSED, UNFINISHED, Kept, KeptFile
from fusefs.save.outbox import Save, SaveFailed
from fusefs.save.processes import CloseInfo, Process, ProcessTable
from fusefs.save.saving import Saver
from fusefs.vfs.nodes import FILE, Buffer, Fixed, Node, Nodes
from reposix.issue import Key

MOST_BYTES = 64 * 1024 * 1024
_PROC_SECONDS = 0.5
_RESUME_SECONDS = 5.0
_OPEN_FRONTMATTER = re.compile(rb"(---\r?\n((?!---).*\n)*+)?")
_NO_ROOM = "the disk that holds the mount's state was full or failing; save it again"
_KILLED = "the writer was killed before it closed the file; check the text and save it again"


def error(code: int) -> OSError:
    return OSError(code, os.strerror(code))


def creates(place: Place) -> bool:
    """Whether a text saved under this unused name makes an issue or a comment."""
    return names.group_of(place[0]) is not None and names.is_document(place[1])


class Writing:
    def __init__(
        self,
        mountpoint: str,
        feed: Feed,
        saver: Saver,
        kept: Kept,
        nodes: Nodes,
        processes: ProcessTable,
    ) -> None:
        self.open: set[Buffer] = set()
        self.reads: deque[tuple[Key, int, int]] = deque(maxlen=8192)  # With thread and mtime.
        self.stranded: list[Buffer] = []  # Closed, with a text that the disk had no room for.
        self._mountpoint = mountpoint
        self._replica = feed.replica
        self._saver = saver
        self._kept = kept
        self._nodes = nodes
        self._processes = processes
        # Texts refused before their frontmatter ended: who may go on with each, and until when.
        self._begun: dict[Place, tuple[int, float, KeptFile | None]] = {}

    def copy_of(self, key: Key, place: Place) -> Buffer:
        """A node for one writer alone, so that nobody else sees or spoils a half-written text."""
        data, row = bytearray(self._replica.data(key) or b""), self._replica.row(key)
        mtime = row.mtime if row else time.time_ns()
        buffer = Buffer(mode=FILE, mtime=mtime, size=len(data), data=data, place=place, key=key)
        return self._nodes.numbered(buffer, like=key)

    def is_shared(self, node: Node) -> bool:
        """Whether a further writer of this node would spoil another one's text."""
        if not isinstance(node, Buffer) or node.opener is None:
            return False
        return node.file is None or (node.handles > 0 and self._is_new(node))

    def _is_new(self, buffer: Buffer) -> bool:
        file = buffer.file
        return bool(file and self.is_for_tracker(buffer) and not self._kept.read(file))

    def private(self, node: Node, place: Place, flags: int, thread: int) -> Node:
        """What a writer gets in place of the node that a name leads to."""
        if isinstance(node, Fixed) and node.key:
            key = node.key
            if flags & os.O_APPEND and names.number_in(place[1]) != key.number:
                group, _ = group_and_number(key)
                writer = self._processes.process_of(thread)
                key = self._saver.targets.own(group, place[1], writer) or key
            buffer = self.copy_of(key, place)
        elif isinstance(node, Buffer) and self._is_new(node):
            buffer = Buffer(mode=node.mode, mtime=node.mtime, data=bytearray(), place=place)
            self._nodes.numbered(buffer, like=node.subject)
        else:
            return node
        self.resume(buffer, flags, thread)
        return buffer

    def resume(self, buffer: Buffer, flags: int, thread: int) -> None:
        """Let `echo --- > file; echo 'title: x' >> file; ...` add up to one text."""
        pid, until, refusal = self._begun.get(buffer.place, (0, 0.0, None))
        if flags & os.O_APPEND and refusal and self._kept.has(refusal):
            process = self._processes.process_of(thread)
            if pid in (process.pid, process.parent) and trio.current_time() < until:
                buffer.data[:], buffer.refusal = self._kept.read(refusal), refusal
                buffer.size, buffer.author = len(buffer.data), pid

    def start(self, buffer: Buffer, flags: int, thread: int) -> None:
        only_appends = flags & os.O_APPEND and (buffer.appending or not buffer.handles)
        if only_appends and buffer.key is not None and buffer.refusal is None:
            buffer.appending = buffer.appending or uuid.uuid4().hex
        else:
            buffer.appending = ""
        buffer.opener = self._processes.process_of(thread)
        buffer.holder = buffer.opener.pid
        buffer.handles += 1
        self.open.add(buffer)
        if flags & os.O_TRUNC:
            self.resize(buffer, 0)

    def write(self, buffer: Buffer, offset: int, data: bytes) -> None:
        if offset + len(data) > MOST_BYTES:
            raise error(errno.EFBIG)
        buffer.data.extend(bytes(max(offset - len(buffer.data), 0)))
        buffer.data[offset : offset + len(data)] = data
        self._touch(buffer)

    def resize(self, buffer: Buffer, size: int) -> None:
        self.write(buffer, size, b"")
        del buffer.data[size:]
        buffer.size, buffer.appending = size, ""

    def _touch(self, buffer: Buffer) -> None:
        buffer.size, buffer.mtime = len(buffer.data), time.time_ns()
        buffer.is_dirty, buffer.failure = True, 0

    def is_for_tracker(self, buffer: Buffer) -> bool:
        file = buffer.file
        return file is None or (self._kept.has(file) and creates(file.place))

    async def flush(self, buffer: Buffer) -> None:
        """One descriptor is closed. Shells and forks close copies of it long before the end."""
        async with buffer.lock:
            if buffer.is_dirty and self.is_for_tracker(buffer):
                closing = await self._closing(buffer)
                buffer.was_killed |= closing.was_killed
                if self._is_early(buffer, closing):
                    if closing.writing_child and not closing.open_descriptors:
                        buffer.holder = closing.writing_child
                    self._set_aside(buffer)
                    return
            await self.complete(buffer)

    async def sync(self, buffer: Buffer) -> None:
        async with buffer.lock:
            buffer.is_dirty |= buffer.failure == errno.EIO
            if buffer.data or not self.is_for_tracker(buffer):
                await self.complete(buffer)

    async def release(self, buffer: Buffer) -> None:
        """The last descriptor is gone. Only a memory map or a misjudged close leaves text."""
        try:
            if buffer.handles == 1 and buffer.is_dirty:
                async with buffer.lock:
                    await self.complete(buffer)
        finally:
            buffer.handles -= 1
            if not buffer.handles:
                self.open.discard(buffer)
                buffer.was_killed, buffer.failure = False, 0
                if buffer.is_dirty and buffer.data and self.is_for_tracker(buffer):
                    self.stranded.append(buffer)

    def keep_stranded(self) -> None:
        with suppress(OSError):
            while self.stranded:
                buffer = self.stranded[0]
                if buffer.is_dirty:
                    self._kept.refuse(buffer.place, bytes(buffer.data), _NO_ROOM)
                self._kept.remove(buffer.unfinished)
                del self.stranded[0]

    async def _closing(self, buffer: Buffer) -> CloseInfo:
        if buffer.holder:
            path = f"{self._mountpoint}/{names.spelled(buffer.place)}"
            with trio.move_on_after(_PROC_SECONDS):
                return await trio.to_thread.run_sync(
                    self._processes.inspect_close, buffer.holder, path, abandon_on_cancel=True
                )
        return CloseInfo(writing_child=0)

    def _is_early(self, buffer: Buffer, closing: CloseInfo) -> bool:
        if not buffer.data and closing.writing_child is not None:
            return True
        # Each other file that the process has open under this name accounts for one descriptor.
        twins = [b for b in self.open if (b.place, b.holder) == (buffer.place, buffer.holder)]
        return closing.open_descriptors >= max(sum(twin.handles for twin in twins), 1) or (
            closing.open_descriptors > 0 and not buffer.data
        )

    def _set_aside(self, buffer: Buffer) -> None:
        """Put an unfinished text on disk, in case the mount dies before the rest comes."""
        if buffer.unfinished:
            self._kept.store(buffer.unfinished, bytes(buffer.data))
        elif buffer.data:
            place = UNFINISHED, str(buffer.id)
            buffer.unfinished = self._kept.add(place, bytes(buffer.data), source=buffer.place)

    def store(self, buffer: Buffer, *, with_data: bool = True) -> None:
        file = buffer.file
        if file and self._kept.has(file):
            file.mode, file.mtime = stat.S_IMODE(buffer.mode), buffer.mtime
            file.is_spare &= not with_data
            durable = with_data and names.is_document(file.name)
            self._kept.store(file, bytes(buffer.data) if with_data else None, durable=durable)

    async def complete(self, buffer: Buffer) -> None:
        if buffer.is_dirty:
            buffer.is_dirty = False
            try:
                if self.is_for_tracker(buffer) and (buffer.data or buffer.key):
                    await self._save(buffer)
                else:
                    self.store(buffer)
            except BaseException:
                buffer.is_dirty = True  # It is on neither the tracker nor the disk.
                raise
            self._kept.remove(buffer.unfinished)
            buffer.unfinished = None
        if buffer.failure:
            raise error(buffer.failure)

    async def _save(self, buffer: Buffer) -> None:
        process = buffer.opener or self._processes.process_of(0)
        save = self.request(buffer.place, buffer.key, bytes(buffer.data), process, buffer.appending)
        earlier = buffer.refusal
        if buffer.was_killed:
            key, buffer.failure, buffer.refusal = None, errno.EIO, self._refuse(save, _KILLED)
        else:
            key, buffer.failure, buffer.refusal = await self.submit(save)
        if earlier and earlier is not buffer.refusal and self._was_beginning(earlier, save.data):
            self._kept.withdraw(earlier)
        self._begun.pop(buffer.place, None)
        if buffer.failure == errno.EINVAL and _OPEN_FRONTMATTER.fullmatch(save.data):
            until = trio.current_time() + _RESUME_SECONDS
            self._begun[buffer.place] = buffer.author or process.pid, until, buffer.refusal
        if key:
            self.hand_over(buffer, key, buffer.place)
        elif not buffer.failure:
            if buffer.file is None:
                self.vacate(buffer.place)
                buffer.file = self._kept.add(buffer.place, b"")
            self.store(buffer)
        elif buffer.file:
            self._fail_new_file(buffer, buffer.file)

    def _was_beginning(self, refusal: KeptFile, data: bytes) -> bool:
        return self._kept.has(refusal) and data.startswith(self._kept.read(refusal))

    def _fail_new_file(self, buffer: Buffer, file: KeptFile) -> None:
        """The name goes, unless it holds an earlier draft. The writer may yet write more."""
        if not self._kept.read(file):
            self._kept.remove(file)
        self._nodes.retire(buffer)
        buffer.file = None

    def hand_over(self, buffer: Buffer, key: Key, place: Place) -> None:
        """A kept file has become an issue or comment. What is still written to it goes there."""
        self._kept.remove(buffer.file)
        self._nodes.retire(buffer)
        buffer.file, buffer.key, buffer.place = None, key, place
        self.vacate(place)

    def vacate(self, place: Place) -> None:
        """Free a name. Whoever is still writing a new text under it goes on alone."""
        file = self._kept.at(place)
        for buffer in self.open if file and creates(place) else ():
            if buffer.file is file:
                self._nodes.retire(buffer)
                buffer.file = None
        self._kept.remove(file)

    def request(
        self, place: Place, key: Key | None, data: bytes, process: Process, copy: str = ""
    ) -> Save:
        group = group_and_number(key)[0] if key else names.group_of(place[0])
        assert group is not None
        if key and names.group_of(place[0]) is None:
            place = names.place_of(key)
        reads = tuple((thread, mtime) for read, thread, mtime in self.reads if read == key)
        return Save(
            place, group, key, data, process, copy, reads, self._kept.has_refused(place, data)
        )

    async def submit(self, save: Save) -> tuple[Key | None, int, KeptFile | None]:
        """What the text went to, or else the errno and the kept text; neither for a draft."""
        try:
            key = await self._saver.save(save)
        except SaveFailed as failed:
            return None, failed.code, self._refuse(save, str(failed), failed.merge)
        if key:
            self._kept.arrived(save.place, save.data, "the same text has been saved since")
        return key, 0, None

    def _refuse(self, save: Save, cause: str, merge: bytes | None = None) -> KeptFile:
        return self._kept.refuse(save.place, save.data, cause, merge)

    def unsaved(self) -> list[Buffer]:
        return [buffer for buffer in self.open if buffer.is_dirty and self.is_for_tracker(buffer)]

    def abandon(self) -> None:
        """The mount is ending with files still open."""
        self.keep_stranded()
        for buffer in self.open:
            with suppress(OSError):  # A full disk must not keep the mount from ending.
                self._abandon(buffer)

    def _abandon(self, buffer: Buffer) -> None:
        if buffer.is_dirty and buffer.data and self.is_for_tracker(buffer):
            self._kept.refuse(buffer.place, bytes(buffer.data), UNCLOSED)
            self._kept.remove(buffer.unfinished)
        elif buffer.is_dirty:
            self.store(buffer)
