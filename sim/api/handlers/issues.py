"""Issues, one at a time and in lists."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import msgspec

from reposix import wire
from reposix.issue import Issue, Patch
from sim import times
from sim.api.context import Call
from sim.api.editing import edit_one, plan_and_apply, state_reply
from sim.api.responses import Reply, SpooledArray, json_reply
from sim.api.schemas import HistoryItem, IssuesQuery, Transitions
from sim.api.transactions import glances, reads, writes
from sim.errors import invalid
from sim.rules.edits import plan_restore
from sim.rules.workflow import available
from sim.store import change_log, projects, reading, search
from sim.store.transaction import Transaction


@reads
def list_issues(call: Call, transaction: Transaction) -> Reply:
    """List issues by id or, with `q`, by rank. With `limit`, `Link` names the next page."""
    query: IssuesQuery = call.query
    project = projects.get(transaction, call.slug)
    parts = {name: getattr(query, name) for name in reading.IssueFilter.__struct_fields__}
    if query.since is not None:
        # An unescaped + in a query arrives as a space.
        text = query.since[:19] + query.since[19:].replace(" ", "+")
        parts["since"] = times.in_utc(text, "since")

    def listing() -> Reply:
        wanted = reading.IssueFilter(**parts)
        ids, following = reading.matching(transaction, project, wanted, query.cursor, query.limit)
        reply = Reply(SpooledArray(reading.issue_documents(transaction, project, ids)))
        return call.link_to_next(reply, following)

    return call.unless_held(project.cursor, listing)


@reads
def search_issues(call: Call, transaction: Transaction) -> Reply:
    """List the ids of the issues that match, best first."""
    project = projects.get(transaction, call.slug)
    return call.unless_held(
        project.cursor,
        lambda: json_reply(search.ranked(transaction, project, call.query.q)[: call.query.limit]),
    )


@glances
def get_issue(call: Call, transaction: Transaction) -> Reply:
    """Read an issue."""
    row = reading.issue(transaction, call.slug, call.path["id"])
    return call.unless_held(row.version, lambda: Reply(row.document))


@writes
def create_issue(call: Call, transaction: Transaction) -> Reply:
    """Create an issue."""
    return edit_one(call, transaction, wire.Create(_flat(call.body)))


@writes
def update_issue(call: Call, transaction: Transaction) -> Reply:
    """Change the fields that are given."""
    update = wire.Update(call.path["id"], call.base_version(), _flat(call.body))
    return edit_one(call, transaction, update)


@writes
def delete_issue(call: Call, transaction: Transaction) -> Reply:
    """Delete an issue with its comments."""
    return edit_one(call, transaction, wire.Delete(call.path["id"], call.base_version()))


@writes
def restore_issue(call: Call, transaction: Transaction) -> Reply:
    """Bring back a deleted issue with its id and comments."""
    project, writer = projects.get(transaction, call.slug), call.writer()
    entries, _ = plan_and_apply(
        call, transaction, project, writer, lambda held: plan_restore(held, call.path["id"], writer)
    )
    assert isinstance(entries[0].state, Issue)
    return state_reply(entries[0].state)


@glances
def list_transitions(call: Call, transaction: Transaction) -> Reply:
    """List the statuses that an issue may move to."""
    workflow = projects.get(transaction, call.slug).workflow
    status = reading.issue(transaction, call.slug, call.path["id"]).status
    return json_reply(Transitions(status, available(workflow, status)))


@reads
def issue_history(call: Call, transaction: Transaction) -> Reply:
    """List an issue's changes, oldest first. A deleted issue keeps its history."""
    project = projects.get(transaction, call.slug)
    items = history_items(change_log.history(transaction, project, call.path["id"]))
    if (first := next(items, None)) is None:
        raise reading.missing(call.path["id"])
    return Reply(SpooledArray(map(msgspec.json.encode, chain([first], items))))


def history_items(entries: Iterable[wire.LogEntry]) -> Iterator[HistoryItem]:
    old: dict[str, Any] = {}
    for entry in entries:
        new = entry.issue.frontmatter if entry.issue else old
        changes = {
            name: {"from": old.get(name), "to": new.get(name)}
            for name in entry.fields
            if name != "body"
        }
        who = (entry.agent, entry.author, entry.at, entry.message)
        yield HistoryItem(entry.seq, entry.kind, new["version"], *who, entry.fields, changes)
        old = new


def _flat(body: Patch) -> Patch:
    if "frontmatter" not in body:
        return body
    if not isinstance(nested := body["frontmatter"], dict):
        raise invalid("frontmatter must be an object", field="frontmatter")
    return nested | {name: value for name, value in body.items() if name != "frontmatter"}
