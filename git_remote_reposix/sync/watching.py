"""`reposix sync --watch`: a round whenever a file or the tracker has changed.

While nothing changes it looks at no file and runs no git command, however large the clone is.
"""

import contextlib
import math
import signal
from collections.abc import Collection

import trio
import watchfiles

from git_remote_reposix.console import warn
from git_remote_reposix.sync.resting import WATCHING, Patience
from git_remote_reposix.sync.running import announce, announce_error
from git_remote_reposix.sync.scanning import is_document
from git_remote_reposix.sync.storage import OWN_FOLDER
from git_remote_reposix.sync.syncer import Round, Syncer
from git_remote_reposix.sync.worktree import Busy, Worktree
from reposix.errors import ReposixError, TrackerError, first_error
from reposix.mirror import Mirror
from reposix.tracker import Tracker
from reposix.waits import watching_limits

_LONG_POLL_SECONDS = 300.0
_RETRY_SECONDS = 1.0
# The system drops events when too many come at once, and some file systems send none.
FULL_SCAN_SECONDS = 300.0
_MANY_EVENTS = 1000
_GIT_FILES = ".git/logs/HEAD", ".git/config"  # These change with each commit, and with the URL.


class Watcher:
    """Keeps one worktree in sync until it is cancelled. Rounds run one at a time."""

    def __init__(
        self,
        worktree: Worktree,
        tracker: Tracker,
        *,
        poll: float,
        allow_bulk_delete: bool = False,
        patience: Patience = WATCHING,
    ) -> None:
        self._worktree = worktree
        self._tracker = tracker
        self._poll = poll
        # A round starts before a saved file is at rest, and scans while it waits for the file.
        self._round_delay = patience.edit / 4
        self._syncer = Syncer(
            worktree,
            tracker,
            patience,
            allow_bulk_delete=allow_bulk_delete,
            check=self._check_branch,
        )
        self._branch = worktree.branch()
        self._problem: str | None = None
        self._is_live = False
        # What the next round is to do, and when. None stands for every file.
        self._paths: set[str] | None = None
        self._fetch = True
        self._due = -math.inf
        self._sleep = trio.CancelScope()
        self._fetched = trio.Event()
        self._round_under_way = trio.Lock()

    async def run(self) -> None:
        with self._syncer.storage.watching():
            print(f"watching {self._worktree.top}; Ctrl-C ends it", flush=True)
            async with trio.open_nursery() as nursery:
                for task in (self._run_rounds, self._follow_files, self._follow_tracker):
                    nursery.start_soon(task)

    async def run_until_signal(self) -> None:
        """A round that is cut short leaves nothing that the next sync cannot finish."""
        with trio.open_signal_receiver(signal.SIGINT, signal.SIGTERM) as signals:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self.run)
                await anext(signals)
                nursery.cancel_scope.cancel()

    def _request(self, paths: Collection[str] | None, seconds: float = 0) -> None:
        """Have a round look at `paths` within `seconds`."""
        self._paths = None if paths is None or self._paths is None else {*self._paths, *paths}
        self._due = min(self._due, trio.current_time() + seconds)
        self._sleep.cancel()

    async def _run_rounds(self) -> None:
        next_full_scan = trio.current_time() + FULL_SCAN_SECONDS
        while True:
            with trio.CancelScope() as self._sleep:
                await trio.sleep_until(min(self._due, next_full_scan))
            if trio.current_time() >= next_full_scan:
                self._request(None)
                next_full_scan = trio.current_time() + FULL_SCAN_SECONDS
            if trio.current_time() >= self._due:
                await self._run_round()

    async def _run_round(self) -> None:
        paths, fetch = self._paths, self._fetch
        self._paths, self._fetch, self._due = set(), False, math.inf
        if not (self._worktree.top / ".git").exists():
            raise ReposixError(f"{self._worktree.top} is no longer a clone, so the watcher ends")
        if self._worktree.has_new_url():
            raise ReposixError("the clone's URL has changed, so the watcher ends; start it again")
        async with self._round_under_way:
            done = await self._syncer.run(paths, fetch=fetch)
        await trio.lowlevel.checkpoint()  # Ctrl-C reaches git too, and that is no error to report.
        self._report(done)
        if done.error:
            self._fetch = True
            is_outage = self._is_live and isinstance(done.error, TrackerError)
            is_brief = is_outage or isinstance(done.error, Busy)
            self._request(paths, _RETRY_SECONDS if is_brief else self._interval)
            return
        if done.waiting:
            self._request(done.waiting, min(done.waiting.values()))
        if fetch and not self._fetch:
            self._fetched.set()

    @property
    def _interval(self) -> float:
        return max(self._poll, self._syncer.pause)

    def _check_branch(self) -> None:
        if self._worktree.branch() != self._branch:
            back = f"`git switch {self._branch}`" if self._branch else "`git switch --detach`"
            raise Busy(f"another branch is checked out; the watcher goes on after {back}")

    def _report(self, done: Round) -> None:
        announce(done)
        problem = str(done.error) if done.error else None
        if done.error and problem != self._problem:
            announce_error(done.error, "the watcher keeps trying")
        elif self._problem and not done.error:
            warn("in sync again")
        self._problem = problem

    async def _follow_files(self) -> None:
        has_failed = False
        while True:
            try:
                await self._read_events()
            except* (OSError, RuntimeError) as errors:  # Such as the system's limit on watches.
                if not has_failed:
                    warn(
                        f"cannot watch the files ({first_error(errors)}); until that is "
                        f"mended, they are looked at every {self._poll:g} s"
                    )
                has_failed = True
            self._request(None)
            await trio.sleep(self._poll)

    async def _read_events(self) -> None:
        top, is_first = self._worktree.top, True
        async for changes in watchfiles.awatch(
            top,
            watch_filter=None,
            debounce=200,
            rust_timeout=1000,
            yield_on_timeout=True,
            ignore_permission_denied=True,
        ):
            paths = {path.removeprefix(f"{top}/") for _, path in changes}
            self._syncer.editors.notice(paths)
            # The first answer is the first sign that no save goes unnoticed any more.
            if is_first or len(paths) > _MANY_EVENTS:
                self._request(None)
            elif wanted := {path for path in paths if _may_hold_saves(path)}:
                self._request(wanted, self._round_delay)
            elif any(path.startswith((*_GIT_FILES, f"{OWN_FOLDER}/")) for path in paths):
                self._request((), _RETRY_SECONDS)
            is_first = False

    async def _follow_tracker(self) -> None:
        while True:
            await self._fetched.wait()
            with (
                contextlib.suppress(TrackerError),  # The next round reports it.
                watching_limits(self._syncer.storage.note_limit),
            ):
                await self._wait_for_change()
            self._fetched, self._fetch = trio.Event(), True
            self._request(())

    async def _wait_for_change(self) -> None:
        """Return when the tracker may have something that the files lack."""
        self._is_live = (await self._tracker.describe()).live
        if not self._is_live:
            await trio.sleep(self._interval)
            return
        while True:
            position, soon = self._syncer.position, trio.current_time() + _RETRY_SECONDS
            try:
                page = await self._tracker.read(position, Mirror(), wait=_LONG_POLL_SECONDS)
            except TrackerError:
                await trio.sleep_until(soon)
                raise
            async with self._round_under_way:  # The change may be that round's own.
                if page.cursor not in (position.cursor, self._syncer.position.cursor):
                    return
            if page.cursor == position.cursor:
                await trio.sleep_until(soon)  # A proxy may end a long poll early.


def _may_hold_saves(path: str) -> bool:
    """Whether this is an issue, a comment, or a folder that may have come or gone with comments."""
    parts = path.split("/")
    return is_document(path) or (parts[0] == "comments" and len(parts) <= 2)
