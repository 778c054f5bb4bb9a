"""The part of a URL's filter that is the same for every tracker.

A tracker may read more than the filter asks for and still be right, since `FilteredTracker` sorts
what it reads. docs/adding-a-tracker.md says what a tracker does to make a filter cheap.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from enum import Enum, auto
from typing import TypeVar

from msgspec.structs import replace

from reposix.errors import Conflict
from reposix.filters import Filter, as_outside
from reposix.issue import Comment, Gone, Issue, State
from reposix.tracker import (
    Access,
    Change,
    DeleteIssue,
    Edit,
    LocalState,
    Outcome,
    Page,
    Position,
    ReadyPage,
    Step,
    Submission,
    Tracker,
    TrackerInfo,
    UpdateIssue,
)

S = TypeVar("S", bound=State | None)


class _Role(Enum):
    """Why readiness needs an issue, which decides which of its links are needed in turn."""

    WAITER = auto()  # It or a descendant may have to wait, so its parent and blockers count.
    BLOCKER = auto()  # It blocks or is an ancestor of a blocker, so only its parent counts.


class FilteredTracker:
    """A `Tracker` that marks the issues outside a filter, and reads only those that matter.

    An outside issue matters if the caller holds it already or, with `follows_links`, if it decides
    whether a held issue is ready. Only `read` and `get` bring an issue inside, since they bring its
    comments too: the result of a write to an outside issue is marked whatever it says.
    """

    def __init__(self, tracker: Tracker, wanted: Filter, *, follows_links: bool) -> None:
        self._tracker = tracker
        self._filter = wanted
        self._follows_links = follows_links and wanted.selects
        # The issues whose links have yet to be followed. None stands for all that are inside.
        self._unfollowed: set[int] | None = None

    async def describe(self) -> TrackerInfo:
        info = await self._tracker.describe()
        self._filter.statuses_in(info)  # This refuses a status that the project lacks.
        note = (
            f"This folder shows only what passes the filter `{self._filter.query}`. An issue that "
            "stops passing it leaves the folder, and stays on the tracker."
        )
        return replace(info, notes=(*info.notes, note))

    async def access(self) -> Access:
        await self.describe()
        return await self._tracker.access()

    async def read(self, position: Position, local: LocalState, *, wait: float = 0) -> Page:
        info = await self.describe()
        page = await self._tracker.read(position, local, wait=wait)
        latest: dict[int, Issue | None] = {}  # None for an issue that the page deletes.
        changes = []
        for change in page.changes:
            state = change.state
            if isinstance(state, Issue):
                state = self._filter.marked(state, info)
                if state.is_outside and not (latest.get(state.id) or local.issue(state.id)):
                    continue
                latest[state.id] = state
            elif isinstance(state, Gone) and state.comment_id is None:
                latest[state.issue_id] = None
            if self._is_wanted(state, local):
                changes.append(replace(change, state=state))
        if position.cursor is None:
            self._unfollowed = None
        self._follow_later(latest)
        if self._follows_links and not page.more:
            changes += map(Change, await self._linked_issues(latest, local, info))
        return replace(page, changes=changes)

    def _is_wanted(self, state: State, local: LocalState) -> bool:
        """With `comments=false` a caller holds only the comments that it wrote."""
        if self._filter.comments or not isinstance(state, Comment):
            return True
        return any(held.id == state.id for held in local.comments(state.issue_id))

    def _follow_later(self, ids: Iterable[int]) -> None:
        if self._unfollowed is not None:
            self._unfollowed.update(ids)

    async def _linked_issues(
        self, latest: dict[int, Issue | None], local: LocalState, info: TrackerInfo
    ) -> list[Issue]:
        """Fetch the blockers and ancestors that the caller lacks, one level of links at a time."""

        def held(issue_id: int) -> Issue | None:
            return latest[issue_id] if issue_id in latest else local.issue(issue_id)

        def links_of(issue: Issue | None, role: _Role) -> Iterator[tuple[int, _Role]]:
            if issue and issue.content.parent:
                yield issue.content.parent, role
            if issue and role is _Role.WAITER and issue.content.status not in info.closed_statuses:
                yield from ((blocker, _Role.BLOCKER) for blocker in issue.content.blocked_by)

        if self._unfollowed is None:
            everything = map(held, {*local.issue_ids(), *latest})
            self._unfollowed = {one.id for one in everything if one and not one.is_outside}
        followed = set(self._unfollowed)  # A write may add more while this waits for an answer.
        starts = map(held, followed)
        level = {link for issue in starts for link in links_of(issue, _Role.WAITER)}
        seen, fetched = set(level), []
        while level:
            missing = {n for n, _ in level if n not in latest and local.issue(n) is None}
            found = [as_outside(one) for one in await self.issues(missing)] if missing else []
            latest |= dict.fromkeys(missing) | {issue.id: issue for issue in found}
            fetched += found
            level = {link for n, role in level for link in links_of(held(n), role)} - seen
            seen |= level
        self._unfollowed -= followed
        return fetched

    async def get(self, issue_id: int, local: LocalState) -> Sequence[State]:
        info = await self.describe()
        states = await self._tracker.get(issue_id, local)
        self._follow_later([issue_id])
        return [
            self._filter.marked(state, info) if isinstance(state, Issue) else state
            for state in states
            if self._is_wanted(state, local)
        ]

    async def comments(self, issue_id: int) -> Sequence[Comment]:
        return await self._tracker.comments(issue_id)

    async def issues(self, ids: Collection[int]) -> Sequence[Issue]:
        info = await self.describe()
        return [self._filter.marked(issue, info) for issue in await self._tracker.issues(ids)]

    async def check(self, submission: Submission) -> None:
        await self._tracker.check(submission)

    async def apply(self, submission: Submission, record: Callable[[Step], None]) -> Outcome:
        info = await self._tracker.describe()
        try:
            outcome = await self._tracker.apply(submission, record)
        except Conflict as error:
            stale = [
                replace(one, current=self._marked(one.current, submission.edits[one.index], info))
                for one in error.stale
            ]
            raise Conflict(stale) from error
        return self._marked_outcome(outcome, submission, info)

    async def recover(self, submission: Submission, steps: Sequence[Step]) -> Outcome:
        info = await self._tracker.describe()
        outcome = await self._tracker.recover(submission, steps)
        return self._marked_outcome(outcome, submission, info)

    def _marked_outcome(
        self, outcome: Outcome, submission: Submission, info: TrackerInfo
    ) -> Outcome:
        pairs = zip(outcome.results, submission.edits, strict=True)
        return replace(outcome, results=tuple(self._marked(*pair, info) for pair in pairs))

    def _marked(self, state: S, edit: Edit, info: TrackerInfo) -> S | Issue:
        """The state that a write left or met, with its mark."""
        if not isinstance(state, Issue):
            return state
        self._follow_later([state.id])
        if isinstance(edit, UpdateIssue | DeleteIssue) and edit.base.is_outside:
            return as_outside(state)
        return self._filter.marked(state, info)

    async def search(self, words: str) -> Sequence[int]:
        return await self._tracker.search(words)

    async def ready(
        self, labels: Sequence[str], after: str | None, free_for: str | None = None
    ) -> ReadyPage | None:
        info = await self.describe()
        page = await self._tracker.ready([*labels, *self._filter.labels], after, free_for)
        if page is None:
            return None
        inside = [issue for issue in page.issues if self._filter.matches(issue.content, info)]
        return replace(page, issues=inside)
