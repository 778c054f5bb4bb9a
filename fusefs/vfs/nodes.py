"""The files and folders that the kernel holds references to, and the count of those references."""

import itertools
import os
import stat
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import trio

from fusefs.names import FolderPath, Place, digest
from fusefs.save.local_files import LocalFile
from fusefs.save.processes import Process
from reposix.issue import Key

ROOT = 1
FOLDER = stat.S_IFDIR | 0o755
FILE = stat.S_IFREG | 0o644
READ_ONLY = stat.S_IFREG | 0o444
LINK = stat.S_IFLNK | 0o777

# Every number stays below 2**53, because JavaScript reads an inode number as a double. Each range
# ends where the next begins.
_ISSUE_INODES = 1 << 50
_FALLBACK_IDS = 1 << 51
_OTHER_INODES = 1 << 52


def os_error(code: int) -> OSError:
    return OSError(code, os.strerror(code))


@dataclass(eq=False, slots=True, kw_only=True)
class Node:
    """A file, link or folder as the kernel knows it.

    Several nodes can share one inode number, such as two versions of an issue, but each has its own
    `id`.
    """

    mode: int
    mtime: int  # In nanoseconds.
    size: int = 0
    subject: Hashable = None  # What the node shows, such as a `Key` or a folder's path.
    name_is_cacheable: bool = False  # The kernel may cache its name until it is told otherwise.
    id: int = 0  # The number by which the kernel's requests name the node.
    ino: int = 0  # The inode number that `stat` shows. It stays the same from version to version.
    lookups: int = 0  # How many references the kernel holds.
    cached_reply: Any = None  # The session's encoded directory entry, saved for the next listing.
    owner: tuple[int, int] | None = None  # The user and group that made it, if it is a new file.
    turned_away: tuple[int, ...] = ()  # The threads whose open of this node got ESTALE.

    @property
    def attributes_are_cacheable(self) -> bool:
        """Whether the kernel may cache the node's attributes until it is told otherwise."""
        return self.name_is_cacheable or not isinstance(self, Folder)


@dataclass(eq=False, slots=True, kw_only=True)
class Folder(Node):
    """A folder of the mount. `Tree` works out what it holds."""

    path: FolderPath
    matches: dict[int, None] | None = None  # In a search folder, the issue ids found, best first.


@dataclass(eq=False, slots=True, kw_only=True)
class ImmutableFile(Node):
    """A node whose bytes never change: a link, a generated file, or one version of an item.

    A new version is a new node. So a program that has the old version open reads it to the end, and
    the kernel's cached pages are never wrong.
    """

    data: bytes | None = None  # None for an item's current version, which the replica holds.
    key: Key | None = None  # The item that this is a version of, if any.
    name: bytes = b""  # That item's file name.


@dataclass(eq=False, slots=True, kw_only=True)
class WriteBuffer(Node):
    """A node that can be written: a local file, or one writer's private copy of an item."""

    data: bytearray
    place: Place  # The name that it is written under.
    file: LocalFile | None = None  # The local file that it shows, if any.
    key: Key | None = None  # The item that it is a copy of, if any.
    opener: Process | None = None  # The process that last opened it for writing.
    # The pid of the opener, or of the child that it left the file to. 0 if /proc does not show it.
    holder: int = 0
    original: bytes = b""  # The version of the item that it started as a copy of.
    is_written: bool = False  # Something has been written since it was opened.
    is_redirected: bool = False  # A descriptor was closed before that, as a shell does for `>`.
    only_appends: bool = False  # It was last opened with O_APPEND.
    is_swapped: bool = False  # Its text was replaced after the kernel had learned its size.
    may_be_killed: bool = False  # Its last descriptor was closed by a writer that cannot be seen.
    author: int = 0  # The pid of the process that began the text, if the opener only adds to it.
    append_id: str = ""  # A random name while the writer has only appended. Otherwise empty.
    is_dirty: bool = False  # It has changed since it was last saved or stored.
    was_killed: bool = False  # The writer was killed, so the text may be incomplete.
    failure: int = 0  # The errno of its last save, until it is written again.
    refusal: LocalFile | None = None  # Where its text was kept, if its last save failed.
    unfinished: LocalFile | None = None  # A copy on disk of the text so far, in case of a crash.
    handles: int = 0  # How many times it is open for writing.
    lock: trio.Lock = field(default_factory=trio.Lock)  # Held while it is being saved.


N = TypeVar("N", bound=Node)


class NodeTable:
    """The nodes that the kernel holds references to, found by id or by subject."""

    def __init__(self, root: Folder) -> None:
        root.id = root.ino = ROOT
        root.lookups = 1
        self.by_id: dict[int, Node] = {ROOT: root}
        self.current: dict[Hashable, Node] = {}  # The node that each subject now leads to.
        self._fallback_ids = itertools.count(_FALLBACK_IDS)
        self._hashes: dict[int, int] = {}  # For each hashed inode number, its subject's whole hash.

    def _inode_number(self, subject: Hashable) -> int:
        """A number that no other subject has. All mounts agree on it unless hashes collide."""
        if isinstance(subject, Key):
            if subject.comment_id is None and subject.issue_id < _FALLBACK_IDS - _ISSUE_INODES:
                return _ISSUE_INODES + subject.issue_id
            subject = tuple(subject)
        whole = candidate = int(digest(ascii(subject)), 16)
        while self._hashes.setdefault(_OTHER_INODES + candidate % _OTHER_INODES, whole) != whole:
            candidate += 1
        return _OTHER_INODES + candidate % _OTHER_INODES

    def assign_ids(self, node: N, like: Hashable = None) -> N:
        """Set a new node's `ino` and `id`. With `like`, it gets that subject's inode number.

        The id equals the inode number where that is free, which saves the kernel a `getattr`.
        """
        node.ino = self._inode_number(like or node.subject)
        is_free = like is None and node.ino not in self.by_id
        node.id = node.ino if is_free else next(self._fallback_ids)
        return node

    def hold(self, node: Node) -> None:
        """Count one reference that the kernel is given."""
        if not node.lookups:
            self.by_id[node.id] = node
            if node.subject is not None:
                self.current[node.subject] = node
        node.lookups += 1

    def forget(self, counts: Sequence[tuple[int, int]]) -> None:
        """Subtract the references that the kernel gives back, and drop nodes left with none."""
        for node_id, count in counts:
            node = self.by_id[node_id]
            node.lookups -= count
            if node.lookups <= 0 and node_id != ROOT:
                del self.by_id[node_id]
                self.retire(node)

    def retire(self, node: Node) -> None:
        """Stop finding a node by its subject. Programs that have it open can go on using it."""
        if self.current.get(node.subject) is node:
            del self.current[node.subject]
