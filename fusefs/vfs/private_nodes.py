"""Giving each writer a node of its own, so that nobody else sees or spoils a half-written text.

The kernel opens a node that it has looked up before, and a lookup does not say what it is for. In a
sandbox it does not even say who makes it. So a writer that reaches a shared node is turned away
with ESTALE, on which the kernel looks the name up again and repeats the open, once. While that may
happen, every lookup of the file gets a new node, which its caller may read or write. The kernel
asks again each time that it uses such a name, so it never gives one node to two callers.
"""

import errno
import time

import trio

from fusefs import names
from fusefs.names import Place, is_creation_name
from fusefs.replica.database import Replica
from fusefs.save.local_files import LocalFiles
from fusefs.vfs.nodes import FILE, ImmutableFile, Node, NodeTable, WriteBuffer, os_error
from reposix.issue import Key

_RETRY_SECONDS = 30.0


class PrivateNodes:
    """Decides which callers need a private node, and makes those nodes."""

    def __init__(self, replica: Replica, local_files: LocalFiles, nodes: NodeTable) -> None:
        self._replica = replica
        self._local_files = local_files
        self._nodes = nodes
        # The items and names whose open got ESTALE lately, each with the time until which the
        # repeated open may still come. The earliest time is first.
        self._reopening: dict[Key | Place, float] = {}

    def turn_away(self, node: Node) -> OSError:
        """The error for a caller that has reached a node which it must not use."""
        if isinstance(node, WriteBuffer):
            name: Key | Place = node.place
        elif isinstance(node, ImmutableFile) and node.key:
            name = node.key
        else:
            return os_error(errno.EACCES)
        now = trio.current_time()
        self._reopening.pop(name, None)
        self._reopening[name] = now + _RETRY_SECONDS
        while self._reopening[oldest := next(iter(self._reopening))] < now:
            del self._reopening[oldest]
        return os_error(errno.ESTALE)

    def for_lookup(self, node: Node, place: Place) -> Node:
        """The node to answer a lookup with: the one that the name leads to, or a private one."""
        if isinstance(node, ImmutableFile) and node.key:
            until = max(self._reopening.get(node.key, 0.0), self._reopening.get(place, 0.0))
            # A creation name may lead to another item by the time that an open is repeated.
            is_alias = names.number_in(place[1]) != node.key.number
            if is_alias or (until and trio.current_time() < until):
                return self.copy_of(node.key, place)
        elif isinstance(node, WriteBuffer) and self.is_taken(node):
            buffer = WriteBuffer(mode=node.mode, mtime=node.mtime, data=bytearray(), place=place)
            return self._nodes.assign_ids(buffer, like=node.subject)
        return node

    def is_taken(self, buffer: WriteBuffer) -> bool:
        """Whether another writer of this node would spoil the text of the one before.

        That is so for a new issue or comment with no draft stored yet. Other local files are shared
        as on any disk, and no name leads to a private node a second time.
        """
        file = buffer.file
        if buffer.subject is None or buffer.opener is None:
            return False
        if file is None:
            return True
        is_being_created = buffer.handles > 0 and is_creation_name(file.place)
        return is_being_created and self._local_files.has(file) and not self._local_files.read(file)

    def copy_of(self, key: Key, place: Place) -> WriteBuffer:
        """A private copy of an item's current version."""
        buffer = WriteBuffer(mode=FILE, mtime=0, data=bytearray(), place=place)
        self.load(buffer, key)
        return self._nodes.assign_ids(buffer, like=key)

    def load(self, buffer: WriteBuffer, key: Key) -> None:
        """Make a buffer a copy of an item's current version."""
        row = self._replica.row(key)
        buffer.key, buffer.mtime = key, row.mtime if row else time.time_ns()
        buffer.data[:] = buffer.original = self._replica.data(key) or b""
        buffer.size = len(buffer.data)
