"""The rules of `reposix.readiness`, applied to the store: which issues can be started, and when.

An issue's rank and lease are stored in its row. Whether it is blocked is worked out when it is
read, so that closing an issue writes one row however many others wait for it.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

from sqlalchemy import ColumnElement, FromClause, bindparam, exists, false, func, select

from reposix import readiness
from reposix.issue import CLOSED_STATUSES, Issue
from reposix.readiness import BlockerCheck, Links
from sim import times
from sim.store.projects import ProjectRow
from sim.store.schema import issues, links
from sim.store.transaction import Transaction


def _leads_to_open_issue(link: FromClause, field: str) -> ColumnElement[bool]:
    """Whether a row of `links` is of this field, and names a live issue that is not closed."""
    target = issues.alias()
    return (link.c.field == field) & exists().where(
        target.c.project_id == link.c.project_id,
        target.c.id == link.c.target,
        target.c.deleted == false(),
        *(target.c.status != status for status in sorted(CLOSED_STATUSES)),
    ).correlate(link)


def _follows(link: FromClause, earlier: FromClause) -> ColumnElement[bool]:
    """Whether a row of `links` starts at the issue that the `earlier` row names."""
    return (link.c.project_id == earlier.c.project_id) & (link.c.source == earlier.c.target)


_FROM_ISSUE = (links.c.project_id == issues.c.project_id, links.c.source == issues.c.id)
_TO_OPEN_BLOCKER = _leads_to_open_issue(links, "blocked_by")
_second, _third = links.alias(), links.alias()

# These three are expressions about a row of `issues`.
PARENT = select(links.c.target).where(*_FROM_ISSUE, links.c.field == "parent").scalar_subquery()
HAS_NO_OWN_BLOCKER = ~issues.c.blocked_externally & ~exists().where(*_FROM_ISSUE, _TO_OPEN_BLOCKER)
# The usual way to be held up, which is far quicker to find here than with `AncestorCheck`: the
# parent waits for another issue that has no parent, and so is outside its tree.
PARENT_WAITS_FOR_A_ROOT = exists().where(
    *_FROM_ISSUE,
    exists().where(
        _follows(_second, links),
        _second.c.target != _second.c.source,
        _leads_to_open_issue(_second, "blocked_by"),
        ~exists().where(_follows(_third, _second), _third.c.field == "parent"),
    ),
    _leads_to_open_issue(links, "parent"),
)

_PROJECT = bindparam("project", type_=issues.c.project_id.type)
_IDS = bindparam("ids", expanding=True, type_=issues.c.id.type)
_LIVE = select(
    issues.c.id, issues.c.status, issues.c.blocked_externally, PARENT.label("parent")
).where(issues.c.project_id == _PROJECT, issues.c.deleted == false())
_GIVEN = _LIVE.where(issues.c.id.in_(_IDS)).cte("lineage", recursive=True)
_WITH_ANCESTORS = select(_GIVEN.union(_LIVE.where(issues.c.id == _GIVEN.c.parent)))
_OPEN_BLOCKERS = select(links.c.source, links.c.target).where(
    links.c.project_id == _PROJECT, links.c.source.in_(_IDS), _TO_OPEN_BLOCKER
)
_LAST_LEASE_END = select(func.max(issues.c.lease_end)).where(
    issues.c.project_id == _PROJECT, issues.c.lease_end <= bindparam("now")
)


def columns(issue: Issue) -> dict[str, Any]:
    """The values that an issue's row holds for this module."""
    content = issue.content
    return {
        "rank": readiness.rank_of(content),
        "created": times.sortable(issue.created_at),
        "lease_end": readiness.lease_end(content) if content.status == "in_progress" else None,
        "blocked_externally": readiness.has_external_blocker(content),
    }


def lease_has_passed(now: float) -> ColumnElement[bool]:
    """The condition for an issue that is in progress with a lease that ended by `now`."""
    return issues.c.lease_end.is_not(None) & (issues.c.lease_end <= now)


def last_lease_end(transaction: Transaction, project: ProjectRow, now: float) -> float | None:
    """When a lease last passed. That changes which issues are ready, with no write."""
    end: float | None = transaction.all(_LAST_LEASE_END, project=project.id, now=now)[0][0]
    return end


class AncestorCheck:
    """Finds the issues that an ancestor holds up, within one transaction.

    It reads only the ancestors of the issues that it is asked about, and their open blockers.
    """

    def __init__(self, transaction: Transaction, project: ProjectRow) -> None:
        self._transaction = transaction
        self._project = project.id
        self._known: dict[int, Links | None] = {}
        self._check = BlockerCheck(self._find)

    def held_up(self, parents: Mapping[int, int]) -> set[int]:
        """`parents` has the parent of each of some open issues with no blocker of their own."""
        blockers = self._read({id_ for id_ in parents.values() if id_ not in self._known})
        self._read({id_ for id_ in blockers if id_ not in self._known})
        for child, parent in parents.items():
            self._known.setdefault(child, Links(False, parent, ()))
        return set(filter(self._check.is_blocked, parents))

    def _find(self, issue_id: int) -> Links | None:
        if issue_id not in self._known:
            self._read([issue_id])
        return self._known[issue_id]

    def _read(self, ids: Collection[int]) -> set[int]:
        """Read these issues and their ancestors. Returns the ids of their open blockers."""
        read = self._transaction.all_for_ids
        rows = [*read(_WITH_ANCESTORS, ids, project=self._project)]
        blockers = defaultdict(list)
        for source, target in read(_OPEN_BLOCKERS, {row.id for row in rows}, project=self._project):
            blockers[source].append(target)
        self._known.update(dict.fromkeys(ids))
        for id_, status, blocked_externally, parent in rows:
            is_closed = status in CLOSED_STATUSES
            self._known[id_] = Links(is_closed, parent, blockers[id_], blocked_externally)
        return {target for targets in blockers.values() for target in targets}
