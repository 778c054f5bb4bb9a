"""Issues and comments as the API serves them: one, a filtered list, or a page of everything."""

from collections.abc import Iterator, Sequence
from typing import Any

from msgspec import Struct
from sqlalchemy import Select, bindparam, exists, false, select

from reposix.issue import CLOSED_STATUSES
from sim import times
from sim.errors import ApiError, not_found
from sim.store import search
from sim.store.change_log import MAX_PAGE_BYTES
from sim.store.projects import ProjectRow, get
from sim.store.schema import comments, issues, labels, links, projects
from sim.store.transaction import Transaction

_DOCUMENTS_PER_BATCH = 64

_ISSUE = (
    select(issues.c.version, issues.c.document, issues.c.deleted, issues.c.status)
    .join(projects, projects.c.id == issues.c.project_id)
    .where(projects.c.slug == bindparam("slug"), issues.c.id == bindparam("id"))
)
_ISSUES = select(issues.c.id, issues.c.document).where(issues.c.project_id == bindparam("project"))
_ISSUES_AMONG = _ISSUES.where(issues.c.id.in_(bindparam("ids", expanding=True)))
_ISSUES_AFTER = _ISSUES.where(issues.c.deleted == false(), issues.c.id > bindparam("after"))
_ISSUES_AFTER = _ISSUES_AFTER.order_by(issues.c.id)
_COMMENTS = (
    select(comments.c.issue_id, comments.c.version, comments.c.document)
    .where(comments.c.project_id == bindparam("project"), comments.c.deleted == false())
    .order_by(comments.c.issue_id, comments.c.id)
)
_COMMENTS_AFTER = _COMMENTS.where(comments.c.issue_id > bindparam("after"))
_COMMENTS_ON = _COMMENTS.where(comments.c.issue_id == bindparam("issue"))
_COMMENT = _COMMENTS_ON.where(comments.c.id == bindparam("id"))


class IssueFilter(Struct, frozen=True):
    """Which issues a listing selects. An issue must meet every condition that is given."""

    status: Sequence[str] = ()  # Any of them.
    label: Sequence[str] = ()  # All of them.
    assignee: str | None = None  # Empty for nobody.
    parent: int | None = None
    since: str | None = None  # Updated at or after this time.
    ready: bool | None = None  # Open, with no open blocker.
    deleted: bool = False  # Selects deleted issues instead of live ones.
    q: str = ""  # A full-text query.

    @property
    def ranked(self) -> bool:
        return bool(self.q.strip())


class SnapshotPage(Struct, frozen=True):
    """A run of issues by id, with all their comments, each as its stored JSON."""

    issues: list[bytes]
    comments: list[bytes]
    more: bool


def missing(issue_id: int, comment_id: int | None = None, *, deleted: bool = False) -> ApiError:
    """The 404 error for an issue or a comment."""
    if comment_id is not None:
        return not_found(f"issue {issue_id} has no comment {comment_id}")
    if deleted:
        step = f"POST .../issues/{issue_id}/restore brings it back"
        return not_found(f"issue {issue_id} was deleted", next_step=step)
    return not_found(f"there is no issue {issue_id}")


def issue(transaction: Transaction, slug: str, issue_id: int) -> Any:
    """A row with `version`, `status` and `document`."""
    row = transaction.first(_ISSUE, slug=slug, id=issue_id)
    if row is None or row.deleted:
        get(transaction, slug)
        raise missing(issue_id, deleted=row is not None)
    return row


def comment(transaction: Transaction, project: ProjectRow, issue_id: int, comment_id: int) -> Any:
    """A row with `version` and `document`."""
    issue(transaction, project.slug, issue_id)
    row = transaction.first(_COMMENT, project=project.id, issue=issue_id, id=comment_id)
    if row is None:
        raise missing(issue_id, comment_id)
    return row


def comments_on(transaction: Transaction, project: ProjectRow, issue_id: int) -> Iterator[bytes]:
    with transaction.stream(_COMMENTS_ON, project=project.id, issue=issue_id) as rows:
        for row in rows:
            yield row.document


