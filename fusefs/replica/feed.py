"""Keeping the replica level with the tracker."""

import logging
import sqlite3
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Protocol

import trio
from msgspec.structs import replace

from fusefs.replica.database import Changed, Replica, is_damage
from reposix.errors import StoreReplaced, TrackerError, Unreachable
from reposix.issue import STATUSES, Comment, State
from reposix.tracker import Known, Position, Tracker, TrackerInfo

log = logging.getLogger(__name__)

_LONG_POLL_SECONDS = 25.0
_RETRY_SECONDS = 1.0
_POLLED_RETRY_SECONDS = 5.0
_SEARCH_SECONDS = 2.0
_OFFLINE_SAVE_SECONDS = 4.0  # Leaves time to keep the text and answer the caller within 5 s.


class Watcher(Protocol):
    def changed(self, changes: Sequence[Changed]) -> None: ...

    def emptying(self) -> None:
        """Everything that the replica holds is about to go."""


class _Nothing:
    def issue_ids(self) -> Collection[int]:
        return ()

    def issue(self, issue_id: int) -> None:
        return None

    def comments(self, issue_id: int) -> Sequence[Comment]:
        return ()


class Feed:
    def __init__(self, tracker: Tracker, replica: Replica, poll: float) -> None:
        self.tracker = tracker
        self.replica = replica
        self.info = replica.fact("info", TrackerInfo) or TrackerInfo(STATUSES)
        self.position = replica.fact("position", Position) or Position()
        self.is_whole = bool(replica.fact("whole", bool))  # A first read has reached its end.
        self.epoch = 0  # Grows when the replica starts again; older answers are then void.
        self.problem: str | None = "no answer from the tracker yet"
        self.watchers: list[Watcher] = []
        self._poll = poll
        self._is_replaced = self._is_damaged = False
        self._waiting = trio.CancelScope()

    @property
    def save_seconds(self) -> float:
        """How long a save that starts now may take."""
        seconds = self.info.save_seconds
        return seconds if self.problem is None else min(seconds, _OFFLINE_SAVE_SECONDS)

    def take(self, states: Iterable[State], epoch: int, receipt: str | None = None) -> None:
        """Store what the tracker answered to a call made in `epoch`."""
        if epoch == self.epoch:
            self.position = replace(self.position, receipt=receipt or self.position.receipt)
            self._announce(self.replica.take(states, in_order=False, position=self.position))

    async def refresh(self, issue_id: int) -> None:
        epoch = self.epoch
        self.take(await self.tracker.get(issue_id, self.replica), epoch)

    async def search(self, words: str) -> Sequence[int]:
        if self.info.search and self.problem is None:
            with trio.move_on_after(_SEARCH_SECONDS):
                try:
                    return await self.tracker.search(words)
                except Unreachable as error:
                    self.suspect(str(error))
                except TrackerError as error:
                    log.info("searching the replica instead: %s", error)
        return await trio.to_thread.run_sync(self.replica.search, words)

    def suspect(self, problem: str) -> None:
        """A call failed, so stop waiting for changes and see whether the tracker answers."""
        self.problem = problem
        self._waiting.cancel()

    def notice(self, error: sqlite3.Error) -> None:
        self._is_damaged |= is_damage(error)
        self.suspect(f"the replica {self.replica.path} cannot be used: {error}")

    async def catch_up(self, report: Callable[[int, int | None], None] | None = None) -> None:
        while True:
            try:
                return await self._read_to_end(0, report)
            except StoreReplaced:
                if self._is_replaced or self.position.cursor is None:
                    raise
                self._is_replaced = True
            except sqlite3.Error as error:
                self.notice(error)
                if not self._is_damaged:
                    raise

    async def follow(self) -> None:
        while True:
            with trio.CancelScope() as self._waiting:
                if self.problem is None and self.info.live:
                    position, soon = self.position, trio.current_time() + _RETRY_SECONDS
                    if await self._attempt(wait=True) and self.position == position:
                        await trio.sleep_until(soon)  # Something on the way does not wait.
                    continue
                await trio.sleep(self._poll if self.problem is None else 0)
            # Not cancelled by `suspect`, or failing saves could keep it from ever ending.
            if not await self._attempt(wait=False):
                pause = min(self._poll, _POLLED_RETRY_SECONDS)
                await trio.sleep(_RETRY_SECONDS if self.info.live else pause)

    async def _attempt(self, *, wait: bool) -> bool:
        try:
            await (self._read_to_end(_LONG_POLL_SECONDS) if wait else self.catch_up())
        except TrackerError as error:
            self.problem = str(error)
        except sqlite3.Error as error:
            self.notice(error)
        except Exception as error:  # Reading and saving can go on without the feed.
            if self.problem != (problem := f"cannot follow the tracker: {error!r}"):
                log.exception("the feed failed")
            self.problem = problem
        return self.problem is None

    async def _read_to_end(
        self, wait: float, report: Callable[[int, int | None], None] | None = None
    ) -> None:
        info = await self.tracker.describe()
        seen, more = 0, True
        while more:
            # What is held stays readable until there is something to put in its place.
            afresh = self._is_replaced or self._is_damaged
            known: Known = _Nothing() if afresh else self.replica
            page = await self.tracker.read(
                Position() if afresh else self.position, known, wait=wait
            )
            if afresh:
                info = await self.tracker.describe()
                self._start_again()
            position = Position(page.cursor, None if afresh else self.position.receipt)
            more, wait = page.more, 0
            is_whole = (self.is_whole and not afresh) or not more
            states = [change.state for change in page.changes]
            facts = {"position": position, "whole": is_whole, "info": info}
            changes = self.replica.take(states, in_order=True, afresh=afresh, **facts)
            self.position, self.is_whole, self.info = position, is_whole, info
            self._is_replaced = False
            self._announce(changes)
            if report:
                seen += sum(not isinstance(state, Comment) for state in states)
                report(seen, page.total)
        self.problem = None

    def _start_again(self) -> None:
        self.epoch += 1
        for watcher in self.watchers:
            watcher.emptying()
        if self._is_damaged:
            log.warning("the replica %s is damaged; reading the tracker again", self.replica.path)
            self.replica.discard()
            self._is_damaged = False

    def _announce(self, changes: Sequence[Changed]) -> None:
        for watcher in self.watchers if changes else ():
            watcher.changed(changes)
