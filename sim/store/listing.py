"""Which issues a list holds: its filters, its order and its pages."""

import heapq
import time
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, Literal

from msgspec import Struct
from sqlalchemy import ColumnElement, Select, bindparam, exists, select, true, tuple_

from reposix.filters import ACTIVE
from reposix.issue import CLOSED_STATUSES, MAX_ID, STATUSES
from sim import times
from sim.errors import invalid
from sim.store import search, work_order
from sim.store.projects import ProjectRow
from sim.store.schema import issues, labels, links
from sim.store.transaction import Transaction

Order = Literal["id", "priority"]

_MAX_ROWS_PER_READ = 20_000
# Up to this many issues with a label are sorted. With more, an index in order soon meets some.
_FEW = 500
_SORT_COLUMNS = {"id": (issues.c.id,), "priority": (issues.c.rank, issues.c.created, issues.c.id)}
_CREATED = select(issues.c.created).where(
    issues.c.project_id == bindparam("project"), issues.c.id == bindparam("id")
)
_BEYOND_FEW = (
    select(labels.c.issue_id)
    .filter_by(project_id=bindparam("project"), label=bindparam("label"))
    .offset(_FEW)
    .limit(1)
)

# An issue's values in the columns of an order. The last is always its id.
_SortKey = tuple[Any, ...]


class IssueFilter(Struct, frozen=True):
    """Which issues a listing selects. An issue must meet every condition that is given."""

    status: Sequence[str] = ()  # Any of them.
    label: Sequence[str] = ()  # All of them.
    assignee: str | None = None  # Empty for nobody.
    parent: int | None = None
    since: str | None = None  # Updated at or after this time.
    ready: bool | None = None  # Open or with a lease that has passed, and not blocked.
    deleted: bool = False  # Selects deleted issues instead of live ones.
    q: str = ""  # A full-text query.
    id: Sequence[int] = ()  # Any of them.
    free_for: str | None = None  # Not open and assigned to someone else.

    @property
    def ranked(self) -> bool:
        return bool(self.q.strip())

    @property
    def statuses(self) -> list[str]:
        """The statuses that an issue may have."""
        return [
            status
            for status in STATUSES
            if not self.status
            or status in self.status
            or (ACTIVE in self.status and status not in CLOSED_STATUSES)
        ]


def matching(
    transaction: Transaction,
    project: ProjectRow,
    wanted: IssueFilter,
    start: int = 0,
    limit: int | None = None,
    order: Order | None = None,
) -> tuple[list[int], int | None]:
    """A page of ids, and the `start` of the next page if there is one.

    With no `order`, the best matches of a search come first, and other lists go by id.
    """
    listing = _Listing(transaction, project, wanted, order or "id")
    if wanted.ranked and order is None:
        ranking = search.ranked(transaction, project, wanted.q)
        passed = {key[-1] for key in listing.among(ranking)}
        ids = [id_ for id_ in ranking if id_ in passed][start:]
        return ids[:limit], start + limit if limit and len(ids) > limit else None
    after = _key_at(transaction, project, start) if order == "priority" else (start,)
    found: Iterable[_SortKey]
    if wanted.ranked:
        matches = listing.among(search.ranked(transaction, project, wanted.q))
        found = sorted(key for key in matches if key > after)
    else:
        found = listing.after(after, limit and limit + 1)
    keys = list(islice(found, limit and limit + 1))
    following = _start_after(keys[limit - 1]) if limit and len(keys) > limit else None
    return [key[-1] for key in keys[:limit]], following


def _start_after(key: _SortKey) -> int:
    """The id with any rank in front. So a later change of that issue's priority moves no page."""
    rank = key[0] if len(key) > 1 else 0
    return int(rank * (MAX_ID + 1) + key[-1])


def _key_at(transaction: Transaction, project: ProjectRow, start: int) -> _SortKey:
    """The reverse of `_start_after`, for the order of priority."""
    if not start:
        return 0, "", 0
    rank, issue_id = divmod(start, MAX_ID + 1)
    if (row := transaction.first(_CREATED, project=project.id, id=issue_id)) is None:
        step = "follow the Link header, or leave the cursor out to start again"
        raise invalid(f"the cursor {start} is not from this list", next_step=step)
    return rank, row.created, issue_id


