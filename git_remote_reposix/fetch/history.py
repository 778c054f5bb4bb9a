"""Changes on the tracker, grouped into commits that say who did what."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime

from git_remote_reposix.console import some
from git_remote_reposix.git.fast_import import Signed
from reposix.issue import Comment, Gone, Issue, State, diff, fields_of, key_of
from reposix.terminal import count, printable
from reposix.tracker import Change

ALLOW_BULK_DELETE = "allow-bulk-delete"

_MOST_COMMITS = 50
_MOST_LINES = 100
_SHORT_FIELDS = ("status", "assignee")

Files = Mapping[str, tuple[str | None, str | None]]  # For each path, the blob before and after.


@dataclass
class _Run:
    author: str
    at: str | None = None
    lines: list[str] = field(default_factory=list)
    messages: dict[str, None] = field(default_factory=dict)
    files: dict[str, tuple[str | None, str | None]] = field(default_factory=dict)

    def change(self, files: Files) -> None:
        for path, (old, new) in files.items():
            self.files[path] = (self.files[path][0] if path in self.files else old, new)

    def signed(self) -> Signed:
        subject, details = self.lines[0], []
        if len(self.lines) > 1:
            issues = dict.fromkeys(line.partition(":")[0] for line in self.lines)
            subject = f"{some(issues, 5)}: {count(len(self.lines), 'change')}"
            details = self.lines
        parts = [[subject], list(self.messages)[:_MOST_LINES], details[:_MOST_LINES]]
        text = "\n\n".join("\n".join(printable(x, 300) for x in part) for part in parts if part)
        # Someone else's words must not lift the guard on a push that includes this commit.
        text = text.replace(f"[{ALLOW_BULK_DELETE}]", f"({ALLOW_BULK_DELETE})")
        return Signed(text, self.author, _seconds(self.at))


class History:
    def __init__(self) -> None:
        self._runs: list[_Run] = []

    def add(self, author: str, line: str | None, files: Files) -> _Run:
        if not self._runs or self._runs[-1].author != author:
            self._runs.append(_Run(author))
            if len(self._runs) > _MOST_COMMITS:
                self._fold_oldest()
        run = self._runs[-1]
        run.lines += [line] if line else []
        run.change(files)
        return run

    def add_change(self, change: Change, before: Issue | Comment | None, files: Files) -> None:
        line = f"#{key_of(change.state).issue_id}: {_summary(before, change.state)}"
        run = self.add(change.author or "tracker", line, files)
        run.at = change.at
        if change.message:
            run.messages[change.message.partition("\n")[0]] = None

    def _fold_oldest(self) -> None:
        oldest, following = self._runs[0], self._runs.pop(1)
        oldest.author, oldest.at = "several authors", following.at
        oldest.lines += following.lines
        oldest.change(following.files)

    def commits(self) -> Iterator[tuple[Signed, dict[str, str | None]]]:
        for run in self._runs:
            if files := {path: new for path, (old, new) in run.files.items() if old != new}:
                yield run.signed(), files


def _summary(before: Issue | Comment | None, state: State) -> str:
    if isinstance(state, Gone):
        return "deleted" if state.comment_id is None else f"comment {state.comment_id} deleted"
    if isinstance(state, Comment):
        return f"comment {state.id} {'edited' if before else 'added'}"
    if not isinstance(before, Issue):
        return f'created "{printable(state.content.title, 60)}"'
    old = fields_of(before.content)
    parts = [
        f"{name} {old[name] or 'nobody'} -> {new or 'nobody'}"
        if name in _SHORT_FIELDS
        else f"{name} changed"
        for name, new in diff(before.content, state.content).items()
    ]
    return some(parts, 4) or "touched"


def _seconds(at: str | None) -> int | None:
    try:
        return int(datetime.fromisoformat(at or "").timestamp())
    except (ValueError, OverflowError):
        return None
