"""Joins the rules to the store: plan a write, then apply it unless it is a dry run."""

from collections.abc import Callable

from reposix import wire
from reposix.issue import Comment, Gone, Issue
from sim.api.context import Call
from sim.api.responses import Reply
from sim.errors import ApiError
from sim.rules.edits import StaleVersions, plan_edits
from sim.rules.plan import PlannedChange, ProjectReader, WriteMetadata
from sim.store import documents, projects, reading, writing
from sim.store.project_reader import DatabaseProjectReader
from sim.store.projects import ProjectRow
from sim.store.transaction import Transaction


def plan_and_apply(
    call: Call,
    transaction: Transaction,
    project: ProjectRow,
    writer: WriteMetadata,
    plan: Callable[[ProjectReader], list[PlannedChange]],
) -> tuple[list[PlannedChange], ProjectRow]:
    entries = plan(DatabaseProjectReader(transaction, project))
    if not call.query.dry_run:
        project = writing.apply(transaction, project, entries, writer)
    return entries, project


def edit_one(call: Call, transaction: Transaction, operation: wire.Operation) -> Reply:
    """A batch of one, answered as the routes for a single issue or comment are."""
    project, writer = projects.get(transaction, call.slug), call.writer()
    try:
        [entry], _ = plan_and_apply(
            call, transaction, project, writer, lambda held: plan_edits(held, [operation], writer)
        )
    except StaleVersions as error:
        raise _not_current(call, error) from None
    except ApiError as error:
        error.details.pop("problems", None)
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


def _not_current(call: Call, error: StaleVersions) -> ApiError:
    [stale] = error.stale
    state, sent = stale.current, call.base_version()
    if isinstance(state, Gone):
        return reading.missing(state.issue_id, state.comment_id, deleted=state.version > 0)
    name = f"{'issue' if isinstance(state, Issue) else 'comment'} {state.id}"
    error = ApiError(
        409,
        "version_mismatch",
        f"{name} is at version {state.version}, and you sent {sent}",
        changed_by=stale.changed_by,
        next_step=f"read {name} again, merge your edit, and send it with the new version",
    )
    error.extra = {"current": state.version, "sent": sent}
    return error
