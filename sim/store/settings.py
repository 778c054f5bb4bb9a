"""Single values that belong to the whole store."""

from sqlalchemy import bindparam, delete, insert, select

from sim.store.schema import settings
from sim.store.transaction import Transaction

_GET = select(settings.c.value).where(settings.c.name == bindparam("name"))


def get(transaction: Transaction, name: str) -> str | None:
    row = transaction.first(_GET, name=name)
    return None if row is None else str(row.value)


def put(transaction: Transaction, name: str, value: str | None) -> None:
    transaction.run(delete(settings).where(settings.c.name == name))
    if value is not None:
        transaction.run(insert(settings), name=name, value=value)
