"""The name space: what each folder holds, and which node a name leads to."""

import sqlite3
import stat
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from typing import Protocol
from urllib.parse import unquote

from fusefs import names
from fusefs.names import (
    ISSUE_GROUP,
    ISSUES,
    OWN,
    REJECTED,
    FolderPath,
    Place,
    key_in,
)
from fusefs.replica.database import Changed
from fusefs.replica.feed import Feed
from fusefs.save.local_files import Kept, KeptFile
from fusefs.vfs.nodes import FILE, FOLDER, LINK, READ_ONLY, ROOT, Buffer, Fixed, Folder, Node, Nodes
from fusefs.vfs.readme import guide
from fusefs.vfs.removals import Removals
from fusefs.vfs.report import Report, as_json, as_text
from reposix.issue import Key

Listing = Sequence[int | str]  # A number stands for the link to that issue.
Entry = tuple[bytes, Node, int]  # With the offset of what follows it.

_DOTS = (b".", b"..")
_LISTED = 1 << 62  # The first offset of a `Listing`.
_TAGS = ("status", "labels", "assignees")
# `rm -r` goes in this order, and so meets what it cannot remove before any kept text.
_TOP_FILES = ("README.md", "_INDEX.md")
_TOP_FOLDERS = ("issues", "comments", *_TAGS, "ready", "search", ".reposix")
_INDEX: Place = ((), "_INDEX.md")
_INDEX_HEAD = b"| id | status | assignee | labels | title |\n|---|---|---|---|---|\n"


class Caches(Protocol):
    """The kernel's."""

    def drop_name(self, folder: int, name: str) -> None:
        """Soon, since the kernel may have the folder locked."""

    def drop_attributes(self, node: int) -> None:
        """At once."""

    async def dropped(self) -> None:
        """Wait a short while for the names dropped so far."""


def is_link_folder(path: FolderPath) -> bool:
    return path == ("ready",) or (len(path) == 2 and path[0] in (*_TAGS, "search"))


