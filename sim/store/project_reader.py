"""What the rules ask of the store. No question costs more as the project grows."""

from collections.abc import Collection

from sqlalchemy import bindparam, false, func, select

from reposix.issue import Comment, Issue
from sim.rules.plan import LinkRow, Stored
from sim.store import documents
from sim.store.projects import ProjectRow
from sim.store.schema import comments, issues, links
from sim.store.transaction import Transaction

_PROJECT = bindparam("project", type_=issues.c.project_id.type)
_IDS = bindparam("ids", expanding=True, type_=issues.c.id.type)

_HELD_ISSUES = select(issues.c.id, issues.c.document, issues.c.deleted, issues.c.changed_by).where(
    issues.c.project_id == _PROJECT
)
_ISSUE = _HELD_ISSUES.where(issues.c.id == bindparam("id"))
_ISSUES = _HELD_ISSUES.where(issues.c.id.in_(_IDS))
_COMMENTS_ON = select(
    comments.c.id, comments.c.document, comments.c.deleted, comments.c.changed_by
).where(comments.c.project_id == _PROJECT, comments.c.issue_id == bindparam("issue"))
_COMMENTS = _COMMENTS_ON.where(comments.c.id.in_(_IDS))
_LIVE_COMMENTS = _COMMENTS_ON.where(comments.c.deleted == false()).order_by(comments.c.id)
_LAST_COMMENT_IDS = select(
    issues.c.id,
    select(func.max(comments.c.id))
    .where(comments.c.project_id == _PROJECT, comments.c.issue_id == issues.c.id)
    .scalar_subquery(),
).where(issues.c.project_id == _PROJECT, issues.c.id.in_(_IDS))

_LINKS = select(links.c.field, links.c.source, links.c.target).where(links.c.project_id == _PROJECT)
_LINKS_TO = _LINKS.where(links.c.target.in_(_IDS))
_IN_FIELD = _LINKS.where(links.c.field == bindparam("field"))
_FIRST_STEP = _IN_FIELD.where(links.c.source.in_(_IDS)).cte("reached", recursive=True)
_REACHABLE = select(_FIRST_STEP.union(_IN_FIELD.where(links.c.source == _FIRST_STEP.c.target)))


class DatabaseProjectReader:
    """The `ProjectReader` that answers from the database, within one transaction."""

    def __init__(self, transaction: Transaction, project: ProjectRow) -> None:
        self._transaction = transaction
        self._project = project.id
        self.workflow = project.workflow
        self.last_issue_id = project.last_issue_id

    def issues(self, ids: Collection[int]) -> dict[int, Stored[Issue]]:
        if len(ids) == 1:  # The usual case, for which a list parameter is twice as slow.
            rows = self._transaction.all(_ISSUE, project=self._project, id=next(iter(ids)))
        else:
            rows = list(self._transaction.all_for_ids(_ISSUES, ids, project=self._project))
        return {id_: Stored(documents.issue(document), *rest) for id_, document, *rest in rows}

    def comments(self, keys: Collection[tuple[int, int]]) -> dict[tuple[int, int], Stored[Comment]]:
        wanted: dict[int, list[int]] = {}
        for issue_id, comment_id in keys:
            wanted.setdefault(issue_id, []).append(comment_id)
        return {
            (issue_id, id_): Stored(documents.comment(document), *rest)
            for issue_id, ids in wanted.items()
            for id_, document, *rest in self._transaction.all_for_ids(
                _COMMENTS, ids, project=self._project, issue=issue_id
            )
        }

    def comments_on(self, issue_id: int) -> list[Comment]:
        rows = self._transaction.all(_LIVE_COMMENTS, project=self._project, issue=issue_id)
        return [documents.comment(row.document) for row in rows]

    def last_comment_ids(self, issue_ids: Collection[int]) -> dict[int, int]:
        rows = self._transaction.all_for_ids(_LAST_COMMENT_IDS, issue_ids, project=self._project)
        return {issue_id: last or 0 for issue_id, last in rows}

    def links_to(self, ids: Collection[int]) -> list[LinkRow]:
        return [
            LinkRow(*row)
            for row in self._transaction.all_for_ids(_LINKS_TO, ids, project=self._project)
        ]

    def links_reachable(self, field: str, ids: Collection[int]) -> list[LinkRow]:
        rows = self._transaction.all_for_ids(_REACHABLE, ids, project=self._project, field=field)
        return [LinkRow(*row) for row in rows]
