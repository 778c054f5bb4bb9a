"""Reading a project. Searches can lag, so an issue is fetched directly when it matters."""

from collections.abc import Sequence
from contextlib import aclosing

import msgspec

from reposix.issue import Comment, Issue
from reposix.trackers.jira.api import JiraApi
from reposix.trackers.jira.models import (
    FIELDS,
    CommentPage,
    IssueStub,
    JiraComment,
    JiraIssue,
    issue_number,
)
from reposix.trackers.jira.search import JqlQuery, JqlSearch, SearchPosition
from reposix.trackers.polled.collector import ChangeCollector
from reposix.trackers.polled.cursor import ListingProgress, PollCursor
from reposix.trackers.polled.reader import ListingExpired, PolledReader, ReadProgress
from reposix.trackers.polled.versions import version_at

# Deleted issues leave gaps among the numbers. This many in a row are taken for the end.
_MAX_NUMBER_GAP = 10


class JiraReader(PolledReader):
    """Lists and polls the issues and comments of one Jira project."""

    def __init__(self, api: JiraApi) -> None:
        super().__init__(api)
        self._api = api
        self._search = JqlSearch(api)
        self._project = api.address.project

    async def fetch(self, number: int) -> JiraIssue | None:
        """Fetch an issue. None if it was deleted, moved or hidden from us."""
        if (raw := await self._if_visible(number)) is None:
            await self._api.check_project()
        return raw

    async def _if_visible(self, number: int) -> JiraIssue | None:
        key = self._api.key(number)
        response = await self._api.get(f"/issue/{key}", fields=f"{FIELDS},subtasks")
        if response.status_code == 404:
            return None
        raw = self._api.json(response, JiraIssue)
        return raw if raw.key == key else None  # A moved issue answers under its new key.

    async def issue(self, issue_id: int) -> Issue | None:
        raw = await self.fetch(issue_id)
        return None if raw is None else raw.to_issue(self._api.address)

    async def comments(self, issue_id: int) -> Sequence[Comment] | None:
        raws = await self.fetch_comments(issue_id)
        return None if raws is None else [raw.to_comment(issue_id) for raw in raws]

    async def fetch_comments(self, number: int) -> list[JiraComment] | None:
        path = f"/issue/{self._api.key(number)}/comment"
        raws: dict[str, JiraComment] = {}
        offset = 0
        while True:
            response = await self._api.get(path, startAt=offset, maxResults=100)
            if response.status_code == 404 and await self.fetch(number) is None:
                return None
            page, before = self._api.json(response, CommentPage), len(raws)
            raws |= {raw.id: raw for raw in page.comments}
            offset += len(page.comments)
            if len(raws) == before or page.is_complete_at(offset):
                return sorted(raws.values(), key=lambda raw: raw.number)

    async def highest_id(self) -> int:
        response = await self._search.request_page(
            JqlQuery(newest_first=True, size=20), SearchPosition(), IssueStub
        )
        highest = max(self._numbers(self._search.parse_page(response, IssueStub).issues), default=0)
        if await self._if_visible(highest + 1) is None:
            return highest
        return max(self._numbers(await self.issues_above(highest)), default=highest)

    async def issues_above(self, floor: int) -> list[JiraIssue]:
        """Every issue with a number above `floor`, including those that no search shows yet."""
        await self._api.check_project()
        found: dict[int, JiraIssue] = {}
        async with aclosing(self._search.pages(JqlQuery(newest_first=True), JiraIssue)) as pages:
            async for page in pages:
                numbered = {issue_number(raw.key, self._project) or 0: raw for raw in page}
                found |= {number: raw for number, raw in numbered.items() if number > floor}
                numbers = list(numbered)
                if numbers and numbers[-1] <= min(floor, numbers[0]):
                    break
        number, last = floor, max(found, default=floor)
        while (number := number + 1) <= last + _MAX_NUMBER_GAP:
            if number not in found and (raw := await self._if_visible(number)):
                found[number], last = raw, max(last, number)
        return [raw for _, raw in sorted(found.items())]

    async def _zone(self) -> str | None:
        me = await self._api.me()
        return me.time_zone if me else None

    async def _list_page(
        self, listing: ListingProgress, marks: dict[str, str], collector: ChangeCollector
    ) -> ReadProgress:
        if listing.place:
            place = msgspec.json.decode(listing.place, type=SearchPosition)
        else:
            place = SearchPosition()
            await self._api.check_project()
        query = JqlQuery(await self._zone() if place.created_since else None)
        response = await self._search.request_page(query, place, JiraIssue)
        if listing.place and response.status_code == 400:  # Cloud's page tokens expire.
            raise ListingExpired from self._api.error(response)
        found = self._search.parse_page(response, JiraIssue)
        next_place = await self._search.next_position(query, place, found)
        if next_place is None and listing.place:
            await self._api.me()  # Raises if the listing ended early on an expired token.
        newest = await self._collect(found.issues, collector)
        return ReadProgress(
            marks,
            newest,
            ids=self._numbers(found.issues),
            place=None if next_place is None else msgspec.json.encode(next_place).decode(),
            total=None if place.created_since else found.total,
        )

    async def _poll(self, cursor: PollCursor, collector: ChangeCollector) -> ReadProgress:
        query = JqlQuery(await self._zone(), updated_since=cursor.since)
        began, recent = self._api.now(), dict[str, JiraIssue]()
        async for page in self._search.pages(query, JiraIssue):
            recent |= {raw.key: raw for raw in page}
        newest = await self._collect(list(recent.values()), collector)
        # A search for updates cannot show a deleted issue, but the count of issues does.
        count, held = await self._search.count(), len(collector.issue_ids())
        if count in (None, held):
            return ReadProgress({}, newest, began)
        marks = {"counts": f"{count} {held}"}
        # The mark is stored when comparing keys did not explain these two counts, so that later
        # polls do not compare the keys again until a count changes.
        if marks != cursor.marks:
            await self._compare_keys(query.zone, collector)
            marks = marks if len(collector.issue_ids()) == held else {}
        return ReadProgress(marks, newest, began)

    async def _compare_keys(self, zone: str | None, collector: ChangeCollector) -> None:
        """List every key in the project, and fetch the issues that only one side has."""
        listed: set[int] = set()
        async for page in self._search.pages(JqlQuery(zone, size=1000), IssueStub):
            listed.update(self._numbers(page))
        await collector.refetch_unlisted(listed)
        for number in sorted(listed - collector.issue_ids()):
            await collector.refetch_issue(number)
            await collector.refetch_comments(number)

    async def _collect(self, listed: Sequence[JiraIssue], collector: ChangeCollector) -> int:
        """Pass listed issues and their comments to `collector`, and return the highest version."""
        own = [raw for raw in listed if issue_number(raw.key, self._project)]
        if len(own) < len(listed):
            await self._api.check_project()  # The project's key may have been changed.
        for raw in own:
            issue, embedded = raw.to_issue(self._api.address), raw.fields.comment
            await collector.add_issue(issue, raw.creator)
            if embedded is None or not embedded.is_complete_at(len(embedded.comments)):
                await collector.refetch_comments(issue.id)
            else:
                comments = [one.to_comment(issue.id) for one in embedded.comments]
                await collector.add_comments(issue.id, comments, len(comments))
        return max((version_at(raw.fields.updated) for raw in own), default=0)

    def _numbers(self, listed: Sequence[JiraIssue] | Sequence[IssueStub]) -> list[int]:
        return [number for one in listed if (number := issue_number(one.key, self._project))]
