"""Saves the first response to each idempotency key, so that a repeat gets it again."""

import msgspec
from msgspec import Struct
from sqlalchemy import bindparam, delete, insert, select, tuple_

from sim import times
from sim.store.schema import outcomes
from sim.store.transaction import Transaction

RETENTION_DAYS = 30

_FIND = select(outcomes).where(
    outcomes.c.slug == bindparam("slug"), outcomes.c.key == bindparam("key")
)
_INSERT = insert(outcomes)
# Each new key clears away a few old ones, so no write pays for a backlog.
_EXPIRE = delete(outcomes).where(
    tuple_(outcomes.c.slug, outcomes.c.key).in_(
        select(outcomes.c.slug, outcomes.c.key).where(outcomes.c.at < bindparam("cutoff")).limit(8)
    )
)


class SavedResponse(Struct, frozen=True):
    """The response to the first request with an idempotency key: a row of `outcomes`."""

    fingerprint: str | None  # A hash of the request. None, for a cancelled key, matches any.
    status: int  # The HTTP status.
    headers: dict[str, str]  # Without Content-Type and Content-Length.
    body: bytes  # JSON, or empty for a 204.


def find(transaction: Transaction, slug: str, key: str) -> SavedResponse | None:
    row = transaction.first(_FIND, slug=slug, key=key)
    if row is None:
        return None
    return SavedResponse(row.fingerprint, row.status, msgspec.json.decode(row.headers), row.body)


def save(transaction: Transaction, slug: str, key: str, outcome: SavedResponse, at: str) -> None:
    transaction.run(_EXPIRE, cutoff=times.now(-RETENTION_DAYS * 86_400))
    transaction.run(
        _INSERT,
        slug=slug,
        key=key,
        at=at,
        fingerprint=outcome.fingerprint,
        status=outcome.status,
        headers=msgspec.json.encode(outcome.headers).decode(),
        body=outcome.body,
    )