class Tree:
    def __init__(
        self,
        feed: Feed,
        kept: Kept,
        removals: Removals,
        caches: Caches,
        report: Callable[[], Report],
    ) -> None:
        self._feed = feed
        self._replica = feed.replica
        self._kept = kept
        self._hidden = removals.hidden
        self._caches = caches
        self._changed_at = time.time_ns()
        self._generators: dict[Place, Callable[[], bytes]] = {
            ((), "README.md"): lambda: guide(feed.info),
            _INDEX: lambda: _INDEX_HEAD + self._replica.index(),
            (OWN, "status"): lambda: as_text(report()).encode(),
            (OWN, "status.json"): lambda: as_json(report()).encode(),
        }
        self._generated: dict[Place, tuple[bytes, int]] = {}
        self.nodes = Nodes(Folder(path=(), mode=FOLDER, mtime=self._changed_at, lasting=True))
        feed.watchers.append(self)

    def key_at(self, place: Place) -> Key | None:
        """The issue or comment that a save under this name goes to, hidden or not."""
        path, name = place
        group = ISSUE_GROUP if is_link_folder(path) else names.group_of(path)
        if group is None:
            return None
        number = names.number_in(name)
        key = key_in(group, number) if number else None
        if key and self._replica.has(key):
            return key
        if is_link_folder(path):
            return key if key and self._replica.ever_had(key) else None
        return self._replica.alias(group, name)

    def is_built_in(self, place: Place) -> bool:
        return place in self._generators

    async def find(self, folder: Folder, name: str) -> Node | None:
        place = folder.path, name
        if file := self._kept.at(place):
            return self.buffer_of(file)
        if place in self._hidden:
            return None
        if place in self._generators:
            return self._generate(place)
        if key := self.key_at(place):
            if not is_link_folder(folder.path):
                return self.version(key)
            is_linked = await self._links_to(folder, key.issue_id)
            return self._link(folder, key.issue_id) if is_linked else None
        path = self._subfolder(folder.path, name)
        return None if path is None else self._folder(path)

    def _subfolder(self, parent: FolderPath, name: str) -> FolderPath | None:
        match parent:
            case ():
                exists = name in self._top_folders()
            case ("comments",):
                number = names.number_in(f"{name}.md")
                if number and self._replica.has(Key(number)):
                    return names.folder_of(number)
                exists = False
            case (kind,) if kind in _TAGS:
                is_status = kind == "status" and name in self._statuses()
                exists = is_status or self._replica.has_tag(kind, name)
            case ("search",):
                exists = not name.startswith(".")  # Tools look for `.git` and the like.
            case _:
                exists = (*parent, name) == REJECTED
        # A folder stays while it has kept files, or they could be neither read nor removed.
        is_in_use = parent and self._kept.within((*parent, name))
        return (*parent, name) if exists or is_in_use else None

    def _top_folders(self) -> list[str]:
        return [name for name in _TOP_FOLDERS if name != "comments" or self._feed.info.comments]

    def _statuses(self) -> list[str]:
        return [names.folder_name(status) for status in self._feed.info.statuses]

    async def listing(self, folder: Folder) -> Listing:
        """All but the issues and comments themselves, which `entries` reads as it goes."""
        kept = [file.name for file in self._kept.within(folder.path)]
        return [*await self._own_entries(folder), *kept]

    async def _own_entries(self, folder: Folder) -> Listing:
        match folder.path:
            case ():
                return [*_TOP_FILES, *self._top_folders()]
            case (".reposix",):
                return ["status", "rejected"]
            case ("comments",):
                return [names.folder_of(number)[1] for number in self._replica.commented()]
            case ("ready",):
                statuses = map(names.folder_name, self._feed.info.ready_statuses)
                unstarted = (n for name in statuses for n in self._replica.tagged("status", name))
                return sorted(filter(self._is_unblocked, unstarted))
            case ("search", words):
                folder.matches = dict.fromkeys(await self._feed.search(unquote(words)))
                return [n for n in folder.matches if self._replica.has(Key(n))]
            case (kind,) if kind in _TAGS:
                always = self._statuses() if kind == "status" else []
                return list(dict.fromkeys(always + self._replica.tag_names(kind)))
            case (kind, name) if kind in _TAGS:
                return self._replica.tagged(kind, name)
        return []

    def entries(self, folder: Folder, listing: Listing, at: int) -> Iterator[Entry]:
        """From offset `at` on, with each node as of now. The caller holds those that it uses."""
        for position in range(at, len(_DOTS)):
            path = folder.path[: len(folder.path) - position]
            node = self._folder(path) if path else self.nodes.by_id[ROOT]
            yield _DOTS[position], node, position + 1
        group = names.group_of(folder.path)
        if group is not None and at < _LISTED:
            yield from self._numbered(group, max(at - len(_DOTS), 0))
        for position in range(max(at - _LISTED, 0), len(listing)):
            entry = listing[position]
            name = entry if isinstance(entry, str) else names.file_name(entry)
            if isinstance(entry, str):
                if listed := self._listed(folder, name):
                    yield name.encode(), listed, _LISTED + position + 1
            elif self._hidden.keys().isdisjoint([(folder.path, name), Key(entry)]):
                yield name.encode(), self._link(folder, entry), _LISTED + position + 1

    def _numbered(self, group: int, after: int) -> Iterator[Entry]:
        """Offsets follow the numbers, so they hold whatever comes and goes meanwhile."""
        current, first = self.nodes.current, len(_DOTS)
        for number in self._replica.numbers(group, after):
            # A plain tuple equals the `Key`, and is much quicker to make in this hot loop.
            node = current.get((number, None) if group == ISSUE_GROUP else (group, number))
            if node is None or node.id != node.ino:
                node = self.version(key_in(group, number), renumber=True)
            if isinstance(node, Fixed):
                yield node.name, node, first + number

    def _listed(self, folder: Folder, name: str) -> Node | None:
        place = folder.path, name
        if file := self._kept.at(place):
            return self.buffer_of(file)
        if place in self._generators:
            # A stand-in, so that a plain `ls` generates nothing. Any use looks the name up again.
            return self.nodes.numbered(Fixed(mode=READ_ONLY, mtime=0, data=b""), like=place)
        path = self._subfolder(folder.path, name)
        return None if path is None else self._folder(path)

    async def _links_to(self, folder: Folder, number: int) -> bool:
        key = Key(number)
        if key in self._hidden or not self._replica.has(key):
            return False
        if folder.path == ("ready",):
            return self._has_status(number, self._feed.info.ready_statuses) and (
                self._is_unblocked(number)
            )
        if folder.path[0] in _TAGS:
            return folder.path[1] in self._replica.tags_of(number, folder.path[0])
        if folder.matches is None:
            await self._own_entries(folder)
        return number in (folder.matches or ())

    def _has_status(self, number: int, statuses: Sequence[str]) -> bool:
        """True also for an issue that does not exist."""
        return set(self._replica.tags_of(number, "status")) <= set(map(names.folder_name, statuses))

    def _is_unblocked(self, number: int) -> bool:
        blockers = self._replica.tags_of(number, "blockers")
        return all(self._has_status(int(n), self._feed.info.closed_statuses) for n in blockers)

    def _known(self, subject: Hashable, make: Callable[[], Node]) -> Node:
        if (node := self.nodes.current.get(subject)) is None:
            node = make()
            node.subject = subject
            self.nodes.numbered(node)
        return node

    def _folder(self, path: FolderPath) -> Node:
        node = self._known(path, lambda: Folder(path=path, mode=FOLDER, mtime=0))
        if issue_id := names.group_of(path):
            node.lasting = self._replica.has(Key(issue_id))
        else:
            node.lasting = len(path) == 1 or path == REJECTED
        if not node.lasting or not node.mtime:
            node.mtime = self._changed_at
        return node

    def _link(self, folder: Folder, number: int) -> Node:
        target = f"{'../' * len(folder.path)}issues/{names.file_name(number)}".encode()
        return self._known(
            (folder.path, number),
            lambda: Fixed(mode=LINK, mtime=self._changed_at, size=len(target), data=target),
        )

    def _generate(self, place: Place) -> Node:
        data, mtime = self._generated.get(place, (None, 0))
        if data is None or place != _INDEX:
            fresh = self._generators[place]()
            if fresh != data:
                data, mtime = self._generated[place] = fresh, time.time_ns()
        node = self.nodes.current.get(place)
        if node and node.mtime != mtime:
            self.nodes.retire(node)
        size = len(data or b"")
        return self._known(place, lambda: Fixed(mode=READ_ONLY, mtime=mtime, size=size, data=data))

    def version(self, key: Key, *, renumber: bool = False) -> Node | None:
        """With `renumber`, a node that had to take a spare id makes way for one with its own."""
        node = self.nodes.current.get(key)
        if node and not (renumber and node.ino not in self.nodes.by_id):
            return node
        row = self._replica.row(key)
        if row is None or row.size is None or key in self._hidden:
            return None
        if isinstance(node, Fixed):
            node.data = self._replica.data(key)
            self.nodes.retire(node)
        name = names.file_name(key.number).encode()
        return self.nodes.numbered(
            Fixed(
                subject=key,
                key=key,
                name=name,
                mode=FILE,
                mtime=row.mtime,
                size=row.size,
                lasting=True,
            )
        )

    def buffer_of(self, file: KeptFile) -> Buffer:
        def load() -> Buffer:
            data = bytearray(self._kept.read(file))
            mode = LINK if file.is_link else stat.S_IFREG | file.mode
            return Buffer(
                mode=mode, mtime=file.mtime, size=len(data), data=data, place=file.place, file=file
            )

        node = self._known(file.id, load)
        assert isinstance(node, Buffer)
        return node

    def withdraw(self, key: Key, data: bytes | None) -> None:
        """The name stops leading to the node that the kernel has, which goes on holding `data`."""
        node = self.nodes.current.get(key)
        if isinstance(node, Fixed):
            node.data = data
            self.nodes.retire(node)
            self.drop_name(names.place_of(key))

    def drop_name(self, place: Place) -> None:
        folder = self.nodes.current.get(place[0]) if place[0] else self.nodes.by_id[ROOT]
        if folder:
            self._caches.drop_name(folder.id, place[1])

    def changed(self, changes: Sequence[Changed]) -> None:
        self._changed_at = time.time_ns()
        self._generated.pop(_INDEX, None)
        for key, before in changes:
            if before is None:
                self._make_room(key)
                continue
            self.withdraw(key, before)
            comments = names.folder_of(key.issue_id)
            if key.comment_id is None and comments in self.nodes.current:
                self._close_comments(key, comments)
        for path in {ISSUES, ("ready",), *(names.place_of(key)[0] for key, _ in changes)}:
            if folder := self.nodes.current.get(path):
                self._touch(folder)

    def _touch(self, folder: Node) -> None:
        folder.mtime = max(time.time_ns(), folder.mtime + 1)
        self._caches.drop_attributes(folder.id)

    def _close_comments(self, issue: Key, comments: FolderPath) -> None:
        if not self._replica.has(issue):
            self.drop_name((comments[:1], comments[1]))

    def _make_room(self, key: Key) -> None:
        """Move a draft aside that has the name of something new on the tracker."""
        file = self._kept.at(names.place_of(key))
        node = file and self.nodes.current.get(file.id)
        if file and not (isinstance(node, Buffer) and node.handles):
            if data := self._kept.read(file):
                cause = f"{key.noun} {key.number} now has this name; use another"
                self._kept.refuse(file.place, data, cause)
            self._kept.remove(file)

    def emptying(self) -> None:
        self._generated.pop(_INDEX, None)
        for node in list(self.nodes.current.values()):
            if isinstance(node, Fixed) and node.key:
                data = None
                with suppress(sqlite3.Error):
                    data = self._replica.data(node.key)
                self.withdraw(node.key, data)
            elif isinstance(node, Folder):
                self._touch(node)
                if names.group_of(node.path):
                    self.drop_name((node.path[:1], node.path[1]))
