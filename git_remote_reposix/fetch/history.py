"""Changes on the tracker, grouped into commits that say who did what."""

from collections.abc import Iterator
from datetime import datetime

from msgspec import Struct, field

from git_remote_reposix.console import short_list
from git_remote_reposix.git.fast_import import CommitInfo
from git_remote_reposix.state.replica import BlobChanges
from reposix.issue import Comment, Gone, Issue, State, diff, fields_of, key_of
from reposix.terminal import count, printable
from reposix.tracker import Change

ALLOW_BULK_DELETE = "allow-bulk-delete"

_MAX_COMMITS = 50
_MAX_LINES = 100
_FIELDS_SHOWN_WITH_VALUES = ("status", "assignee")


class _ChangeGroup(Struct):
    """Consecutive changes by one author, which become one commit."""

    author: str
    at: str | None = None
    lines: list[str] = field(default_factory=list)
    messages: dict[str, None] = field(default_factory=dict)
    files: dict[str, tuple[str | None, str | None]] = field(default_factory=dict)

    def add_files(self, files: BlobChanges) -> None:
        """Add file changes to the group, keeping each path's first old blob and last new blob."""
        for path, (old, new) in files.items():
            self.files[path] = (self.files[path][0] if path in self.files else old, new)

    def commit_info(self) -> CommitInfo:
        subject, details = self.lines[0], []
        if len(self.lines) > 1:
            issues = dict.fromkeys(line.partition(":")[0] for line in self.lines)
            subject = f"{short_list(issues, 5)}: {count(len(self.lines), 'change')}"
            details = self.lines
        parts = [[subject], list(self.messages)[:_MAX_LINES], details[:_MAX_LINES]]
        text = "\n\n".join("\n".join(printable(x, 300) for x in part) for part in parts if part)
        # Text from the tracker must not allow a bulk delete in a push that includes this commit.
        text = text.replace(f"[{ALLOW_BULK_DELETE}]", f"({ALLOW_BULK_DELETE})")
        return CommitInfo(text, self.author, _seconds(self.at))


class HistoryBuilder:
    """Collects the changes of one fetch, and groups them into commits by author.

    Beyond `_MAX_COMMITS` groups, the oldest ones share a commit.
    """

    def __init__(self, *, is_filtered: bool = False) -> None:
        self._is_filtered = is_filtered
        self._groups: list[_ChangeGroup] = []

    def add(self, author: str, line: str | None, files: BlobChanges) -> _ChangeGroup:
        """Add file changes by `author`, with a line for the commit message."""
        if not self._groups or self._groups[-1].author != author:
            self._groups.append(_ChangeGroup(author))
            if len(self._groups) > _MAX_COMMITS:
                self._join_oldest_groups()
        group = self._groups[-1]
        group.lines += [line] if line else []
        group.add_files(files)
        return group

    def add_change(
        self, change: Change, before: Issue | Comment | None, files: BlobChanges
    ) -> None:
        """Add a change from the tracker. `before` is the issue or comment that it replaces."""
        line = f"#{key_of(change.state).issue_id}: {self._summary(before, change.state)}"
        group = self.add(change.author or "tracker", line, files)
        group.at = change.at
        if change.message:
            group.messages[change.message.partition("\n")[0]] = None

    def _summary(self, before: Issue | Comment | None, state: State) -> str:
        if isinstance(state, Issue) and state.is_outside:
            return f"{_summary(before, state) if before else 'changed'}; outside the filter"
        if isinstance(state, Issue) and self._is_filtered and before is None:
            return f'"{printable(state.content.title, 60)}" is new in the filter'
        return _summary(before, state)

    def _join_oldest_groups(self) -> None:
        oldest, following = self._groups[0], self._groups.pop(1)
        oldest.author, oldest.at = "several authors", following.at
        oldest.lines += following.lines
        oldest.add_files(following.files)

    def commits(self) -> Iterator[tuple[CommitInfo, dict[str, str | None]]]:
        """The commits to write, oldest first. A group whose changes cancel out gets no commit."""
        for group in self._groups:
            if files := {path: new for path, (old, new) in group.files.items() if old != new}:
                yield group.commit_info(), files


def _summary(before: Issue | Comment | None, state: State) -> str:
    """Describe one change for a commit message, such as `status open -> done`."""
    if isinstance(state, Gone):
        return "deleted" if state.comment_id is None else f"comment {state.comment_id} deleted"
    if isinstance(state, Comment):
        return f"comment {state.id} {'edited' if before else 'added'}"
    if not isinstance(before, Issue):
        return f'created "{printable(state.content.title, 60)}"'
    old = fields_of(before.content)
    parts = [
        f"{name} {old[name] or 'nobody'} -> {new or 'nobody'}"
        if name in _FIELDS_SHOWN_WITH_VALUES
        else f"{name} changed"
        for name, new in diff(before.content, state.content).items()
    ]
    return short_list(parts, 4) or "touched"


def _seconds(at: str | None) -> int | None:
    try:
        return int(datetime.fromisoformat(at or "").timestamp())
    except (ValueError, OverflowError):
        return None
