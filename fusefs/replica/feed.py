"""Reading the tracker's changes into the replica."""

import logging
import sqlite3
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

import trio
from msgspec.structs import replace

from fusefs.replica.database import ChangedItem, Replica, is_corruption
from reposix.errors import RateLimited, StoreReplaced, TokenRefused, TrackerError, Unreachable
from reposix.issue import STATUSES, Comment, State
from reposix.tracker import LocalState, Position, Tracker, TrackerInfo
from reposix.waits import RateLimit, first_read, time_after, watching_limits

log = logging.getLogger(__name__)

_LONG_POLL_SECONDS = 300.0
_RETRY_SECONDS = 1.0
_POLLED_RETRY_SECONDS = 5.0
_SEARCH_SECONDS = 2.0
_OFFLINE_SAVE_SECONDS = 4.0  # Leaves time to keep the text and answer the caller within 5 s.
_BRIEF_LIMIT_SECONDS = 2.0  # A rate limit up to this long is waited out with nothing said.


def describe_error(error: Exception) -> str:
    """An error's message, as the user of a running mount needs it."""
    if isinstance(error, TokenRefused):
        return f"{error}; mount again after you set a variable, or the mount will not see it"
    return str(error)


class ReplicaWatcher(Protocol):
    """Something that `Feed` tells whenever the replica changes."""

    def changed(self, changes: Sequence[ChangedItem]) -> None:
        """These items have just changed in the replica."""

    def before_reset(self) -> None:
        """The replica is about to be emptied and filled again."""


class _EmptyReplica:
    """A `LocalState` that holds nothing, which makes a tracker send everything again."""

    def issue_ids(self) -> Collection[int]:
        return ()

    def issue(self, issue_id: int) -> None:
        return None

    def comments(self, issue_id: int) -> Sequence[Comment]:
        return ()


