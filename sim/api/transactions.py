"""Decorators that run a plain function of a call and a transaction as a handler."""

import hashlib
import re
from collections.abc import Callable
from functools import partial, wraps

from sim import times
from sim.api.context import Call, Handler
from sim.api.responses import Reply
from sim.api.schemas import KEY
from sim.errors import ApiError, invalid
from sim.store import idempotency
from sim.store.transaction import Transaction

Work = Callable[[Call, Transaction], Reply]

_KEY = re.compile(KEY)


def glances(work: Work) -> Handler:
    """For a read of a few rows."""

    @wraps(work)
    async def handler(call: Call) -> Reply:
        return await call.database.quick_read(partial(work, call))

    return handler


def reads(work: Work) -> Handler:
    @wraps(work)
    async def handler(call: Call) -> Reply:
        return await call.database.read(partial(work, call), for_page=call.on_board)

    return handler


def writes(work: Work) -> Handler:
    """The write, its idempotency key and its audit row are one transaction.

    `work` raises any `ApiError` before its first change, and makes none in a dry run.
    """
    return writes_without_key(wraps(work)(partial(_at_most_once, work)))


def writes_without_key(work: Work) -> Handler:
    """For a write that is safe to repeat by its nature."""

    def transact(call: Call, transaction: Transaction) -> Reply:
        try:
            reply = work(call, transaction)
        except ApiError as error:
            reply = call.refused(error)
        transaction.audit_rows.append(call.audit_row(reply))
        return reply

    @wraps(work)
    async def handler(call: Call) -> Reply:
        reply = await call.database.write(partial(transact, call))
        call.audited = True
        return reply

    return handler


def check_key(key: str) -> str:
    if not _KEY.fullmatch(key):
        raise invalid(
            "an idempotency key is 1 to 255 visible ASCII characters",
            next_step="use a random one, such as a UUID",
        )
    return key


def _at_most_once(work: Work, call: Call, transaction: Transaction) -> Reply:
    key = call.headers.get("idempotency-key")
    if key is None:
        return work(call, transaction)
    slug = call.path.get("slug", "")
    request = (call.request.method, call.request.path, call.headers.get("if-match"))
    digest = hashlib.sha256(ascii(request).encode())
    digest.update(call.data)
    fingerprint = digest.hexdigest()
    if first := idempotency.find(transaction, slug, check_key(key)):
        if first.fingerprint not in (None, fingerprint):
            message = "that Idempotency-Key was used for a different request"
            step = "use a new key for each write"
            raise ApiError(422, "idempotency_mismatch", message, next_step=step)
        return Reply(first.body, first.status, first.headers | {"Idempotent-Replayed": "true"})
    reply = work(call, transaction)
    if call.query.dry_run:
        return reply
    assert isinstance(reply.body, bytes)
    outcome = idempotency.SavedResponse(fingerprint, reply.status, reply.headers, reply.body)
    idempotency.save(transaction, slug, key, outcome, times.now())
    return reply
