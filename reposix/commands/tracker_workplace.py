"""`reposix ready` and `reposix claim` for a URL or a clone, where they ask the tracker."""

from collections.abc import Iterator
from contextlib import AbstractAsyncContextManager, aclosing, contextmanager
from pathlib import Path

from msgspec.structs import replace

from git_remote_reposix.paths import path_for
from git_remote_reposix.sync.worktree import Worktree
from reposix.address import Address
from reposix.claims.backlog import MirrorBacklog, ready_issues
from reposix.claims.claimer import Claim, claim
from reposix.claims.messages import ClaimRequest, ReadyQuery, WorkItem
from reposix.claims.rules import work_item
from reposix.errors import ReposixError
from reposix.filters import ACTIVE, Filter
from reposix.issue import Issue, Key
from reposix.runtime import run_blocking
from reposix.tracker import Tracker
from reposix.trackers import open_tracker


class TrackerWorkplace:
    """A project at a URL, whose issues have no files."""

    def __init__(self, address: Address) -> None:
        self._address = address
        self._shown = Filter()  # What a claimed issue must pass, so that it still has a file.

    def _open(self) -> AbstractAsyncContextManager[Tracker]:
        """The tracker, narrowed to what can be ready, in case the project has to be read."""
        wanted = self._address.filter
        narrow = replace(wanted, statuses=wanted.statuses or (ACTIVE,), comments=False)
        return open_tracker(replace(self._address, filter=narrow), "reposix-claim")

    def _item(self, issue: Issue, path: Path | None) -> WorkItem:
        item = work_item(issue, str(path) if path else None)
        return replace(item, url=item.url or f"{self._address.url}/issues/{issue.id}")

    def _existing_path(self, issue: Issue) -> Path | None:
        return None

    def _show(self, issue: Issue) -> Path | None:
        """Make the file of a claimed issue show the claim, and return its path."""
        return None

    def ready(self, query: ReadyQuery) -> list[WorkItem]:
        return run_blocking(self._ready(query))

    async def _ready(self, query: ReadyQuery) -> list[WorkItem]:
        items = []
        async with (
            self._open() as tracker,
            aclosing(ready_issues(tracker, MirrorBacklog(tracker), query.labels)) as issues,
        ):
            async for issue, _ in issues:
                items.append(self._item(issue, self._existing_path(issue)))
                if len(items) == query.limit:
                    break
        return items

    @contextmanager
    def claim(self, request: ClaimRequest) -> Iterator[WorkItem]:
        issue, pending = run_blocking(self._claim(request))
        try:
            yield self._item(issue, self._show(issue))
            if pending:
                pending.finish()
        finally:
            if pending:
                pending.abandon()

    async def _claim(self, request: ClaimRequest) -> Claim:
        async with self._open() as tracker:
            backlog = MirrorBacklog(tracker)
            return await claim(request, tracker, backlog, self._address.url, self._shown)


class CloneWorkplace(TrackerWorkplace):
    """A worktree of a clone. A claim goes straight to the tracker, and nothing else is sent."""

    def __init__(self, worktree: Worktree) -> None:
        super().__init__(worktree.address)
        self._worktree = worktree
        self._shown = worktree.address.filter

    def _existing_path(self, issue: Issue) -> Path | None:
        path = self._worktree.top / path_for(Key(issue.id))
        return path if path.exists() else None

    async def _claim(self, request: ClaimRequest) -> Claim:
        self._worktree.check_idle()
        return await super()._claim(request)

    def _show(self, issue: Issue) -> Path:
        from git_remote_reposix.sync.showing import show_current

        async def show() -> Path:
            async with open_tracker(self._address, "reposix-claim", follows_links=False) as tracker:
                return await show_current(self._worktree, tracker, issue.id)

        try:
            return run_blocking(show())
        except ReposixError as error:
            raise ReposixError(
                f"issue {issue.id} is yours, but its file could not be updated: {error}\n"
                "run this command again, which returns the same issue"
            ) from error