class Feed:
    """Keeps a replica up to date with a tracker, and knows whether the tracker can be reached."""

    def __init__(self, tracker: Tracker, replica: Replica, poll: float) -> None:
        self.tracker = tracker
        self.replica = replica
        self.info = replica.metadata("info", TrackerInfo) or TrackerInfo(STATUSES)
        self.position = replica.metadata("position", Position) or Position()
        # Whether the first read of the project has reached its end.
        self.is_complete = bool(replica.metadata("whole", bool))
        self.epoch = 0  # Counts resets of the replica. Answers from an earlier epoch are dropped.
        self.problem: str | None = "no answer from the tracker yet"  # None while online.
        self.limit: RateLimit | None = None  # The rate limit that a read is waiting out.
        self.next_poll_at: str | None = None  # Set if the tracker has put off the next poll.
        self.watchers: list[ReplicaWatcher] = []
        self._poll = poll
        self._pause = 0.0  # The least time between polls, as the tracker last asked.
        self._is_replaced = self._is_damaged = False
        self._waiting = trio.CancelScope()

    @property
    def save_seconds(self) -> float:
        """How long a save that starts now may take."""
        seconds = self.info.save_seconds
        return seconds if self.problem is None else min(seconds, _OFFLINE_SAVE_SECONDS)

    @contextmanager
    def refusing_long_waits(self) -> Iterator[None]:
        """Make a save raise `RateLimited` at once, rather than wait for a limit until it times out.

        A save does wait for a limit that it is the first to meet, if it has the time.
        """

        def refuse(limit: RateLimit, seconds: float) -> None:
            is_known = self.limit is not None and seconds > _BRIEF_LIMIT_SECONDS
            if is_known or trio.current_time() + seconds >= trio.current_effective_deadline():
                raise RateLimited(f"{limit}; try again then")

        with watching_limits(refuse):
            yield

    def take(self, states: Iterable[State], epoch: int, receipt: str | None = None) -> None:
        """Store what the tracker answered to a call made in `epoch`."""
        if epoch == self.epoch:
            self.position = replace(self.position, receipt=receipt or self.position.receipt)
            self._announce(self.replica.take(states, in_order=False, position=self.position))

    async def refresh(self, issue_id: int) -> None:
        """Ask the tracker for one issue and its comments now."""
        epoch = self.epoch
        self.take(await self.tracker.get(issue_id, self.replica), epoch)

    async def search(self, words: str) -> Sequence[int]:
        """The ids of matching issues: from the tracker if it can search, or else the replica."""
        if self.info.search and self.problem is None:
            with trio.move_on_after(_SEARCH_SECONDS):
                try:
                    return await self.tracker.search(words)
                except Unreachable as error:
                    self.mark_offline(str(error))
                except TrackerError as error:
                    log.info("searching the replica instead: %s", error)
        return await trio.to_thread.run_sync(self.replica.search, words)

    def mark_offline(self, problem: str) -> None:
        """Record that a call failed, so that `follow` checks at once if the tracker answers."""
        self.problem = problem
        self._waiting.cancel()

    def note_replica_error(self, error: sqlite3.Error) -> None:
        """Record a database error. If the file is damaged, the next read rebuilds it."""
        self._is_damaged |= is_corruption(error)
        self.mark_offline(f"the replica {self.replica.path} cannot be used: {error}")

    async def catch_up(self, report: Callable[[int, int | None], None] | None = None) -> None:
        """Read every change so far. A replaced store or a damaged replica is read anew."""
        while True:
            try:
                return await self._read_to_end(0, report)
            except StoreReplaced:
                if self._is_replaced or self.position.cursor is None:
                    raise
                self._is_replaced = True
            except sqlite3.Error as error:
                self.note_replica_error(error)
                if not self._is_damaged:
                    raise

    async def follow(self) -> None:
        """Keep reading changes until cancelled, by long polls if the tracker offers them."""
        while True:
            with trio.CancelScope() as self._waiting:
                if self.problem is None and self.info.live:
                    position, soon = self.position, trio.current_time() + _RETRY_SECONDS
                    if await self._attempt(wait=True) and self.position == position:
                        # The long poll may have come back early and empty, as through a proxy.
                        await trio.sleep_until(soon)
                    continue
                await trio.sleep(max(self._poll, self._pause) if self.problem is None else 0)
            # `mark_offline` does not cancel this read, or failing saves could keep it from ending.
            if not await self._attempt(wait=False):
                pause = max(min(self._poll, _POLLED_RETRY_SECONDS), self._pause)
                await trio.sleep(_RETRY_SECONDS if self.info.live else pause)

    async def _attempt(self, *, wait: bool) -> bool:
        """Read changes once, and return whether that worked. A failure is put in `problem`."""
        try:
            await (self._read_to_end(_LONG_POLL_SECONDS) if wait else self.catch_up())
        except TrackerError as error:
            self.problem = describe_error(error)
        except sqlite3.Error as error:
            self.note_replica_error(error)
        except Exception as error:  # Reading and saving can go on without the feed.
            if self.problem != (problem := f"cannot follow the tracker: {error!r}"):
                log.exception("the feed failed")
            self.problem = problem
        return self.problem is None

    async def _read_to_end(
        self, wait: float, report: Callable[[int, int | None], None] | None = None
    ) -> None:
        with self._showing_limits(), first_read(not self.is_complete):
            info = await self.tracker.describe()
        seen, more = 0, True
        while more:
            # The old contents stay readable until the first page of the new ones has arrived.
            reset = self._is_replaced or self._is_damaged
            known: LocalState = _EmptyReplica() if reset else self.replica
            with self._showing_limits():
                start = Position() if reset else self.position
                page = await self.tracker.read(start, known, wait=wait)
            if reset:
                info = await self.tracker.describe()
                self._reset_replica()
            position = Position(page.cursor, None if reset else self.position.receipt)
            more, wait, self._pause = page.more, 0, page.pause
            self.next_poll_at = time_after(page.pause) if page.pause > self._poll else None
            is_complete = (self.is_complete and not reset) or not more
            states = [change.state for change in page.changes]
            facts = {"position": position, "whole": is_complete, "info": info}
            changes = self.replica.take(states, in_order=True, reset=reset, **facts)
            self.position, self.is_complete, self.info = position, is_complete, info
            self._is_replaced = False
            self._announce(changes)
            if report:
                seen += sum(not isinstance(state, Comment) for state in states)
                report(seen, page.total)
        self.problem = None

    @contextmanager
    def _showing_limits(self) -> Iterator[None]:
        """Keep `limit` set from when a call has to wait until that call ends."""

        def show(limit: RateLimit, seconds: float) -> None:
            if seconds > _BRIEF_LIMIT_SECONDS:
                self.limit = limit

        try:
            with watching_limits(show):
                yield
        finally:
            self.limit = None

    def _reset_replica(self) -> None:
        self.epoch += 1
        for watcher in self.watchers:
            watcher.before_reset()
        if self._is_damaged:
            log.warning("the replica %s is damaged; reading the tracker again", self.replica.path)
            self.replica.discard()
            self._is_damaged = False

    def _announce(self, changes: Sequence[ChangedItem]) -> None:
        for watcher in self.watchers if changes else ():
            watcher.changed(changes)
