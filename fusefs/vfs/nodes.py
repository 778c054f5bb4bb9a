"""What the kernel holds references to, and the count of those references."""

import itertools
import stat
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import trio

from fusefs.names import FolderPath, Place, digest
from fusefs.save.local_files import KeptFile
from fusefs.save.processes import Process
from reposix.issue import Key

ROOT = 1
FOLDER = stat.S_IFDIR | 0o755
FILE = stat.S_IFREG | 0o644
READ_ONLY = stat.S_IFREG | 0o444
LINK = stat.S_IFLNK | 0o777

_ISSUE_INODES = 1 << 61
_OTHER_INODES = 1 << 62


@dataclass(eq=False, slots=True, kw_only=True)
class Node:
    """`id` is the kernel's handle. `ino` is what `stat` shows, and stays the same for a name."""

    mode: int
    mtime: int
    size: int = 0
    subject: Hashable = None  # What it stands for. The table holds one node for each.
    lasting: bool = False  # The kernel may remember its name until told otherwise.
    id: int = 0
    ino: int = 0
    lookups: int = 0
    reply: Any = None  # The adapter's own cache.

    @property
    def is_settled(self) -> bool:
        """The kernel may remember its attributes."""
        return self.lasting or not isinstance(self, Folder)


@dataclass(eq=False, slots=True, kw_only=True)
class Folder(Node):
    path: FolderPath
    matches: dict[int, None] | None = None  # Of a search, best first.


@dataclass(eq=False, slots=True, kw_only=True)
class Fixed(Node):
    """Bytes that never change: a link, a generated file, or one version of an issue or comment.

    A new version is a new node, so a program that has the old one open reads it to the end, and
    the kernel's cached pages are never wrong.
    """

    data: bytes | None = None  # None while the replica holds them.
    key: Key | None = None
    name: bytes = b""


@dataclass(eq=False, slots=True, kw_only=True)
class Buffer(Node):
    """Bytes being written: a kept file, or one writer's own copy of an issue or comment."""

    data: bytearray
    place: Place
    file: KeptFile | None = None
    key: Key | None = None
    opener: Process | None = None
    holder: int = 0  # The opener, or the child that it left the file to.
    author: int = 0  # The process that began the text, if the opener only goes on with it.
    appending: str = ""  # A name of its own, while the writer only adds to the end.
    is_dirty: bool = False
    was_killed: bool = False
    failure: int = 0  # The errno of its last save, until it is written again.
    refusal: KeptFile | None = None
    unfinished: KeptFile | None = None
    handles: int = 0
    lock: trio.Lock = field(default_factory=trio.Lock)


N = TypeVar("N", bound=Node)


def inode_number(subject: Hashable) -> int:
    if isinstance(subject, Key):
        if subject.comment_id is None:
            return _ISSUE_INODES + subject.issue_id
        subject = tuple(subject)
    return _OTHER_INODES + (int(digest(ascii(subject)), 16) >> 3)


class Nodes:
    def __init__(self, root: Folder) -> None:
        root.id = root.ino = ROOT
        root.lookups = 1
        self.by_id: dict[int, Node] = {ROOT: root}
        self.current: dict[Hashable, Node] = {}
        self._spare_ids = itertools.count(ROOT + 1)

    def numbered(self, node: N, like: Hashable = None) -> N:
        """Give a new node its numbers. With `like`, it poses as the node of that subject."""
        node.ino = inode_number(like or node.subject)
        is_free = like is None and node.ino not in self.by_id
        node.id = node.ino if is_free else next(self._spare_ids)
        return node

    def hold(self, node: Node) -> None:
        """Count one reference that the kernel is given."""
        if not node.lookups:
            self.by_id[node.id] = node
            if node.subject is not None:
                self.current[node.subject] = node
        node.lookups += 1

    def forget(self, counts: Sequence[tuple[int, int]]) -> None:
        for node_id, count in counts:
            node = self.by_id[node_id]
            node.lookups -= count
            if node.lookups <= 0 and node_id != ROOT:
                del self.by_id[node_id]
                self.retire(node)

    def retire(self, node: Node) -> None:
        """Its name no longer leads to it."""
        if self.current.get(node.subject) is node:
            del self.current[node.subject]