def matching(
    transaction: Transaction,
    project: ProjectRow,
    wanted: IssueFilter,
    start: int = 0,
    limit: int | None = None,
) -> tuple[list[int], int | None]:
    """A page of ids, by rank if there is a query, and the `start` of the next page if any."""
    query = _selection(project, wanted)
    if wanted.ranked:
        ranking = search.ranked(transaction, project, wanted.q)
        query = query.where(issues.c.id.in_(bindparam("ids", expanding=True)))
        passed = {row.id for row in transaction.all_for_ids(query, ranking)}
        ids = [id_ for id_ in ranking if id_ in passed][start:]
    else:
        query = query.where(issues.c.id > start).order_by(issues.c.id)
        ids = list(transaction.connection.scalars(query.limit(limit and limit + 1)))
    if limit is None or len(ids) <= limit:
        return ids, None
    return ids[:limit], start + limit if wanted.ranked else ids[limit - 1]


def issue_documents(
    transaction: Transaction, project: ProjectRow, ids: Sequence[int]
) -> Iterator[bytes]:
    """In the order of `ids`."""
    for start in range(0, len(ids), _DOCUMENTS_PER_BATCH):
        some = ids[start : start + _DOCUMENTS_PER_BATCH]
        found = dict(transaction.all(_ISSUES_AMONG, project=project.id, ids=some))
        yield from (found[id_] for id_ in some)


def snapshot(transaction: Transaction, project: ProjectRow, after: int, limit: int) -> SnapshotPage:
    page_issues: list[bytes] = []
    page_comments: list[bytes] = []
    size = 0
    with (
        transaction.stream(_ISSUES_AFTER, project=project.id, after=after) as issue_rows,
        transaction.stream(_COMMENTS_AFTER, project=project.id, after=after) as comment_rows,
    ):
        pending = iter(comment_rows)
        row = next(pending, None)
        for issue_id, document in issue_rows:
            if len(page_issues) == limit or size >= MAX_PAGE_BYTES:
                return SnapshotPage(page_issues, page_comments, more=True)
            page_issues.append(document)
            size += len(document)
            while row is not None and row[0] <= issue_id:
                if row[0] == issue_id:  # Those before it belong to deleted issues.
                    page_comments.append(row[2])
                    size += len(row[2])
                row = next(pending, None)
    return SnapshotPage(page_issues, page_comments, more=False)


def _selection(project: ProjectRow, wanted: IssueFilter) -> Select[Any]:
    query = select(issues.c.id).where(
        issues.c.project_id == project.id, issues.c.deleted == wanted.deleted
    )
    if wanted.status:
        query = query.where(issues.c.status.in_(set(wanted.status)))
    for label in wanted.label:
        labelled = select(labels.c.issue_id).filter_by(project_id=project.id, label=label)
        query = query.where(issues.c.id.in_(labelled))
    if wanted.assignee is not None:
        query = query.where(issues.c.assignee == (wanted.assignee or None))
    if wanted.parent is not None:
        children = select(links.c.source).filter_by(
            project_id=project.id, field="parent", target=wanted.parent
        )
        query = query.where(issues.c.id.in_(children))
    if wanted.since is not None:
        query = query.where(issues.c.updated >= times.sortable(wanted.since))
    if wanted.ready is not None:
        ready = (issues.c.status == "open") & ~_has_open_blocker(project)
        query = query.where(ready if wanted.ready else ~ready)
    return query


def _has_open_blocker(project: ProjectRow) -> Any:
    blocker = issues.alias("blocker")
    still_open = exists().where(
        blocker.c.project_id == project.id,
        blocker.c.id == links.c.target,
        blocker.c.deleted == false(),
        blocker.c.status.not_in(CLOSED_STATUSES),
    )
    return exists().where(
        links.c.project_id == project.id,
        links.c.source == issues.c.id,
        links.c.field == "blocked_by",
        still_open,
    )
