"""Reading a service: a full listing at first and now and then, and between those what is recent."""

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence

from msgspec import Struct
from msgspec.structs import replace

from reposix.errors import TrackerError
from reposix.issue import Comment, Gone, Issue, State
from reposix.tracker import Known, Page, Position
from reposix.trackers.polled.collector import ChangeCollector
from reposix.trackers.polled.cursor import (
    ListingProgress,
    PollCursor,
    ids_in,
    read_cursor,
    with_ids,
)
from reposix.trackers.polled.service import ServiceApi
from reposix.trackers.polled.versions import next_state, seconds_of

_RELIST_SETTING = "REPOSIX_RELIST_SECONDS"
_MIN_RELIST_SECONDS = 3600
# This keeps full listings to about ten requests an hour, whatever the size of the project.
_RELIST_SECONDS_PER_ISSUE = 3.6


class ReadProgress(Struct, frozen=True):
    """What one step of reading found, beyond the news."""

    marks: dict[str, str]
    newest: int = 0  # The highest version, as read.
    began: int = 0  # In a poll: the service's time at its first answer.
    ids: Sequence[int] = ()  # In a full listing: every id on the page, shown or not.
    place: str | None = None  # In a full listing: where it goes on, unless this is the end.
    total: int | None = None


class ListingExpired(Exception):
    """The service no longer takes the stored place in a listing. The cause is its answer."""


class PolledReader(ABC):
    def __init__(self, service: ServiceApi) -> None:
        self._service = service
        self._last_place: str | None = None

    @abstractmethod
    async def issue(self, issue_id: int) -> Issue | None:
        """Read directly, never from a listing. None only if the project itself is still there."""

    @abstractmethod
    async def comments(self, issue_id: int) -> Sequence[Comment] | None: ...

    @abstractmethod
    async def _list_page(
        self, listing: ListingProgress, marks: dict[str, str], collector: ChangeCollector
    ) -> ReadProgress:
        """Give one page of the full listing to `collector`."""

    @abstractmethod
    async def _poll(self, cursor: PollCursor, collector: ChangeCollector) -> ReadProgress:
        """Give everything that has changed since `cursor.since` to `collector`."""

    async def read(self, position: Position, local: Known) -> Page:
        cursor, collector = read_cursor(position.cursor), ChangeCollector(self, local)
        if cursor.listing is not None:
            return await self._read_listing(cursor, cursor.listing, collector)
        progress = await self._poll(cursor, collector)
        cursor = _advanced(cursor, progress, progress.began)
        if self._is_relisting_due(cursor):
            cursor = replace(cursor, listed=0, listing=ListingProgress())
        return Page(collector.changes, cursor.text(), more=cursor.listing is not None)

    async def _read_listing(
        self, cursor: PollCursor, listing: ListingProgress, collector: ChangeCollector
    ) -> Page:
        try:
            progress = await self._list_page(listing, cursor.marks, collector)
        except ListingExpired as error:
            if listing.place in ("", self._last_place):  # Starting again would only lead here.
                self._last_place = None
                raise error.__cause__ or error from None
            return Page(
                [], replace(cursor, listing=ListingProgress(listing.first)).text(), more=True
            )
        self._last_place = progress.place
        cursor = replace(cursor, listed=cursor.listed or self._service.now(), marks=progress.marks)
        if listing.first:
            cursor = _advanced(cursor, progress, cursor.listed)
        seen = with_ids(listing.seen, progress.ids)
        if progress.place is not None:
            cursor = replace(cursor, listing=replace(listing, place=progress.place, seen=seen))
            return Page(collector.changes, cursor.text(), more=True, total=progress.total)
        await collector.refetch_unlisted(ids_in(seen))
        # What changed behind a first listing of several pages is left for one poll to bring.
        more = listing.first and listing.place != ""
        cursor = replace(cursor, listing=None, size=len(collector.issue_ids()))
        return Page(collector.changes, cursor.text(), more=more, total=progress.total)

    def _is_relisting_due(self, cursor: PollCursor) -> bool:
        period = max(_MIN_RELIST_SECONDS, cursor.size * _RELIST_SECONDS_PER_ISSUE)
        if setting := os.environ.get(_RELIST_SETTING, "").strip():
            if not (setting.isascii() and setting.isdigit()):
                raise TrackerError(f"{_RELIST_SETTING} is no number; set it to whole seconds")
            period = int(setting)
        return abs(self._service.now() - cursor.listed) >= period

    async def get(self, issue_id: int, local: Known) -> Sequence[State]:
        held = local.issue(issue_id)
        before = {comment.id: comment for comment in local.comments(issue_id)}
        issue = await self.issue(issue_id)
        comments = None if issue is None else await self.comments(issue_id)
        if issue is None or comments is None:
            return [Gone(issue_id, None, held.version if held else 0)]
        kept = [next_state(before.pop(comment.id, None), comment) for comment in comments]
        gone = [Gone(issue_id, old.id, old.version) for old in before.values()]
        return [next_state(held, issue), *kept, *gone]


def _advanced(cursor: PollCursor, progress: ReadProgress, began: int) -> PollCursor:
    """Never past the start of the reading: a page that was read early misses later changes."""
    newest = max(cursor.newest, min(seconds_of(progress.newest), began))
    return replace(cursor, newest=newest, marks=progress.marks)
