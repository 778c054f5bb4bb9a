"""The tracker's issues and comments on disk, with the earlier versions that saves start from."""

import sqlite3
import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import closing
from datetime import datetime
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import msgspec

from fusefs.names import group_and_number
from fusefs.replica import indexing, schema, work_queue
from fusefs.replica.aliases import Aliases
from reposix.issue import Comment, Content, Gone, Issue, Item, Key, State, key_of
from reposix.markdown import RENDERING_VERSION, render_item
from reposix.stored_issues import StoredIssues, stored_as_json
from reposix.tracker import TrackerInfo, is_outdated

T = TypeVar("T")

MAX_NUMBER = 2**63 - 1  # SQLite holds no larger integer.
_MAX_VERSIONS = 30
_HISTORY_NS = 30 * 24 * 3600 * 10**9
_AT_KEY = "grp = ? AND number = ?"
_SHOWN = "size NOT NULL AND NOT is_outside"
_ARCHIVE = """
INSERT INTO history SELECT grp, number, version, mtime, 0, ?, state
FROM items JOIN texts USING (grp, number)
"""
_decode_item = msgspec.json.Decoder(Item).decode


class ItemRow(NamedTuple):
    """What the replica knows about an issue or comment without reading its text."""

    version: int  # The latest that the replica has seen.
    size: int | None  # Of its file, in bytes. None once the item is deleted.
    mtime: int  # Of its file, in nanoseconds. It grows with every change.
    is_outside: bool  # It is an issue outside the filter, which no folder lists.


class StoredVersion(NamedTuple):
    """One version of an issue or comment, current or earlier, that a save may start from."""

    state: Item  # The issue or comment as it was.
    mtime: int  # The mtime that its file had.
    is_from_replaced_store: bool  # The tracker's store has been replaced since. Column `void`.


class ChangedItem(NamedTuple):
    """An issue or comment that the replica has just added, changed or deleted."""

    key: Key
    old_data: bytes | None  # Its file before the change. None if the item is new.


