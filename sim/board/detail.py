"""What an issue's page shows beside the issue: related issues, comments and history."""

from typing import Any

import msgspec
from msgspec import Struct
from sqlalchemy import bindparam, false, func, select

from reposix.issue import Comment
from reposix.wire import LogEntry
from sim.board import cards
from sim.board.cards import Card
from sim.board.paging import Paging
from sim.store import documents
from sim.store.projects import ProjectRow
from sim.store.schema import changes, comments, links
from sim.store.transaction import Transaction

_MAX_RELATED = 50
_COMMENTS_PER_PAGE = 100
_CHANGES_PER_PAGE = 20

_LINK_SOURCES = (
    select(links.c.source)
    .where(links.c.project_id == bindparam("project"), links.c.target == bindparam("issue"))
    .where(links.c.field == bindparam("field"))
    .order_by(links.c.source)
)
_COMMENTS = (
    select(comments.c.document)
    .where(comments.c.project_id == bindparam("project"), comments.c.issue_id == bindparam("issue"))
    .where(comments.c.deleted == false())
    .order_by(comments.c.id)
)
_OF_ISSUE = (
    changes.c.project_id == bindparam("project"),
    changes.c.issue_id == bindparam("issue"),
    changes.c.comment_id.is_(None),
)
_CHANGE_COUNT = select(func.count()).where(*_OF_ISSUE)
_CHANGES = select(changes.c.document).where(*_OF_ISSUE).order_by(changes.c.seq.desc())


class Relation(Struct, frozen=True):
    """A group of related issues on an issue's page, such as "Blocked by". `cards` may be cut."""

    name: str
    total: int
    cards: list[Card]


class HistoryEntry(Struct, frozen=True):
    """One change in an issue's history, with the old and new values of its fields."""

    entry: LogEntry
    fields: list[tuple[str, Any, Any]]  # A name, the old value and the new.


def relations(transaction: Transaction, project: ProjectRow, card: Card) -> list[Relation]:
    def pointing(field: str) -> list[int]:
        rows = transaction.all(_LINK_SOURCES, project=project.id, issue=card.issue.id, field=field)
        return [row.source for row in rows]

    content = card.issue.content
    named = {
        "Parent": [content.parent] if content.parent else [],
        "Blocked by": list(dict.fromkeys([*card.blockers, *content.blocked_by])),
        "Blocks": pointing("blocked_by"),
        "Sub-issues": pointing("parent"),
    }
    return [
        Relation(name, len(ids), [*cards.load(transaction, project, ids[:_MAX_RELATED]).values()])
        for name, ids in named.items()
        if ids
    ]


def comment_page(
    transaction: Transaction, project: ProjectRow, card: Card, page: int
) -> tuple[Paging, list[Comment]]:
    paging = Paging(card.comments, _COMMENTS_PER_PAGE, page)
    query = _COMMENTS.offset(paging.start).limit(paging.size)
    rows = transaction.all(query, project=project.id, issue=card.issue.id)
    return paging, [documents.comment(row.document) for row in rows]


def history(
    transaction: Transaction, project: ProjectRow, card: Card, page: int
) -> tuple[Paging, list[HistoryEntry]]:
    """One page of the issue's changes, newest first."""
    key = {"project": project.id, "issue": card.issue.id}
    paging = Paging(transaction.all(_CHANGE_COUNT, **key)[0][0], _CHANGES_PER_PAGE, page)
    # One more than is shown, for the old values of the last.
    rows = transaction.all(_CHANGES.offset(paging.start).limit(paging.size + 1), **key)
    entries = [msgspec.json.decode(row.document, type=LogEntry) for row in rows]
    states = [entry.issue.frontmatter if entry.issue else {} for entry in entries] + [{}]
    return paging, [
        HistoryEntry(entry, [(name, old.get(name), new.get(name)) for name in entry.fields])
        for entry, new, old in zip(entries[: paging.size], states, states[1:], strict=False)
    ]
