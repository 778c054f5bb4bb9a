"""Where ready issues come from: the tracker's own list, or else a copy of the project."""

import time
from collections.abc import AsyncGenerator, Iterable, Sequence
from typing import NamedTuple, Protocol

from reposix.claims.rules import has_labels
from reposix.issue import Issue, State
from reposix.mirror import Mirror
from reposix.readiness import BlockerCheck, Links, lease_end, links_of, priority_order
from reposix.tracker import LocalState, Tracker


class Backlog(Protocol):
    """A copy of a project that can tell which issues are ready. It may be behind the tracker."""

    @property
    def local(self) -> LocalState: ...

    def take(self, states: Sequence[State], receipt: str | None = None) -> None:
        """Store what the tracker has just answered."""

    async def ready(self, labels: Sequence[str]) -> Iterable[Issue]:
        """The ready issues that have all of these labels, best first."""


class MirrorBacklog:
    """A `Backlog` in memory. It reads the project only if it is asked what is ready."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self.local = Mirror()

    def take(self, states: Sequence[State], receipt: str | None = None) -> None:
        for state in states:
            self.local.take(state)

    async def ready(self, labels: Sequence[str]) -> Iterable[Issue]:
        info = await self._tracker.describe()
        await self.local.catch_up(self._tracker)

        def find(issue_id: int) -> Links | None:
            issue = self.local.issue(issue_id)
            return links_of(issue.content, info.closed_statuses) if issue else None

        check, now = BlockerCheck(find), time.time()
        return [
            issue
            for issue in sorted(self.local.issues(), key=priority_order)
            if info.waits_for_work(issue.content.status, lease_end(issue.content), now)
            and has_labels(issue.content, labels)
            and not check.is_blocked(issue.id)
        ]


class Candidate(NamedTuple):
    """An issue that was listed as ready."""

    issue: Issue
    is_current: bool  # The tracker itself listed it just now. A copy may be behind.


async def ready_issues(
    tracker: Tracker, backlog: Backlog, labels: Sequence[str], free_for: str | None = None
) -> AsyncGenerator[Candidate, None]:
    """The ready issues that have all of these labels, best first. See `Tracker.ready`."""
    page = await tracker.ready(labels, None, free_for)
    if page is None:
        for issue in await backlog.ready(labels):
            yield Candidate(issue, is_current=False)
    while page:
        for issue in page.issues:
            yield Candidate(issue, is_current=True)
        page = await tracker.ready(labels, page.following, free_for) if page.following else None
