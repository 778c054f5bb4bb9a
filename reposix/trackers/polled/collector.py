"""Turning what a service lists into changes, by comparing it with what the caller holds.

A listing may lag, skip or repeat. So it is believed only where it is plainly newer; before
anything is removed or goes back in time, the issue itself is asked for.
"""

from collections.abc import Iterable, Sequence
from typing import Protocol

from reposix.issue import Comment, Gone, Issue
from reposix.tracker import Change, Known
from reposix.trackers.polled.versions import is_same, next_state

# An empty listing may mean that the last few issues were deleted. Of more, it is a fault.
_MAX_MISSING_FROM_EMPTY_LISTING = 10


class ItemSource(Protocol):
    """Direct reads. None means that the project is there and the issue is not."""

    async def issue(self, issue_id: int) -> Issue | None: ...

    async def comments(self, issue_id: int) -> Sequence[Comment] | None: ...


class ChangeCollector:
    """The changes of one page. The comments of each issue are given to it once."""

    def __init__(self, source: ItemSource, local: Known) -> None:
        self.local = local
        self.changes: list[Change] = []
        self._source = source
        self._latest: dict[int, Issue | None] = {}  # What the page leaves of each issue it met.

    def issue_ids(self) -> set[int]:
        """The issues that the caller will hold after this page."""
        ids = {*self.local.issue_ids(), *self._latest}
        return {issue_id for issue_id in ids if self._latest.get(issue_id, True)}

    def has_issue(self, issue_id: int) -> bool:
        return self._held(issue_id) is not None

    def _held(self, issue_id: int) -> Issue | None:
        return self._latest[issue_id] if issue_id in self._latest else self.local.issue(issue_id)

    async def add_issue(self, listed: Issue, creator: str | None = None) -> None:
        held = self._held(listed.id)
        if held is not None and listed.version <= held.version and not is_same(held, listed):
            await self.refetch_issue(listed.id)
        else:
            self._record_issue(held, listed, None if held else creator)

    async def refetch_issue(self, issue_id: int) -> None:
        held = self._held(issue_id)
        if (current := await self._source.issue(issue_id)) is not None:
            self._record_issue(held, current)
            return
        self._latest[issue_id] = None
        if held is not None:
            self.changes.append(Change(Gone(issue_id, None, held.version)))

    async def refetch_unlisted(self, listed: set[int], above: int = 0) -> None:
        """Ask for each held issue that a listing should have had."""
        missing = self.issue_ids() - listed
        if listed or len(missing) <= _MAX_MISSING_FROM_EMPTY_LISTING:
            for issue_id in sorted(missing):
                if issue_id > above:
                    await self.refetch_issue(issue_id)

    def _record_issue(self, held: Issue | None, read: Issue, author: str | None = None) -> None:
        state = self._latest[read.id] = next_state(held, read)
        if state is not held:
            self.changes.append(Change(state, author, state.updated_at))

    async def add_comments(
        self, issue_id: int, listed: Sequence[Comment], count: int | None
    ) -> None:
        """Take some of an issue's comments. If it is said to have `count`, make sure of that."""
        held = {comment.id: comment for comment in self.local.comments(issue_id)}
        goes_back = any(
            one.id in held
            and one.version <= held[one.id].version
            and not is_same(held[one.id], one)
            for one in listed
        )
        if goes_back or count not in (None, len(held.keys() | {one.id for one in listed})):
            await self.refetch_comments(issue_id)
        else:
            self._record_comments(held, listed)

    async def refetch_comments(self, issue_id: int) -> None:
        # Taken first: a comment that the caller writes meanwhile must not look deleted.
        held = {comment.id: comment for comment in self.local.comments(issue_id)}
        if (current := await self._source.comments(issue_id)) is None:
            return
        self._record_comments(held, current)
        for comment_id in sorted(held.keys() - {comment.id for comment in current}):
            self.changes.append(Change(Gone(issue_id, comment_id, held[comment_id].version)))

    def _record_comments(self, held: dict[int, Comment], read: Iterable[Comment]) -> None:
        for comment_id, comment in sorted({one.id: one for one in read}.items()):
            before = held.get(comment_id)
            state = next_state(before, comment)
            if state is not before and self._latest.get(comment.issue_id, True):
                self.changes.append(Change(state, state.author, state.updated_at))
