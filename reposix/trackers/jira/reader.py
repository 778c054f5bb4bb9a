"""Reading a project. Searches can lag, so what must be certain is asked of the issue itself."""

from collections.abc import Sequence
from contextlib import aclosing

import msgspec

from reposix.issue import Comment, Issue
from reposix.trackers.jira.api import Api
from reposix.trackers.jira.models import FIELDS, Comments, Entry, RawComment, RawIssue, number_in
from reposix.trackers.jira.search import Place, Query, Search
from reposix.trackers.polled.collector import News
from reposix.trackers.polled.cursor import Cursor, Listing
from reposix.trackers.polled.reader import Batch, PlaceLost, Reader
from reposix.trackers.polled.versions import version_at

# Deleted issues leave gaps among the numbers. This many in a row are taken for the end.
_LONGEST_GAP = 10


class JiraReader(Reader):
    def __init__(self, api: Api) -> None:
        super().__init__(api)
        self._api = api
        self._search = Search(api)
        self._project = api.address.project

    async def raw(self, number: int) -> RawIssue | None:
        """None if it was deleted, moved or hidden from us."""
        if (raw := await self._if_visible(number)) is None:
            await self._api.check_project()
        return raw

    async def _if_visible(self, number: int) -> RawIssue | None:
        key = self._api.key(number)
        response = await self._api.get(f"/issue/{key}", fields=f"{FIELDS},subtasks")
        if response.status_code == 404:
            return None
        raw = self._api.json(response, RawIssue)
        return raw if raw.key == key else None  # A moved issue answers under its new key.

    async def issue(self, issue_id: int) -> Issue | None:
        raw = await self.raw(issue_id)
        return None if raw is None else raw.issue(self._api.address)

    async def comments(self, issue_id: int) -> Sequence[Comment] | None:
        raws = await self.raw_comments(issue_id)
        return None if raws is None else [raw.comment(issue_id) for raw in raws]

    async def raw_comments(self, number: int) -> list[RawComment] | None:
        path = f"/issue/{self._api.key(number)}/comment"
        raws: dict[str, RawComment] = {}
        offset = 0
        while True:
            response = await self._api.get(path, startAt=offset, maxResults=100)
            if response.status_code == 404 and await self.raw(number) is None:
                return None
            page, before = self._api.json(response, Comments), len(raws)
            raws |= {raw.id: raw for raw in page.comments}
            offset += len(page.comments)
            if len(raws) == before or page.ends_by(offset):
                return sorted(raws.values(), key=lambda raw: raw.number)

    async def highest_id(self) -> int:
        response = await self._search.ask(Query(newest_first=True, size=20), Place(), Entry)
        highest = max(self._numbers(self._search.found(response, Entry).issues), default=0)
        if await self._if_visible(highest + 1) is None:
            return highest
        return max(self._numbers(await self.above(highest)), default=highest)

    async def above(self, floor: int) -> list[RawIssue]:
        """Every issue with a higher number, also those that no search shows yet."""
        await self._api.check_project()
        found: dict[int, RawIssue] = {}
        async with aclosing(self._search.pages(Query(newest_first=True), RawIssue)) as pages:
            async for page in pages:
                numbered = {number_in(raw.key, self._project) or 0: raw for raw in page}
                found |= {number: raw for number, raw in numbered.items() if number > floor}
                numbers = list(numbered)
                if numbers and numbers[-1] <= min(floor, numbers[0]):
                    break
        number, last = floor, max(found, default=floor)
        while (number := number + 1) <= last + _LONGEST_GAP:
            if number not in found and (raw := await self._if_visible(number)):
                found[number], last = raw, max(last, number)
        return [raw for _, raw in sorted(found.items())]

    async def _zone(self) -> str | None:
        me = await self._api.me()
        return me.time_zone if me else None

    async def _list(self, listing: Listing, marks: dict[str, str], news: News) -> Batch:
        if listing.place:
            place = msgspec.json.decode(listing.place, type=Place)
        else:
            place = Place()
            await self._api.check_project()
        query = Query(await self._zone() if place.created_since else None)
        response = await self._search.ask(query, place, RawIssue)
        if listing.place and response.status_code == 400:  # Cloud's tokens expire.
            raise PlaceLost from self._api.error(response)
        found = self._search.found(response, RawIssue)
        following = await self._search.after(query, place, found)
        if following is None and listing.place:
            await self._api.me()  # A token that expires on the way ends the listing early.
        newest = await self._take(found.issues, news)
        return Batch(
            marks,
            newest,
            ids=self._numbers(found.issues),
            place=None if following is None else msgspec.json.encode(following).decode(),
            total=None if place.created_since else found.total,
        )

    async def _poll(self, cursor: Cursor, news: News) -> Batch:
        query = Query(await self._zone(), updated_since=cursor.since)
        began, recent = self._api.now(), dict[str, RawIssue]()
        async for page in self._search.pages(query, RawIssue):
            recent |= {raw.key: raw for raw in page}
        newest = await self._take(list(recent.values()), news)
        # A deletion moves no update time, but it shows in the count.
        count, held = await self._search.count(), len(news.issue_ids())
        if count in (None, held):
            return Batch({}, newest, began)
        marks = {"counts": f"{count} {held}"}
        if marks != cursor.marks:  # Or the last look already failed to explain the difference.
            await self._compare_keys(query.zone, news)
            marks = marks if len(news.issue_ids()) == held else {}
        return Batch(marks, newest, began)

    async def _compare_keys(self, zone: str | None, news: News) -> None:
        listed: set[int] = set()
        async for page in self._search.pages(Query(zone, size=1000), Entry):
            listed.update(self._numbers(page))
        await news.unlisted(listed)
        for number in sorted(listed - news.issue_ids()):
            await news.ask_for(number)
            await news.ask_for_comments(number)

    async def _take(self, listed: Sequence[RawIssue], news: News) -> int:
        """Returns the highest version."""
        own = [raw for raw in listed if number_in(raw.key, self._project)]
        if len(own) < len(listed):
            await self._api.check_project()  # Its key may have been changed.
        for raw in own:
            issue, embedded = raw.issue(self._api.address), raw.fields.comment
            await news.issue(issue, raw.creator)
            if embedded is None or not embedded.ends_by(len(embedded.comments)):
                await news.ask_for_comments(issue.id)
            else:
                comments = [one.comment(issue.id) for one in embedded.comments]
                await news.comments(issue.id, comments, len(comments))
        return max((version_at(raw.fields.updated) for raw in own), default=0)

    def _numbers(self, listed: Sequence[RawIssue] | Sequence[Entry]) -> list[int]:
        return [number for one in listed if (number := number_in(one.key, self._project))]