def is_corruption(error: BaseException) -> bool:
    """Whether an error means that the database file is damaged."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class Replica:
    """One project's issues and comments, in an SQLite file. It implements `LocalState`.

    Mounts on different folders may use the file one after another, so aliases are stored under the
    name `mount`.
    """

    def __init__(self, path: Path, mount: str) -> None:
        self.path = path
        self._mount = mount
        try:
            self._open()
        except sqlite3.DatabaseError as error:
            if not is_corruption(error):
                raise
            self.discard()

    def _open(self) -> None:
        self.path.touch(0o600)
        self._db = sqlite3.connect(self.path)
        schema.prepare(self._db, self.path)
        self.aliases = Aliases(self._db, self._mount)
        self._queue = work_queue.WorkQueue(self._db)
        if self.metadata("rendering", int) != RENDERING_VERSION:
            self._render_again()

    def _render_again(self) -> None:
        """Give files the bytes that this release writes, where another release stored them."""
        texts = self._db.execute("SELECT grp, number, data, state FROM texts")
        changed = [
            (data, group, number)
            for group, number, stored, state in texts
            if (data := render_item(_decode_item(state))) != stored
        ]
        with self._db:
            self._db.executemany(f"UPDATE texts SET data = ? WHERE {_AT_KEY}", changed)
            resize = f"UPDATE items SET size = length(?), mtime = mtime + 1000000 WHERE {_AT_KEY}"
            self._db.executemany(resize, changed)
        self.take((), in_order=True, rendering=RENDERING_VERSION)

    def discard(self) -> None:
        """Start again from an empty file."""
        self._db.close()
        for suffix in ("-wal", "-shm", ""):
            Path(f"{self.path}{suffix}").unlink(missing_ok=True)
        self._open()

    def close(self) -> None:
        self._db.close()

    def _value(self, query: str, *arguments: object) -> Any:
        row = self._db.execute(query, arguments).fetchone()
        return row and row[0]

    def _column(self, query: str, *arguments: object) -> list[Any]:
        return [row[0] for row in self._db.execute(query, arguments)]

    def metadata(self, name: str, shape: type[T]) -> T | None:
        """A value that `take` stored under this name, if any."""
        value = self._value("SELECT value FROM facts WHERE name = ?", name)
        return None if value is None else msgspec.json.decode(value, type=shape)

    def row(self, key: Key) -> ItemRow | None:
        query = f"SELECT version, size, mtime, is_outside FROM items WHERE {_AT_KEY}"
        row = self._db.execute(query, group_and_number(key)).fetchone()
        return row and ItemRow(*row)

    def has(self, key: Key) -> bool:
        return (
            self._value(f"SELECT size FROM items WHERE {_AT_KEY}", *group_and_number(key))
            is not None
        )

    def shows(self, key: Key) -> bool:
        """Whether the item exists and is not an issue outside the filter."""
        row = self.row(key)
        return row is not None and row.size is not None and not row.is_outside

    def _has_issue(self, issue_id: int) -> bool:
        return self.has(Key(issue_id))

    def ever_had(self, key: Key) -> bool:
        """Whether the item exists, was deleted, or existed in a store that was replaced."""
        return bool(
            self.row(key)
            or self._value(f"SELECT 1 FROM history WHERE {_AT_KEY}", *group_and_number(key))
        )

    def data(self, key: Key) -> bytes | None:
        """The item's file as the mount shows it, or None if the item does not exist."""
        data: bytes | None = self._value(
            f"SELECT data FROM texts WHERE {_AT_KEY}", *group_and_number(key)
        )
        return data

    def state(self, key: Key) -> Item | None:
        state = self._value(f"SELECT state FROM texts WHERE {_AT_KEY}", *group_and_number(key))
        return None if state is None else _decode_item(state)

    def numbers(self, group: int, after: int = 0) -> Iterator[int]:
        """The numbers of a group's shown items, in order, from the first one above `after`."""
        query = f"SELECT number FROM items WHERE grp = ? AND number > ? AND {_SHOWN} ORDER BY 1"
        return map(itemgetter(0), self._db.execute(query, (group, after)))

    def commented(self) -> list[int]:
        """The ids of the shown issues that have comments."""
        query = """SELECT DISTINCT grp FROM items WHERE grp > 0 AND size NOT NULL
            AND grp NOT IN (SELECT number FROM items WHERE grp = 0 AND is_outside)"""
        return self._column(query)

    def index(self) -> bytes:
        """The rows of `_INDEX.md`."""
        query = f"SELECT line FROM items WHERE grp = 0 AND {_SHOWN} ORDER BY number"
        return b"".join(self._column(query))

    def issue_ids(self) -> Collection[int]:
        return self._column("SELECT number FROM items WHERE grp = 0 AND size NOT NULL")

    def stored_issues(self) -> StoredIssues[bytes]:
        rows = self._db.execute("SELECT number, state FROM texts WHERE grp = 0")
        return stored_as_json(dict(rows))

    def issue(self, issue_id: int) -> Issue | None:
        state = self.state(Key(issue_id))
        return state if isinstance(state, Issue) else None

    def comments(self, issue_id: int) -> Sequence[Comment]:
        query = "SELECT state FROM texts WHERE grp = ? ORDER BY number"
        return [msgspec.json.decode(state, type=Comment) for state in self._column(query, issue_id)]

    def is_ready(self, issue_id: int, info: TrackerInfo) -> bool:
        return self._queue.is_ready(issue_id, info, time.time())

    def ready(self, info: TrackerInfo, labels: Sequence[str] = ()) -> Iterator[int]:
        """The ready issues with these labels, best first. The replica may change between two."""
        listed: set[int] = set()  # An issue whose priority drops meanwhile would come twice.
        after: work_queue.Place | None = work_queue.START
        while after:
            ids, after = self._queue.page(info, time.time(), after, labels)
            yield from [issue_id for issue_id in ids if issue_id not in listed]
            listed.update(ids)

    def tag_names(self, kind: str) -> list[str]:
        return self._column("SELECT DISTINCT name FROM tags WHERE kind = ? ORDER BY name", kind)

    def tagged(self, kind: str, name: str) -> list[int]:
        query = "SELECT issue FROM tags WHERE kind = ? AND name = ? ORDER BY issue"
        return self._column(query, kind, name)

    def has_tag(self, kind: str, name: str) -> bool:
        return bool(self._value("SELECT 1 FROM tags WHERE kind = ? AND name = ?", kind, name))

    def tags_of(self, issue_id: int, kind: str) -> list[str]:
        return self._column("SELECT name FROM tags WHERE issue = ? AND kind = ?", issue_id, kind)

    def search(self, words: str) -> list[int]:
        """The issues that hold every word, comments included. Safe in another thread."""
        wanted = words.replace('"', " ").casefold().split()
        missing: dict[int, list[str]] = {}
        with closing(sqlite3.connect(self.path)) as db:
            for (state,) in db.execute("SELECT state FROM texts"):
                issue_id, text = indexing.searchable(_decode_item(state))
                missing[issue_id] = [w for w in missing.get(issue_id, wanted) if w not in text]
        return sorted(issue_id for issue_id, left in missing.items() if wanted and not left)

    def versions(self, key: Key, near: int | None) -> list[StoredVersion]:
        """The item's latest versions and those up to number `near`, the oldest first."""
        latest = f"""SELECT * FROM (SELECT rowid FROM history WHERE grp = ?1 AND number = ?2
            AND version <= {{}} ORDER BY version DESC LIMIT {_MAX_VERSIONS})"""
        query = f"""SELECT state, mtime, void FROM history
            WHERE rowid IN ({latest.format(MAX_NUMBER)} UNION {latest.format("?3")})
            ORDER BY rowid"""
        rows = self._db.execute(query, (*group_and_number(key), min(near or 0, MAX_NUMBER)))
        found = [StoredVersion(_decode_item(s), mtime, bool(void)) for s, mtime, void in rows]
        if (row := self.row(key)) and (state := self.state(key)):
            found.append(StoredVersion(state, row.mtime, False))
        return found

    def saves(self, key: Key, owner: str, until: int) -> dict[int, Content]:
        """What `owner` last saved from each version, unless that was after the time `until`."""
        query = f"""SELECT version, content FROM saves
            WHERE {_AT_KEY} AND owner = ? AND at <= ? ORDER BY rowid"""
        rows = self._db.execute(query, (*group_and_number(key), owner, until))
        return {version: msgspec.json.decode(content, type=Content) for version, content in rows}

    def remember_save(self, key: Key, version: int, owner: str, at: int, content: Content) -> None:
        values = (*group_and_number(key), version, owner, at, msgspec.json.encode(content))
        with self._db:
            self._db.execute("DELETE FROM saves WHERE at < ?", (time.time_ns() - _HISTORY_NS,))
            self._db.execute("REPLACE INTO saves VALUES (?, ?, ?, ?, 0, ?, ?)", values)

    def take(
        self, states: Iterable[State], *, in_order: bool, reset: bool = False, **facts: object
    ) -> list[ChangedItem]:
        """Store states, and `facts` for `metadata`, in one transaction. Returns what changed.

        `reset` first moves everything into the history, marked as coming from a replaced store.

        Only states that come `in_order`, from the feed, bring a deleted item back at the same
        version, or move an unchanged issue across the filter. The answer to a save is not in order:
        it can arrive after the feed has reported a later delete.
        """
        now = time.time_ns()
        with self._db:
            if reset:
                self._archive_all(now)
            changed = [one for state in states for one in self._take(state, in_order, now)]
            if changed:
                self._db.execute("DELETE FROM history WHERE at < ?", (now - _HISTORY_NS,))
            rows = [(name, msgspec.json.encode(value)) for name, value in facts.items()]
            self._db.executemany("REPLACE INTO facts VALUES (?, ?)", rows)
        return changed

    def _archive_all(self, now: int) -> None:
        self._db.execute(_ARCHIVE, (now,))
        self._db.execute("UPDATE history SET void = 1")
        for table in ("items", "texts", "tags", "saves", "aliases"):
            self._db.execute(f"DELETE FROM {table}")
        self._queue.clear()

    def _take(self, state: State, in_order: bool, now: int) -> Iterator[ChangedItem]:
        key = key_of(state)
        held = self.row(key)
        if is_outdated(state, held.version if held else None, self._has_issue):
            return
        if isinstance(state, Gone):
            if held or state.version:
                yield from self._mark_deleted(key, state.version, now)
            return
        if held and held.size is None and held.version == state.version and not in_order:
            return
        data, before = render_item(state), self.data(key) if held else None
        is_outside = isinstance(state, Issue) and state.is_outside
        if held and data == before:
            if held.is_outside == is_outside or not in_order:
                return
            self._remove_text(key)
            mtime = held.mtime
        else:
            if before is not None:
                self._archive(key, now)
            mtime = max(now, held.mtime + 10**6) if held else self._first_mtime(state, now)
        line = indexing.index_line(state) if isinstance(state, Issue) else None
        values = (*group_and_number(key), state.version, len(data), mtime, line, is_outside)
        self._db.execute("REPLACE INTO items VALUES (?, ?, ?, ?, ?, ?, ?)", values)
        encoded = msgspec.json.encode(state)
        text = (*group_and_number(key), data, encoded)
        self._db.execute("INSERT INTO texts VALUES (?, ?, ?, ?)", text)
        if isinstance(state, Issue):
            self._db.executemany("REPLACE INTO tags VALUES (?, ?, ?)", indexing.tags_of(state))
            self._queue.put(state)
        yield ChangedItem(key, before)
        if held and held.is_outside and not is_outside:
            yield ChangedItem(key, None)  # Its name was free until now.

    def _first_mtime(self, item: Item, now: int) -> int:
        if self.ever_had(key_of(item)):
            return now  # The replaced store may have had other bytes under the same date.
        try:
            seconds = datetime.fromisoformat(item.updated_at).timestamp()
        except ValueError:
            return now
        return min(max(int(seconds * 1000), 0) * 10**6, now)

    def _archive(self, key: Key, now: int) -> None:
        """Move an item's current text into the history."""
        self._db.execute(f"{_ARCHIVE} WHERE {_AT_KEY}", (now, *group_and_number(key)))
        self._remove_text(key)

    def _remove_text(self, key: Key) -> None:
        self._db.execute(f"DELETE FROM texts WHERE {_AT_KEY}", group_and_number(key))
        if key.comment_id is None:
            self._db.execute("DELETE FROM tags WHERE issue = ?", (key.issue_id,))
            self._queue.remove(key.issue_id)

    def _mark_deleted(self, key: Key, version: int, now: int) -> Iterator[ChangedItem]:
        before = self.data(key)
        self._archive(key, now)
        values = (*group_and_number(key), version, now)
        self._db.execute("REPLACE INTO items VALUES (?, ?, ?, NULL, ?, NULL, 0)", values)
        if before is not None:
            yield ChangedItem(key, before)
        if key.comment_id is None:
            for comment in self.comments(key.issue_id):
                yield from self._mark_deleted(key_of(comment), comment.version, now)
