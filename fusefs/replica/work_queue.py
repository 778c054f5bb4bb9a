"""The replica's table of issues in order of priority, from which `ready/` is listed."""

import sqlite3
from collections.abc import Sequence
from functools import cache

import msgspec

from fusefs.names import folder_name
from reposix.issue import Issue
from reposix.readiness import (
    BlockerCheck,
    Links,
    has_external_blocker,
    lease_end,
    priority_order,
)
from reposix.tracker import TrackerInfo

Place = tuple[int, str, int]  # A place in the queue, as `priority_order` gives it.
START: Place = (-1, "", 0)
_PAGE_SIZE = 50
# Up to this many issues with a label are sorted. With more, the queue in order soon meets some.
_FEW = 2000
_LABELLED = "SELECT issue FROM tags WHERE kind = 'labels' AND name = ?"
_HAS_LABEL = f"EXISTS ({_LABELLED} AND issue = queue.issue)"
# `BlockerCheck` has the whole rule. This only passes over most blocked issues sooner.
_HAS_NO_OPEN_BLOCKER = """(length(blocked_by) = 2 OR NOT EXISTS (
    SELECT 1 FROM json_each(CAST(queue.blocked_by AS TEXT)) CROSS JOIN queue AS blocker
    WHERE blocker.issue = value AND blocker.status NOT IN ({})
))"""
_decode_ids = msgspec.json.Decoder(list[int]).decode


class WorkQueue:
    """Answers which issues are ready, without reading their texts.

    The replica calls `put`, `remove` and `clear` inside its own transactions.
    """

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def put(self, issue: Issue) -> None:
        content = issue.content
        rank, created_at, _ = priority_order(issue)
        links = (
            content.parent,
            msgspec.json.encode(content.blocked_by),
            has_external_blocker(content),
        )
        row = (issue.id, rank, created_at, content.status, lease_end(content), *links)
        self._db.execute(
            "REPLACE INTO queue VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", (*row, issue.is_outside)
        )

    def remove(self, issue_id: int) -> None:
        self._db.execute("DELETE FROM queue WHERE issue = ?", (issue_id,))

    def clear(self) -> None:
        self._db.execute("DELETE FROM queue")

    def is_ready(self, issue_id: int, info: TrackerInfo, now: float) -> bool:
        query = "SELECT status, lease_end FROM queue WHERE issue = ? AND NOT is_outside"
        row = self._db.execute(query, (issue_id,)).fetchone()
        is_waiting = row is not None and info.waits_for_work(row[0], row[1], now)
        return is_waiting and not self._blocker_check(info).is_blocked(issue_id)

    def page(
        self, info: TrackerInfo, now: float, after: Place, labels: Sequence[str]
    ) -> tuple[list[int], Place | None]:
        """Some ready issues with these labels, best first, and where any next page starts."""
        names = [folder_name(label) for label in labels]
        rare = [name for name in names if self._is_rare(name)][:1]
        source = f"({_LABELLED}) CROSS JOIN queue USING (issue)" if rare else "queue"
        conditions = [
            "(rank, created_at, issue) > (?, ?, ?) AND NOT is_outside",
            *[_HAS_LABEL] * len(names),
            _HAS_NO_OPEN_BLOCKER.format(", ".join("?" * len(info.closed_statuses))),
        ]
        select = f"SELECT rank, created_at, issue FROM {source} WHERE {' AND '.join(conditions)}"
        values = (*rare, *after, *names, *info.closed_statuses)
        parts = [f"{select} AND status = ?" for _ in info.ready_statuses]
        arguments: list[object] = [x for status in info.ready_statuses for x in (*values, status)]
        parts.append(f"{select} AND status = ? AND lease_end <= ?")
        arguments += [*values, info.started_status, now]
        query = f"{' UNION ALL '.join(parts)} ORDER BY 1, 2, 3 LIMIT {_PAGE_SIZE}"
        rows = self._db.execute(query, arguments).fetchall()
        check = self._blocker_check(info)
        ids = [issue_id for _, _, issue_id in rows if not check.is_blocked(issue_id)]
        return ids, rows[-1] if len(rows) == _PAGE_SIZE else None

    def _is_rare(self, label: str) -> bool:
        return not self._db.execute(f"{_LABELLED} LIMIT 1 OFFSET {_FEW}", (label,)).fetchone()

    def _blocker_check(self, info: TrackerInfo) -> BlockerCheck:
        @cache
        def find(issue_id: int) -> Links | None:
            query = (
                "SELECT status, parent, blocked_by, has_external_blocker FROM queue WHERE issue = ?"
            )
            if (row := self._db.execute(query, (issue_id,)).fetchone()) is None:
                return None
            status, parent, blocked_by, is_external = row
            return Links(
                status in info.closed_statuses, parent, _decode_ids(blocked_by), bool(is_external)
            )

        return BlockerCheck(find)