class _Listing:
    """Reads the sort keys of the issues that pass a filter, apart from its full-text query."""

    def __init__(
        self, transaction: Transaction, project: ProjectRow, wanted: IssueFilter, order: Order
    ) -> None:
        self._transaction = transaction
        self._columns = _SORT_COLUMNS[order]
        self._ready = wanted.ready
        self._ancestors = work_order.AncestorCheck(transaction, project)
        now = time.time()
        query = select(*self._columns).where(
            *(_has_label(transaction, project, label) for label in wanted.label),
            *_field_conditions(project, wanted),
        )
        if wanted.ready:
            query = query.where(work_order.HAS_NO_OWN_BLOCKER, ~work_order.PARENT_WAITS_FOR_A_ROOT)
            query = query.add_columns(true(), work_order.PARENT)
        elif wanted.ready is not None:
            unclaimed = (issues.c.status == "open") | work_order.lease_has_passed(now)
            query = query.add_columns(unclaimed & work_order.HAS_NO_OWN_BLOCKER, work_order.PARENT)
        self._queries = [query.where(part) for part in _parts(wanted, order, now)]

    def among(self, ids: Sequence[int]) -> Iterator[_SortKey]:
        """Those of `ids` that pass, in no order."""
        for query in self._queries:
            some = query.where(issues.c.id.in_(bindparam("ids", expanding=True)))
            yield from self._passing([*self._transaction.all_for_ids(some, ids)])

    def after(self, key: _SortKey, expected: int | None) -> Iterator[_SortKey]:
        """All that follow `key`, in order. Few are read beyond the `expected` number."""
        return heapq.merge(*(self._run(query, key, expected) for query in self._queries))

    def _run(self, query: Select[Any], after: _SortKey, size: int | None) -> Iterator[_SortKey]:
        while True:
            rest = query.where(tuple_(*self._columns) > after).order_by(*self._columns)
            rows = self._transaction.all(rest.limit(size))
            yield from self._passing(rows)
            if size is None or len(rows) < size:
                return
            after, size = rows[-1][: len(after)], min(size * 2, _MAX_ROWS_PER_READ)

    def _passing(self, rows: Sequence[Any]) -> Iterable[_SortKey]:
        """With `ready`, each row ends in whether the issue itself could start, and its parent."""
        if self._ready is None:
            return map(tuple, rows)
        held_up = self._ancestors.held_up({row[-3]: row[-1] for row in rows if row[-2] and row[-1]})
        return (row[:-2] for row in rows if (row[-2] and row[-3] not in held_up) == self._ready)


def _parts(wanted: IssueFilter, order: Order, now: float) -> list[ColumnElement[bool]]:
    """Splits a list by status, since the indexes hold the issues of each status in order."""
    if wanted.ready:
        parts = {"open": issues.c.status == "open", "in_progress": work_order.lease_has_passed(now)}
        return [part for status, part in parts.items() if status in wanted.statuses]
    if order == "id" and not wanted.status:
        return [true()]
    return [issues.c.status == status for status in wanted.statuses]


def _has_label(transaction: Transaction, project: ProjectRow, label: str) -> ColumnElement[bool]:
    """SQLite starts from the list after an IN, which is quick only if that list is short."""
    labelled = select(labels.c.issue_id).filter_by(project_id=project.id, label=label)
    if transaction.first(_BEYOND_FEW, project=project.id, label=label):
        return exists(labelled.where(labels.c.issue_id == issues.c.id))
    return issues.c.id.in_(labelled)


def _field_conditions(project: ProjectRow, wanted: IssueFilter) -> Iterator[ColumnElement[bool]]:
    yield issues.c.project_id == project.id
    yield issues.c.deleted == wanted.deleted
    if wanted.id:
        yield issues.c.id.in_(wanted.id)
    if wanted.assignee is not None:
        yield issues.c.assignee == (wanted.assignee or None)
    if wanted.free_for is not None:
        # As a subquery it comes after the labels, which can be checked without reading the row.
        same = issues.alias("same")
        is_taken = (same.c.status == "open") & (same.c.assignee != wanted.free_for)
        yield ~exists().where(same.c.project_id == project.id, same.c.id == issues.c.id, is_taken)
    if wanted.parent is not None:
        children = select(links.c.source).filter_by(
            project_id=project.id, field="parent", target=wanted.parent
        )
        yield issues.c.id.in_(children)
    if wanted.since is not None:
        yield issues.c.updated >= times.sortable(wanted.since)
