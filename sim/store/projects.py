"""Reads and writes projects: their settings and their counters."""

import secrets
from typing import Any

import msgspec
from msgspec import Struct
from sqlalchemy import bindparam, false, func, insert, select, update

from reposix.issue import STATUSES
from sim.errors import not_found
from sim.rules.plan import Workflow
from sim.store.schema import issues, projects
from sim.store.transaction import Transaction

_FIND = select(projects).where(projects.c.slug == bindparam("slug"))
_UPDATE = update(projects).where(projects.c.id == bindparam("project"))
_COUNTS = (
    select(issues.c.status, func.count())
    .where(issues.c.project_id == bindparam("project"), issues.c.deleted == false())
    .group_by(issues.c.status)
)


class ProjectRow(Struct, frozen=True):
    """A row of `projects`: one project's settings, and how far its ids and its log have got."""

    id: int  # Internal; other tables refer to it.
    slug: str  # The name in URLs.
    name: str  # The name that people see.
    workflow: Workflow | None  # The statuses that may follow each. None allows any move.
    last_issue_id: int  # The highest id ever used. Ids are not reused.
    first_nonce: str  # The nonce in the cursor of the empty change log.
    seq: int  # The number of the last entry in the change log.
    nonce: str  # The nonce of that entry.

    @property
    def cursor(self) -> str:
        """The cursor of the last entry in the change log."""
        return cursor_at(self.seq, self.nonce)


def cursor_at(seq: int, nonce: str) -> str:
    return f"{seq}-{nonce}"


def new_nonce() -> str:
    """Random, so that no other project, store or restored backup has it at the same `seq`."""
    return secrets.token_hex(8)


def find(transaction: Transaction, slug: str) -> ProjectRow | None:
    row = transaction.first(_FIND, slug=slug)
    return None if row is None else _project(row)


def get(transaction: Transaction, slug: str) -> ProjectRow:
    if project := find(transaction, slug):
        return project
    raise not_found(f'there is no project "{slug}"', next_step="GET /projects lists them")


def list_all(transaction: Transaction) -> list[ProjectRow]:
    return sorted(map(_project, transaction.all(select(projects))), key=lambda p: p.slug)


def counts(transaction: Transaction, project: ProjectRow) -> dict[str, int]:
    """The number of issues in each status."""
    found = {row[0]: row[1] for row in transaction.all(_COUNTS, project=project.id)}
    return dict.fromkeys(STATUSES, 0) | found


def create(transaction: Transaction, slug: str, name: str, workflow: Workflow | None) -> ProjectRow:
    nonce = new_nonce()
    transaction.run(
        insert(projects),
        slug=slug,
        name=name,
        workflow=_encoded(workflow),
        last_issue_id=0,
        first_nonce=nonce,
        seq=0,
        nonce=nonce,
    )
    return get(transaction, slug)


def configure(
    transaction: Transaction, project: ProjectRow, name: str, workflow: Workflow | None
) -> None:
    transaction.run(_UPDATE, project=project.id, name=name, workflow=_encoded(workflow))


def advance(transaction: Transaction, project: ProjectRow) -> None:
    """Store the counters of `project`."""
    transaction.run(
        _UPDATE,
        project=project.id,
        last_issue_id=project.last_issue_id,
        seq=project.seq,
        nonce=project.nonce,
    )
    transaction.changed_projects.add(project.slug)


def _project(row: Any) -> ProjectRow:
    id_, slug, name, workflow, *counters = row
    return ProjectRow(id_, slug, name, workflow and msgspec.json.decode(workflow), *counters)


def _encoded(workflow: Workflow | None) -> str | None:
    return msgspec.json.encode(workflow).decode() if workflow else None
