"""The handlers of the board's pages."""

import re
from typing import Any

from sim.api.context import Call
from sim.api.editing import plan_and_apply
from sim.api.responses import Reply
from sim.api.transactions import reads, writes_without_key
from sim.board import activity, cards, columns, detail, live
from sim.board.markdown import MarkdownRenderer
from sim.board.queries import ActivityQuery, BoardQuery, IssueQuery
from sim.board.rendering import page, redirect
from sim.errors import ApiError
from sim.rules.edits import plan_restore
from sim.store import projects, reading
from sim.store.projects import ProjectRow
from sim.store.transaction import Transaction

CARDS_PER_COLUMN = 30
ROWS_PER_PAGE = 100
WRITES_PER_PAGE = 50

_WRITES_IN_SIDEBAR = 15
_ISSUE_NUMBER = re.compile(r"#0*([1-9][0-9]{0,10})")


@reads
def show_projects(call: Call, transaction: Transaction) -> Reply:
    shown = live.visible_projects(call, transaction)
    summaries = [
        (
            project,
            projects.counts(transaction, project),
            activity.latest_writes(transaction, project, 1),
        )
        for project in shown
    ]
    return page(call, "projects", summaries=summaries, stamp=live.stamp(shown))


@reads
def show_columns(call: Call, transaction: Transaction) -> Reply:
    """Every column's first cards or, with `status`, one column as a list."""
    query: BoardQuery = call.query
    project = projects.get(transaction, call.slug)
    if number := _ISSUE_NUMBER.fullmatch(query.q):
        return redirect(f"{_home(project)}/issues/{number[1]}")
    size, number_of_page = (ROWS_PER_PAGE, query.page) if query.status else (CARDS_PER_COLUMN, 1)
    found = columns.read(transaction, project, query.filter, size, number_of_page, query.status)
    writes = activity.latest_writes(transaction, project, _WRITES_IN_SIDEBAR)
    assignees = {card.issue.content.assignee for column in found for card in column.cards}
    return _project_page(
        call,
        project,
        "columns",
        columns=found,
        labels=columns.labels_in_use(transaction, project),
        assignees=sorted(filter(None, assignees)),
        items=activity.feed_items(transaction, project, writes),
    )


@reads
def show_issue(call: Call, transaction: Transaction) -> Reply:
    query: IssueQuery = call.query
    project, issue_id = projects.get(transaction, call.slug), call.path["id"]
    if not (card := cards.load(transaction, project, [issue_id]).get(issue_id)):
        raise reading.missing(issue_id)
    return _project_page(
        call,
        project,
        "issue",
        card=card,
        markdown=MarkdownRenderer(f"{_home(project)}/issues/"),
        relations=detail.relations(transaction, project, card),
        discussion=detail.comment_page(transaction, project, card, query.page),
        history=detail.history(transaction, project, card, query.history),
    )


@reads
def show_activity(call: Call, transaction: Transaction) -> Reply:
    query: ActivityQuery = call.query
    project = projects.get(transaction, call.slug)
    writes = activity.latest_writes(
        transaction, project, activity.MAX_SEARCHED_WRITES, query.before
    )
    matching = [w for w in writes if query.agent in ("", activity.name_of(w.attribution))]
    shown = matching[:WRITES_PER_PAGE]
    passed = shown if len(matching) > len(shown) else writes
    oldest = passed[-1].seqs[0] if passed else 1
    return _project_page(
        call,
        project,
        "activity",
        agents=activity.agents(writes),
        searched=len(writes),
        items=activity.feed_items(transaction, project, shown),
        older=oldest if oldest > 1 else None,
    )


@reads
def show_deleted(call: Call, transaction: Transaction) -> Reply:
    project = projects.get(transaction, call.slug)
    paging, found = columns.deleted(transaction, project, ROWS_PER_PAGE, call.query.page)
    return _project_page(call, project, "deleted", paging=paging, cards=found)


@writes_without_key
def restore(call: Call, transaction: Transaction) -> Reply:
    project, issue_id = projects.get(transaction, call.slug), call.path["id"]
    writer = call.writer(message="Restored on the board")
    try:
        plan_and_apply(
            call, transaction, project, writer, lambda held: plan_restore(held, issue_id, writer)
        )
    except ApiError as error:
        if error.kind != "not_deleted":  # A second click, or someone else was quicker.
            raise
    return redirect(f"{_home(project)}/issues/{issue_id}")


def _home(project: ProjectRow) -> str:
    return f"/board/{project.slug}"


def _project_page(call: Call, project: ProjectRow, template: str, **values: Any) -> Reply:
    stamp = live.stamp([project])
    return page(call, template, project=project, home=_home(project), stamp=stamp, **values)
