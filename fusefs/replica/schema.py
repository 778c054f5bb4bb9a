"""The replica's tables, and the migration from each earlier format."""

import sqlite3
from pathlib import Path

import msgspec

from fusefs.replica.work_queue import WorkQueue
from reposix.errors import NewerFormat
from reposix.issue import Issue

FORMAT = 2  # Format 1 lacked the table `queue` and the column `items.is_outside`.
# In every table, `grp` and `number` are a key as `group_and_number` gives it: issue 7 is (0, 7),
# and its comment 3 is (7, 3). `at` is when the row was written, and `state` is an item as JSON.
_FIRST_SCHEMA = """
BEGIN;
-- How far the feed has read, and what the tracker says about itself. Each value is JSON.
CREATE TABLE facts (name TEXT PRIMARY KEY, value BLOB) WITHOUT ROWID;
-- An `ItemRow` for each item, and an issue's `line` in the index. The texts are kept apart, so that
-- listings are quick. A deleted item keeps its row, with no size.
CREATE TABLE items (
    grp INT, number INT, version INT, size INT, mtime INT, line BLOB, PRIMARY KEY (grp, number)
) WITHOUT ROWID;
-- The current version of each item. `data` is its file.
CREATE TABLE texts (grp INT, number INT, data BLOB, state BLOB, UNIQUE (grp, number));
-- Finds issues by status, label, assignee or custom field. `kind` says which.
CREATE TABLE tags (kind TEXT, name TEXT, issue INT, PRIMARY KEY (kind, name, issue)) WITHOUT ROWID;
CREATE INDEX tags_of_issue ON tags (issue, kind);
-- Earlier versions, each a `StoredVersion`.
CREATE TABLE history (grp INT, number INT, version INT, mtime INT, void INT, at INT, state BLOB);
CREATE INDEX history_of_item ON history (grp, number, version);
CREATE INDEX history_by_age ON history (at);
-- The `content` that a writer (`Save.owner`) last saved from a version. `thread` is not used.
CREATE TABLE saves (
    grp INT, number INT, version INT, owner TEXT, thread INT, at INT, content BLOB,
    UNIQUE (grp, number, version, owner, thread)
);
CREATE INDEX saves_by_age ON saves (at);
-- An `Alias` for each item that was created under the file `name` on a `mount`.
CREATE TABLE aliases (
    mount TEXT, grp INT, name TEXT, number INT, process TEXT, thread INT, text TEXT
);
CREATE INDEX aliases_by_name ON aliases (mount, grp, name);
PRAGMA user_version = 1;
COMMIT;
"""
# One row for each issue that exists. `blocked_by` is JSON, and `lease_end` is in Unix time. An
# issue outside the filter is never ready, but may hold others up.
_QUEUE = (
    """CREATE TABLE queue (
        issue INT PRIMARY KEY, rank INT, created_at TEXT, status TEXT, lease_end REAL,
        parent INT, blocked_by BLOB, has_external_blocker INT, is_outside INT
    ) WITHOUT ROWID""",
    "CREATE INDEX queue_in_order ON queue (status, rank, created_at, issue, lease_end, is_outside)",
)
# Finds the leases that have ended without reading all that is in progress. An index changes no
# format, since every release keeps it up to date.
_LEASES = """CREATE INDEX IF NOT EXISTS queue_of_leases
    ON queue (status, rank, created_at, issue, lease_end, is_outside) WHERE lease_end NOT NULL"""


def prepare(db: sqlite3.Connection, path: Path) -> None:
    """Bring a new or an older file to today's format. A newer file is closed and refused."""
    [found] = db.execute("PRAGMA user_version").fetchone()
    if found > FORMAT:
        db.close()
        raise NewerFormat(f"the replica {path}", found, FORMAT)
    db.execute("PRAGMA journal_mode = WAL")
    db.execute("PRAGMA synchronous = NORMAL")
    if found < 1:
        db.executescript(_FIRST_SCHEMA)
    if found < 2:
        _add_queue(db)
    db.execute(_LEASES)


def _add_queue(db: sqlite3.Connection) -> None:
    """Migrate from format 1, in one transaction."""
    with db:
        db.execute("DELETE FROM tags WHERE kind = 'blockers'")
        db.execute("ALTER TABLE items ADD is_outside INT NOT NULL DEFAULT 0")
        for statement in _QUEUE:
            db.execute(statement)
        queue = WorkQueue(db)
        for (state,) in db.execute("SELECT state FROM texts WHERE grp = 0"):
            queue.put(msgspec.json.decode(state, type=Issue))
        db.execute("PRAGMA user_version = 2")
