"""Paging through a JQL search, which Cloud and Data Center each do in their own way."""

from collections.abc import AsyncGenerator
from datetime import UTC, datetime, timedelta
from typing import Any, Generic, TypeVar, cast
from zoneinfo import ZoneInfo

import httpx
from msgspec import Struct
from msgspec.structs import replace

from reposix.errors import BadAnswer
from reposix.trackers.jira.api import JiraApi
from reposix.trackers.jira.models import FIELDS, IssueStub, JiraIssue, JiraModel

R = TypeVar("R", JiraIssue, IssueStub)

MAX_OFFSET = 5000  # Data Center fails at offsets near 10,000.
_OLDEST_FIRST = "created ASC, key ASC"
_NEWEST_FIRST = "created DESC, key DESC"
_LOWEST_UTC_OFFSET = timedelta(hours=-12)


class JqlQuery(Struct, frozen=True):
    """Which of a project's issues to search for, in which order, and how many on a page."""

    zone: str | None = None  # The user's time zone, in which Jira reads the times in a query.
    updated_since: int | None = None
    newest_first: bool = False
    size: int = 100


class SearchPosition(Struct, frozen=True, omit_defaults=True):
    """Where the next page of a search starts. It is stored in `ListingProgress.place`."""

    token: str | None = None  # On Cloud: the token of the next page.
    offset: int = 0  # On Data Center: how many results to skip, counted from `created_since`.
    # On Data Center: the creation time from which the search restarted, to keep `offset` small.
    created_since: int | None = None


class SearchPage(JiraModel, Generic[R]):
    """One page of search results."""

    issues: list[R]
    total: int | None = None
    next_page_token: str | None = None


class _IssueCount(JiraModel):
    """Cloud's answer to `POST /search/approximate-count`."""

    count: int


class JqlSearch:
    """Runs JQL searches within one project."""

    def __init__(self, api: JiraApi) -> None:
        self._api = api
        self._project = f'project = "{api.address.project}"'

    async def request_page(
        self, query: JqlQuery, place: SearchPosition, shape: type[R]
    ) -> httpx.Response:
        clauses = [self._project] + [
            f'{name} >= "{jql_time(moment, query.zone)}"'
            for name, moment in (("updated", query.updated_since), ("created", place.created_since))
            if moment is not None
        ]
        order = _NEWEST_FIRST if query.newest_first else _OLDEST_FIRST
        params = {
            "jql": f"{' AND '.join(clauses)} ORDER BY {order}",
            "fields": f"{FIELDS},comment" if shape is JiraIssue else "created",
            "maxResults": query.size,
        }
        if await self._api.is_cloud():
            return await self._api.get("/search/jql", nextPageToken=place.token, **params)
        return await self._api.get("/search", startAt=place.offset, **params)

    async def next_position(
        self, query: JqlQuery, place: SearchPosition, found: SearchPage[R]
    ) -> SearchPosition | None:
        """Where the page after `found` starts, or None if `found` is the last.

        A short page need not be the last. On Cloud, even an empty page need not be.
        """
        if await self._api.is_cloud():
            if found.next_page_token and found.next_page_token == place.token:
                raise BadAnswer(f"the pages of {self._api.address.url} run in a circle; try again")
            return SearchPosition(found.next_page_token) if found.next_page_token else None
        offset = place.offset + len(found.issues)
        if not found.issues or (found.total is not None and offset >= found.total):
            return None
        reached = int(found.issues[-1].fields.created.timestamp()) // 60 * 60
        is_deep = offset >= MAX_OFFSET and not query.newest_first
        if is_deep and reached > (place.created_since or 0):
            return SearchPosition(created_since=reached)
        return replace(place, offset=offset)

    def parse_page(self, response: httpx.Response, shape: type[R]) -> SearchPage[R]:
        page: Any = SearchPage
        return self._api.json(response, cast(type[SearchPage[R]], page[shape]))

    async def pages(self, query: JqlQuery, shape: type[R]) -> AsyncGenerator[list[R], None]:
        place: SearchPosition | None = SearchPosition()
        while place is not None:
            found = self.parse_page(await self.request_page(query, place, shape), shape)
            yield found.issues
            place = await self.next_position(query, place, found)

    async def count(self) -> int | None:
        """How many issues the project has, roughly. None if Jira will not say."""
        if not await self._api.is_cloud():
            response = await self.request_page(JqlQuery(size=1), SearchPosition(), IssueStub)
            return self.parse_page(response, IssueStub).total
        response = await self._api.call(
            "POST", "/search/approximate-count", json={"jql": self._project}, writes=False
        )
        return self._api.json(response, _IssueCount).count if response.is_success else None


def jql_time(seconds: int, zone: str | None) -> str:
    """A minute in the user's zone that is certainly not after the moment given."""
    moment = datetime.fromtimestamp(max(seconds, 2 * 86400), UTC)
    try:
        local = ZoneInfo(zone or "")
        # When clocks go back, an hour's times come twice, and Jira may take the later.
        nearby = (moment + timedelta(hours=hours) for hours in (-3, 0, 3))
        offset = min(one.astimezone(local).utcoffset() or timedelta() for one in nearby)
    except (KeyError, ValueError, OSError):
        offset = timedelta() if zone == "UTC" else _LOWEST_UTC_OFFSET
    return (moment + offset).strftime("%Y-%m-%d %H:%M")
