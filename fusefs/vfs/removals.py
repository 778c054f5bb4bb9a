"""Names that were removed a moment ago, the deletes that follow, and the guard on them.

Many programs save by removing a name and making it again, so nothing is deleted at once.
"""

import errno
import logging
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import trio

from fusefs.names import Place, group_and_number, place_of
from fusefs.replica.feed import Feed
from fusefs.save.local_files import LocalFiles
from fusefs.save.outbox import Save, SaveFailed
from fusefs.save.saving import Saver
from fusefs.vfs.nodes import os_error
from reposix.issue import Comment, Issue, Item, Key, key_of
from reposix.markdown import render_item

log = logging.getLogger(__name__)

DELAY_SECONDS = 2.0
MAX_DELETES = 5
WINDOW_SECONDS = 60.0


@dataclass(eq=False, slots=True)
class Removal:
    """A name that was removed a moment ago, and what to do if it is not made again in time."""

    due: float  # When the delay is over, on trio's clock.
    delete: Item | None = None  # The item to delete, in the version that the user saw.
    comments: Sequence[Comment] = ()  # The comments that the mount showed for that issue.
    alias: tuple[int, str] | None = None  # The group and name of an alias to drop.
    epoch: int = 0  # The feed's epoch. Nothing is deleted if the replica has been reset since.
    sent: trio.Event | None = None  # Exists once it is too late to cancel, and is set when done.


class Removals:
    """Hides removed names, deletes their items after a delay, and limits the rate of deletes."""

    def __init__(
        self, feed: Feed, saver: Saver, local_files: LocalFiles, *, allow_bulk: bool
    ) -> None:
        self.hidden: dict[Key | Place, Removal] = {}  # In the order in which they fall due.
        self.allow_bulk = allow_bulk
        self._feed = feed
        self._saver = saver
        self._local_files = local_files
        self._recent: deque[Removal] = deque(maxlen=4 * MAX_DELETES)
        self._sweeping: dict[int, float] = {}  # Until when each thread may remove nothing.
        self._wake = trio.Event()
        self._sending = trio.CapacityLimiter(8)

    def hide(self, name: Key | Place, *, alias: tuple[int, str] | None = None) -> Removal:
        """Hide a name until the delay is over. An `alias` is dropped for good at that time."""
        self.hidden.pop(name, None)
        removal = Removal(trio.current_time() + DELAY_SECONDS, alias=alias, epoch=self._feed.epoch)
        self.hidden[name] = removal
        self._wake.set()
        return removal

    def delete(self, item: Item, thread: int) -> None:
        """Hide an item and delete it after the delay. Raises EPERM if that is one too many."""
        if self.is_at_limit:
            self._recent.append(Removal(trio.current_time() + DELAY_SECONDS))
            raise self.refuse(thread)
        removal = self.hide(key_of(item))
        removal.delete = item
        if isinstance(item, Issue):
            removal.comments = self._feed.replica.comments(item.id)
        self._recent.append(removal)

    def refuse(self, thread: int) -> OSError:
        """The error for removing a folder, a generated file, or one item too many.

        The caller is probably sweeping through the mount, as `rm -r` and `git clean` do. So the
        waiting deletes are cancelled, and it may remove nothing more until it has paused. Callers
        that the mount cannot see share thread 0, and so they share that pause.
        """
        now = trio.current_time()
        self._sweeping = {other: until for other, until in self._sweeping.items() if now < until}
        self._sweeping[thread] = now + DELAY_SECONDS
        if not self.allow_bulk:
            self._cancel_deletes()
        return os_error(errno.EPERM)

    def check_sweep(self, thread: int) -> None:
        """Raise EPERM if a removal by this thread was refused a moment ago."""
        if thread in self._sweeping and trio.current_time() < self._sweeping[thread]:
            raise self.refuse(thread)

    @property
    def is_at_limit(self) -> bool:
        """Whether the next delete would be refused as one too many."""
        since = trio.current_time() + DELAY_SECONDS - WINDOW_SECONDS
        recent = sum(removal.due > since for removal in self._recent)
        return not self.allow_bulk and recent >= MAX_DELETES

    def waiting(self) -> list[Key]:
        return [key_of(removal.delete) for removal in self.hidden.values() if removal.delete]

    def _cancel_deletes(self) -> None:
        for key in self.waiting():
            if self.hidden[key].sent is None:
                del self.hidden[key]

    async def restore(self, *names: Key | Place) -> None:
        """Cancel the removal of names that are being made again, or wait if it is too late."""
        for name in names:
            removal = self.hidden.get(name)
            if removal and removal.sent:
                await removal.sent.wait()
            elif removal:
                del self.hidden[name]
                if removal in self._recent:
                    self._recent.remove(removal)

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            while True:
                self._wake = trio.Event()
                with trio.move_on_at(self._start_due(nursery, trio.current_time())):
                    await self._wake.wait()

    async def finish(self) -> None:
        """Send the deletes that are still waiting, and wait for those that were sent already."""
        async with trio.open_nursery() as nursery:
            self._start_due(nursery, float("inf"))
        for removal in list(self.hidden.values()):
            if removal.sent:
                await removal.sent.wait()

    def _start_due(self, nursery: trio.Nursery, now: float) -> float:
        """Start the removals that are due by `now`, and return when the next one is due."""
        due, following = [], float("inf")
        for name, removal in self.hidden.items():
            if removal.due > now:
                following = removal.due
                break
            if removal.sent is None:
                due.append((name, removal))
        for name, removal in due:
            if removal.delete or removal.alias:
                removal.sent = trio.Event()
                nursery.start_soon(self._apply, name, removal, removal.sent)
            else:
                del self.hidden[name]
        return following

    async def _apply(self, name: Key | Place, removal: Removal, sent: trio.Event) -> None:
        try:
            async with self._sending:
                if removal.alias:
                    self._feed.replica.aliases.drop(*removal.alias)
                elif removal.delete and removal.epoch == self._feed.epoch:
                    await self._send(removal.delete, removal.comments)
        except Exception:
            log.exception("a removal failed")  # The disk is full, say. The name comes back.
        finally:
            self.hidden.pop(name, None)
            sent.set()

    async def _send(self, item: Item, comments: Sequence[Comment]) -> None:
        key = key_of(item)
        group, _ = group_and_number(key)
        save = Save(place_of(key), group, key, render_item(item))
        try:
            await self._saver.delete(save, item, comments, is_confirmed=self.allow_bulk)
        except SaveFailed as failed:
            self._local_files.refuse(save.place, save.data, f"not deleted: {failed}")
        else:
            self._local_files.mark_arrived(save.place, save.data, "it has been deleted since")
