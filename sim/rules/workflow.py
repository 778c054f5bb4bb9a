"""Which status may follow which."""

from collections.abc import Iterator

from reposix.issue import STATUSES, Issue
from reposix.terminal import one_of
from sim.errors import ApiError, invalid
from sim.rules.fields import unknown_status
from sim.rules.plan import Workflow


def available(workflow: Workflow | None, status: str) -> list[str]:
    return list(dict.fromkeys(workflow.get(status, ())) if workflow else STATUSES)


def move_problems(workflow: Workflow | None, issue: Issue, wanted: str) -> Iterator[ApiError]:
    status = issue.content.status
    legal = available(workflow, status)
    if wanted != status and wanted not in legal:
        choices = f"use {one_of(legal)}" if legal else f"the workflow has no move from {status}"
        yield ApiError(
            422,
            "illegal_transition",
            f"issue {issue.id} cannot move from {status} to {wanted}; {choices}",
            current_state=status,
            available=legal,
            next_step=choices if legal else "change the project's workflow",
        )


def check_workflow(workflow: Workflow | None) -> None:
    for status, moves in (workflow or {}).items():
        for name in (status, *moves):
            if cause := unknown_status(name):
                raise invalid(f"workflow: {cause}", field="workflow")
