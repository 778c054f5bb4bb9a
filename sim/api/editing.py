"""Joins the rules to the store: plan a write, then apply it unless it is a dry run."""

from collections.abc import Callable

from reposix import wire
from reposix.issue import Comment, Gone, Issue
from sim.api.context import Call
from sim.api.responses import Reply
from sim.errors import Refusal
from sim.rules.edits import StaleBases, plan_edits
from sim.rules.plan import Entry, Holdings, Writer
from sim.store import documents, projects, reading, writing
from sim.store.project_reader import StoredHoldings
from sim.store.projects import Project
from sim.store.transaction import Transaction


def carry_out(
    call: Call,
    transaction: Transaction,
    project: Project,
    writer: Writer,
    plan: Callable[[Holdings], list[Entry]],
) -> tuple[list[Entry], Project]:
    entries = plan(StoredHoldings(transaction, project))
    if not call.query.dry_run:
        project = writing.apply(transaction, project, entries, writer)
    return entries, project


def edit_one(call: Call, transaction: Transaction, operation: wire.Operation) -> Reply:
    """A batch of one, answered as the routes for a single issue or comment are."""
    project, writer = projects.get(transaction, call.slug), call.writer()
    try:
        [entry], _ = carry_out(
            call, transaction, project, writer, lambda held: plan_edits(held, [operation], writer)
        )
    except StaleBases as error:
        raise _not_current(call, error) from None
    except Refusal as refusal:
        refusal.details.pop("problems", None)
        raise
    if isinstance(entry.state, Gone):
        return Reply(status=204)
    reply = state_reply(entry.state)
    if entry.action == "created":
        reply.status = 201
        reply.headers["Location"] = f"{call.request.path}/{entry.state.id}"
    return reply


def state_reply(state: Issue | Comment) -> Reply:
    return Reply(documents.encode(state), headers={"ETag": f'"{state.version}"'})


def _not_current(call: Call, error: StaleBases) -> Refusal:
    [stale] = error.stale
    state, sent = stale.current, call.base_version()
    if isinstance(state, Gone):
        return reading.missing(state.issue_id, state.comment_id, deleted=state.version > 0)
    name = f"{'issue' if isinstance(state, Issue) else 'comment'} {state.id}"
    refusal = Refusal(
        409,
        "version_mismatch",
        f"{name} is at version {state.version}, and you sent {sent}",
        changed_by=stale.changed_by,
        next_step=f"read {name} again, merge your edit, and send it with the new version",
    )
    refusal.beside = {"current": state.version, "sent": sent}
    return refusal
