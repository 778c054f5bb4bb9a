"""The audit log: one row for each request."""

from typing import Any

from sqlalchemy import insert, select

from sim.store.schema import audit_events
from sim.store.transaction import Transaction

_INSERT = insert(audit_events).inline()


def append(transaction: Transaction, rows: list[dict[str, Any]]) -> None:
    transaction.run_each(_INSERT, rows)


def newest(
    transaction: Transaction, *, agent: str | None, before: int | None, limit: int
) -> list[dict[str, Any]]:
    query = select(audit_events).order_by(audit_events.c.id.desc()).limit(limit)
    if agent is not None:
        query = query.where(audit_events.c.agent_id == agent)
    if before is not None:
        query = query.where(audit_events.c.id < before)
    return [{str(k): v for k, v in row._mapping.items()} for row in transaction.all(query)]
