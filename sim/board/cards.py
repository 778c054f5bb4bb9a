"""Loads issues in the form in which the board lists them."""

from collections import defaultdict
from collections.abc import Collection

from msgspec import Struct
from sqlalchemy import BindParameter, bindparam, false, func, select

from reposix.issue import CLOSED_STATUSES, Issue
from sim.store import documents
from sim.store.projects import ProjectRow
from sim.store.schema import comments, issues, links
from sim.store.transaction import Transaction

_IDS: BindParameter[list[int]] = bindparam("ids", expanding=True)
_ISSUES = select(issues.c.id, issues.c.document, issues.c.deleted, issues.c.changed_by).where(
    issues.c.project_id == bindparam("project"), issues.c.id.in_(_IDS)
)
_COMMENT_COUNTS = (
    select(comments.c.issue_id, func.count())
    .where(comments.c.project_id == bindparam("project"), comments.c.issue_id.in_(_IDS))
    .where(comments.c.deleted == false())
    .group_by(comments.c.issue_id)
)
_OPEN_BLOCKERS = (
    select(links.c.source, links.c.target)
    .where(links.c.project_id == bindparam("project"), links.c.source.in_(_IDS))
    .where(links.c.field == "blocked_by")
    .where(
        select(issues.c.id)
        .where(issues.c.project_id == links.c.project_id, issues.c.id == links.c.target)
        .where(issues.c.deleted == false(), *(issues.c.status != s for s in CLOSED_STATUSES))
        .exists()
    )
)


class Card(Struct, frozen=True):
    """An issue with what the board shows beside its title."""

    issue: Issue
    deleted: bool
    changed_by: str
    comments: int  # How many it has.
    blockers: list[int]  # The ids of the open issues that block it.


def load(transaction: Transaction, project: ProjectRow, ids: Collection[int]) -> dict[int, Card]:
    """The cards by id, in the order of `ids`. An id that never existed is left out."""
    counts = dict(transaction.all_for_ids(_COMMENT_COUNTS, ids, project=project.id))
    blockers = defaultdict(list)
    for source, target in transaction.all_for_ids(_OPEN_BLOCKERS, ids, project=project.id):
        blockers[source].append(target)
    found = {}
    for id_, document, deleted, changed_by in transaction.all_for_ids(
        _ISSUES, ids, project=project.id
    ):
        issue = documents.issue(document)
        holding = [] if issue.content.status in CLOSED_STATUSES else sorted(blockers[id_])
        found[id_] = Card(issue, deleted, changed_by, counts.get(id_, 0), holding)
    return {id_: found[id_] for id_ in ids if id_ in found}
