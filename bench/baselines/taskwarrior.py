"""The peer Taskwarrior, holding the same issues."""

import json
import re
import shutil
import uuid
from pathlib import Path
from typing import Any

from bench import corpus
from bench.measure import BenchError, fresh, run, timed

_STATUSES = {"done": "completed", "wont_fix": "deleted"}
_DATE = "20260413T000000Z"
# All that an agent has no use for is off. Locking stays on, since agents share the tasks.
_SETTINGS = """
color=0
confirmation=0
hooks=0
nag=
recurrence=0
regex=0
verbose=nothing
uda.assignee.type=string
report.found.columns=uuid,description.desc
report.todo.columns=id,priority,description.desc,assignee
report.todo.filter=status:pending -ACTIVE -BLOCKED
report.todo.sort=priority-,entry+
defaultwidth=0
detection=0
"""


def version() -> str:
    """Of the Taskwarrior that is installed. Another program is also called `task`."""
    try:
        found = run("task", "--version").strip() if shutil.which("task") else ""
    except BenchError:
        found = ""
    if not re.fullmatch(r"[0-9.]+", found):
        raise BenchError(
            "Taskwarrior is not installed; run `sudo apt-get install taskwarrior`, or leave the "
            "peers out with --no-peer"
        )
    return found


def _uuid(number: int) -> str:
    return str(uuid.UUID(int=number))


def _task(issue: dict[str, Any]) -> dict[str, Any]:
    """Taskwarrior has no body, so an annotation holds it."""
    fields = issue["frontmatter"]
    task = {
        "uuid": _uuid(fields["id"]),
        "description": fields["title"],
        "status": _STATUSES.get(fields["status"], "pending"),
        "entry": _DATE,
        "start": fields["status"].startswith("in_") and _DATE,
        "end": fields["status"] in _STATUSES and _DATE,
        "assignee": fields["assignee"],
        "priority": "H" if "p1" in fields["labels"] else "M",
        "tags": [label.replace(" ", "_") for label in fields["labels"]],
        "annotations": [{"entry": _DATE, "description": issue["body"]}],
    }
    return {name: value for name, value in task.items() if value}


class Taskwarrior:
    """A task list of its own in `folder`. Each method does the work once, and returns its time."""

    def __init__(self, folder: Path, size: int) -> None:
        folder.mkdir()
        (folder / "taskrc").write_text(f"data.location={folder}{_SETTINGS}")
        self._task = ("task", f"rc:{folder / 'taskrc'}")
        source = folder / "issues.json"
        source.write_text(json.dumps([_task(issue) for issue in corpus.issues(size)]))
        run(*self._task, "import", source)
        run(*self._task, "todo")  # The first report moves the closed tasks to their own file.

    def _change(self, *arguments: str, then: tuple[str, ...]) -> float:
        """Time a command, and check that the filter `then` finds the one task that it changed."""
        seconds = timed(*self._task, *arguments)
        if run(*self._task, "status:pending", *then, "count").strip() != "1":
            raise BenchError(f"`task {' '.join(arguments)}` changed nothing")
        return seconds

    def edit(self) -> float:
        name = fresh("agent")
        return self._change("1", "modify", f"assignee:{name}", then=(f"assignee.is:{name}",))

    def create(self) -> float:
        title = fresh("title")
        return self._change("add", title, then=(f"description.is:{title}",))

    def start(self) -> float:
        """Choosing the task is not timed, though a claim does that too."""
        best, name = run(*self._task, "todo", "limit:1").split()[0], fresh("agent")
        then = "+ACTIVE", f"assignee.is:{name}"
        return self._change(best, "start", f"assignee:{name}", then=then)

    def search(self, number: int) -> float:
        """For the word that stands in the issue of this number, among others."""
        return timed(*self._task, f"/{corpus.topic(number)}/", "found", expect=_uuid(number))

    def ready(self, lines: int) -> float:
        return timed(*self._task, "todo", f"limit:{lines}", lines=lines)
