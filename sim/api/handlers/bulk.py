"""Many writes in one request, and what became of a request."""

import msgspec

from reposix import wire
from sim import times
from sim.api.context import Call
from sim.api.editing import plan_and_apply
from sim.api.responses import Reply, error_reply, json_reply
from sim.api.transactions import check_key, glances, writes, writes_without_key
from sim.errors import ApiError, not_found, too_large
from sim.rules.edits import StaleVersions, plan_edits
from sim.rules.imports import plan_import
from sim.rules.plan import raise_problems
from sim.store import change_log, documents, idempotency, projects
from sim.store.transaction import Transaction


@writes
def apply_batch(call: Call, transaction: Transaction) -> Reply:
    """Apply every operation or none."""
    batch: wire.Batch = call.body
    project = projects.get(transaction, call.slug)
    if len(batch.operations) > wire.MAX_OPERATIONS:
        cause = f"{len(batch.operations):,} operations; the limit is {wire.MAX_OPERATIONS:,}"
        raise_problems([(None, too_large(f"the batch has {cause}", "send fewer at a time"))])
    for cursor in set(batch.seen):
        change_log.locate(transaction, project, cursor)
    writer = call.writer(batch.author, batch.message)
    try:
        entries, project = plan_and_apply(
            call,
            transaction,
            project,
            writer,
            lambda held: plan_edits(held, batch.operations, writer),
        )
    except StaleVersions as error:
        error.details["stale"] = [
            {"index": item.index, "changed_by": item.changed_by} | documents.as_result(item.current)
            for item in error.stale
        ]
        raise
    results = [documents.as_result(entry.state) for entry in entries]
    return json_reply({"results": results, "cursor": project.cursor})


@writes
def import_issues(call: Call, transaction: Transaction) -> Reply:
    """Load issues with their ids, dates, versions and comments, skipping those already there."""
    items = call.body.issues
    project, writer = projects.get(transaction, call.slug), call.writer()
    entries, _ = plan_and_apply(
        call, transaction, project, writer, lambda held: plan_import(held, items, writer)
    )
    added = sum(entry.key[1] is None for entry in entries)
    return json_reply(wire.ImportResult(added, len(items) - added, len(entries) - added))


@glances
def get_outcome(call: Call, transaction: Transaction) -> Reply:
    """Read the answer that is stored for an idempotency key."""
    projects.get(transaction, call.slug)
    key = check_key(call.path["key"])
    if outcome := idempotency.find(transaction, call.slug, key):
        return _stored(key, outcome)
    raise not_found(
        "no write with that key has been applied so far",
        next_step="cancel the key to make sure that none will be",
    )


@writes_without_key
def cancel_key(call: Call, transaction: Transaction) -> Reply:
    """Read the answer for a key. If there is none, see to it that no late request can use it."""
    projects.get(transaction, call.slug)
    key = check_key(call.path["key"])
    outcome = idempotency.find(transaction, call.slug, key)
    if outcome is None:
        message = "this request was cancelled before it arrived, and nothing was applied"
        reply = error_reply(ApiError(409, "cancelled", message, next_step="send it with a new key"))
        assert isinstance(reply.body, bytes)
        outcome = idempotency.SavedResponse(None, reply.status, {}, reply.body)
        if not call.query.dry_run:
            idempotency.save(transaction, call.slug, key, outcome, times.now())
    return _stored(key, outcome)


def _stored(key: str, outcome: idempotency.SavedResponse) -> Reply:
    return json_reply(wire.StoredOutcome(key, outcome.status, msgspec.Raw(outcome.body or b"null")))
