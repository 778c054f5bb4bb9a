"""Full-text search of titles, bodies and comments."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import bindparam, delete, func, insert, select

from reposix.issue import Comment, Issue, State
from sim.rules.plan import PlannedChange
from sim.store.projects import ProjectRow
from sim.store.schema import texts
from sim.store.search_terms import phrases, searchable
from sim.store.transaction import Transaction

_TEXTS = select(texts.c.id).where(texts.c.project_id == bindparam("project"))
_OF_ISSUES = _TEXTS.where(texts.c.issue_id.in_(bindparam("ids", expanding=True)))
_OWN = _OF_ISSUES.where(texts.c.comment_id == 0)
_OF_COMMENT = _TEXTS.where(
    texts.c.issue_id == bindparam("issue"), texts.c.comment_id == bindparam("comment")
)
_LAST_ID = select(func.coalesce(func.max(texts.c.id), 0))
_DELETE = delete(texts).where(texts.c.id == bindparam("text"))
_INSERT = insert(texts)


def ranked(transaction: Transaction, project: ProjectRow, query: str) -> list[int]:
    """The issues that hold every phrase, each anywhere in them or their comments, best first."""
    scores: dict[int, float] = {}
    for place, phrase in enumerate(phrases(query)):
        found = transaction.backend.search(transaction.connection, project.id, phrase)
        scores = {i: scores[i] + found[i] for i in found if i in scores} if place else found
        if not scores:
            break
    return sorted(scores, key=lambda issue_id: (-scores[issue_id], issue_id))


def update(transaction: Transaction, project: ProjectRow, planned: Sequence[PlannedChange]) -> None:
    changed = [change for change in planned if _text(change.before) != _text(change.state)]
    if outdated := _outdated(transaction, project, [change for change in changed if change.before]):
        transaction.backend.unindex(transaction.connection, outdated)
        transaction.run_each(_DELETE, [{"text": id_} for id_ in outdated])
    fresh = [(change.key, text) for change in changed if (text := _text(change.state))]
    if not fresh:
        return
    rows, indexed = [], []
    first_id = transaction.all(_LAST_ID)[0][0] + 1
    for id_, ((issue_id, comment_id), (title, body)) in enumerate(fresh, first_id):
        place = {"project_id": project.id, "issue_id": issue_id, "comment_id": comment_id or 0}
        rows.append({"id": id_, **place})
        indexed.append((id_, searchable(title), searchable(body)))
    transaction.run_each(_INSERT, rows)
    transaction.backend.index(transaction.connection, indexed)


def reindex(transaction: Transaction, states: Mapping[int, State]) -> None:
    """Index states whose rows of `texts`, with these ids, are there already."""
    found = [(id_, text) for id_, state in states.items() if (text := _text(state))]
    rows = [(id_, searchable(title), searchable(body)) for id_, (title, body) in found]
    transaction.backend.index(transaction.connection, rows)


def _outdated(
    transaction: Transaction, project: ProjectRow, planned: Sequence[PlannedChange]
) -> list[int]:
    edited, deleted = [], []
    rows: list[Any] = []
    for change in planned:
        issue_id, comment_id = change.key
        if comment_id is not None:
            rows += transaction.all(
                _OF_COMMENT, project=project.id, issue=issue_id, comment=comment_id
            )
        elif change.action == "deleted":
            deleted.append(issue_id)
        else:
            edited.append(issue_id)
    rows += transaction.all_for_ids(_OWN, edited, project=project.id)
    rows += transaction.all_for_ids(_OF_ISSUES, deleted, project=project.id)
    return sorted({row.id for row in rows})


def _text(state: State | None) -> tuple[str, str] | None:
    if isinstance(state, Issue):
        return state.content.title, state.content.body
    return ("", state.body) if isinstance(state, Comment) else None
