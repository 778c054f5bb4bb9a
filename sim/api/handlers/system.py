"""The server itself: its health, its abilities and its audit log."""

from reposix import __version__, wire
from reposix.issue import MAX_BYTES, MAX_DEPTH, MAX_ID, STATUSES
from sim.api import openapi
from sim.api.context import Call
from sim.api.handlers.sync import MAX_WAIT_SECONDS
from sim.api.responses import Reply, json_reply
from sim.api.schemas import AuditQuery
from sim.api.transactions import glances, reads
from sim.store import audit, idempotency, opening
from sim.store.tokens import CAPABILITIES
from sim.store.transaction import Transaction

TEXT = "text/plain; charset=utf-8"

_CAPABILITIES = (
    "snapshot",
    "changes",
    "events",
    "batch",
    "idempotency",
    "dry_run",
    "import",
    "comments",
    "search",
    "history",
    "restore",
    "workflow",
)
_MAX_AUDIT_ROWS = 10_000


async def health(call: Call) -> Reply:
    """Tell whether the server is running."""
    return Reply(b"ok", content_type=TEXT)


async def readiness(call: Call) -> Reply:
    """Tell whether the store can be reached."""
    await call.database.shared_read(opening.store_id)
    return Reply(b"ok", content_type=TEXT)


@glances
def describe_system(call: Call, transaction: Transaction) -> Reply:
    """Read the server's version, abilities and limits, the store's id, and who calls."""
    limits = {
        "body_bytes": MAX_BYTES,
        "batch_bytes": wire.MAX_BULK_BYTES,
        "batch_operations": wire.MAX_OPERATIONS,
        "requests_per_second": call.service.limiter.rate,
        "wait_seconds": MAX_WAIT_SECONDS,
        "idempotency_days": idempotency.RETENTION_DAYS,
        "nesting": MAX_DEPTH,
        "id": MAX_ID,
    }
    store_id = opening.store_id(transaction)
    system = wire.System(__version__, store_id, [*STATUSES], [*_CAPABILITIES], limits)
    if token := call.caller:
        can = [str(capability) for capability in CAPABILITIES if token.may(capability)]
        system.caller = wire.Caller(token.name, can, token.project, token.expires_at)
    return json_reply(system)


async def describe_api(call: Call) -> Reply:
    """Read this description of the API."""
    return Reply(openapi.document(call.service.routes))


@reads
def list_audit_rows(call: Call, transaction: Transaction) -> Reply:
    """List the audit log, newest first. `Link` names the next page."""
    query: AuditQuery = call.query
    limit = min(query.limit, _MAX_AUDIT_ROWS)
    rows = audit.newest(transaction, agent=query.agent, before=query.cursor, limit=limit + 1)
    following = rows[limit - 1]["id"] if len(rows) > limit else None
    return call.link_to_next(json_reply(rows[:limit]), following)
