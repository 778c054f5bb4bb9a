"""Routes for many writes in one request, and for what became of a request."""

import msgspec
from quart import Blueprint, Response, g

from reposix import wire
from sim import times
from sim.api.access import check_capability
from sim.api.editing import plan_and_apply, write_metadata
from sim.api.endpoints import endpoint, write_endpoint
from sim.api.responses import body_bytes, error_response, json_response
from sim.api.transactions import check_key, in_quick_read, in_write, in_write_without_key
from sim.errors import ApiError, not_found, too_large
from sim.rules.edits import StaleVersions, plan_edits
from sim.rules.imports import plan_import
from sim.rules.plan import raise_problems
from sim.store import change_log, documents, idempotency, projects
from sim.store.transaction import Transaction

blueprint = Blueprint("bulk", __name__, url_prefix="/projects/<slug:slug>")


def _check_operations() -> None:
    """A batch needs the capability of each operation in it."""
    kinds = {type(operation) for operation in g.body.operations}
    deletions = kinds & {wire.Delete, wire.DeleteComment}
    if kinds != deletions:
        check_capability("write")
    if deletions:
        check_capability("delete")


@blueprint.post("/batch")
@write_endpoint(
    needs="write",
    or_needs="delete",
    check=_check_operations,
    body=wire.Batch,
    max_bytes=wire.MAX_BULK_BYTES,
    response=wire.BatchResult,
)
@in_write
def apply_batch(transaction: Transaction, slug: str) -> Response:
    """Apply every operation or none."""
    batch: wire.Batch = g.body
    project = projects.get(transaction, slug)
    if len(batch.operations) > wire.MAX_OPERATIONS:
        cause = f"{len(batch.operations):,} operations; the limit is {wire.MAX_OPERATIONS:,}"
        raise_problems([(None, too_large(f"the batch has {cause}", "send fewer at a time"))])
    for cursor in set(batch.seen):
        change_log.locate(transaction, project, cursor)
    writer = write_metadata(batch.author, batch.message)
    try:
        planned, project = plan_and_apply(
            transaction,
            project,
            writer,
            lambda reader: plan_edits(reader, batch.operations, writer),
        )
    except StaleVersions as error:
        error.details["stale"] = [
            {"index": item.index, "changed_by": item.changed_by} | documents.as_result(item.current)
            for item in error.stale
        ]
        raise
    results = [documents.as_result(change.state) for change in planned]
    return json_response({"results": results, "cursor": project.cursor})


@blueprint.post("/import")
@write_endpoint(
    needs="admin", body=wire.Import, max_bytes=wire.MAX_BULK_BYTES, response=wire.ImportResult
)
@in_write
def import_issues(transaction: Transaction, slug: str) -> Response:
    """Load issues with their ids, dates, versions and comments, skipping those already there."""
    items = g.body.issues
    project, writer = projects.get(transaction, slug), write_metadata()
    planned, _ = plan_and_apply(
        transaction, project, writer, lambda reader: plan_import(reader, items, writer)
    )
    added = sum(change.key.comment_id is None for change in planned)
    return json_response(wire.ImportResult(added, len(items) - added, len(planned) - added))


@blueprint.get("/operations/<key:key>")
@endpoint(needs="read", response=wire.StoredOutcome)
@in_quick_read
def get_outcome(transaction: Transaction, slug: str, key: str) -> Response:
    """Read the answer that is stored for an idempotency key."""
    projects.get(transaction, slug)
    if saved := idempotency.find(transaction, slug, check_key(key)):
        return _outcome_response(key, saved)
    raise not_found(
        "no write with that key has been applied so far",
        next_step="cancel the key to make sure that none will be",
    )


@blueprint.post("/operations/<key:key>/cancel")
@write_endpoint(needs="write", or_needs="delete", headers=(), response=wire.StoredOutcome)
@in_write_without_key
def cancel_key(transaction: Transaction, slug: str, key: str) -> Response:
    """Read the answer for a key. If there is none, see to it that no late request can use it."""
    projects.get(transaction, slug)
    saved = idempotency.find(transaction, slug, check_key(key))
    if saved is None:
        message = "this request was cancelled before it arrived, and nothing was applied"
        error = ApiError(409, "cancelled", message, next_step="send it with a new key")
        saved = idempotency.SavedResponse(None, error.status, {}, body_bytes(error_response(error)))
        if not g.query.dry_run:
            idempotency.save(transaction, slug, key, saved, times.now())
    return _outcome_response(key, saved)


def _outcome_response(key: str, saved: idempotency.SavedResponse) -> Response:
    return json_response(wire.StoredOutcome(key, saved.status, msgspec.Raw(saved.body or b"null")))
