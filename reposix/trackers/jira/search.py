"""Paging through a JQL search, which Cloud and Data Center each do in their own way."""

from collections.abc import AsyncGenerator
from datetime import UTC, datetime, timedelta
from typing import Any, Generic, TypeVar, cast
from zoneinfo import ZoneInfo

import httpx
from msgspec import Struct
from msgspec.structs import replace

from reposix.errors import BadAnswer
from reposix.trackers.jira.api import Api
from reposix.trackers.jira.models import FIELDS, Entry, RawIssue, Shape

R = TypeVar("R", RawIssue, Entry)

DEEPEST_OFFSET = 5000  # Data Center fails near 10,000.
_OLDEST_FIRST = "created ASC, key ASC"
_NEWEST_FIRST = "created DESC, key DESC"
_WESTMOST = timedelta(hours=-12)


class Query(Struct, frozen=True):
    zone: str | None = None  # The user's, in which Jira reads every time in a query.
    updated_since: int | None = None
    newest_first: bool = False
    size: int = 100


class Place(Struct, frozen=True, omit_defaults=True):
    token: str | None = None  # Cloud
    offset: int = 0  # Data Center, counted from `created_since`
    created_since: int | None = None


class Found(Shape, Generic[R]):
    issues: list[R]
    total: int | None = None
    next_page_token: str | None = None


class _Count(Shape):
    count: int


class Search:
    def __init__(self, api: Api) -> None:
        self._api = api
        self._project = f'project = "{api.address.project}"'

    async def ask(self, query: Query, place: Place, shape: type[R]) -> httpx.Response:
        clauses = [self._project] + [
            f'{name} >= "{jql_time(moment, query.zone)}"'
            for name, moment in (("updated", query.updated_since), ("created", place.created_since))
            if moment is not None
        ]
        order = _NEWEST_FIRST if query.newest_first else _OLDEST_FIRST
        params = {
            "jql": f"{' AND '.join(clauses)} ORDER BY {order}",
            "fields": f"{FIELDS},comment" if shape is RawIssue else "created",
            "maxResults": query.size,
        }
        if await self._api.is_cloud():
            return await self._api.get("/search/jql", nextPageToken=place.token, **params)
        return await self._api.get("/search", startAt=place.offset, **params)

    async def after(self, query: Query, place: Place, found: Found[R]) -> Place | None:
        """A short page, and on Cloud even an empty one, says nothing about the end."""
        if await self._api.is_cloud():
            if found.next_page_token and found.next_page_token == place.token:
                raise BadAnswer(f"the pages of {self._api.address.url} run in a circle; try again")
            return Place(found.next_page_token) if found.next_page_token else None
        offset = place.offset + len(found.issues)
        if not found.issues or (found.total is not None and offset >= found.total):
            return None
        reached = int(found.issues[-1].fields.created.timestamp()) // 60 * 60
        is_deep = offset >= DEEPEST_OFFSET and not query.newest_first
        if is_deep and reached > (place.created_since or 0):
            return Place(created_since=reached)
        return replace(place, offset=offset)

    def found(self, response: httpx.Response, shape: type[R]) -> Found[R]:
        page: Any = Found
        return self._api.json(response, cast(type[Found[R]], page[shape]))

    async def pages(self, query: Query, shape: type[R]) -> AsyncGenerator[list[R], None]:
        place: Place | None = Place()
        while place is not None:
            found = self.found(await self.ask(query, place, shape), shape)
            yield found.issues
            place = await self.after(query, place, found)

    async def count(self) -> int | None:
        """How many issues the project has, roughly. None if Jira will not say."""
        if not await self._api.is_cloud():
            return self.found(await self.ask(Query(size=1), Place(), Entry), Entry).total
        response = await self._api.call(
            "POST", "/search/approximate-count", json={"jql": self._project}, writes=False
        )
        return self._api.json(response, _Count).count if response.is_success else None


def jql_time(seconds: int, zone: str | None) -> str:
    """A minute in the user's zone that is certainly not after the moment given."""
    moment = datetime.fromtimestamp(max(seconds, 2 * 86400), UTC)
    try:
        local = ZoneInfo(zone or "")
        # When clocks go back, an hour's times come twice, and Jira may take the later.
        nearby = (moment + timedelta(hours=hours) for hours in (-3, 0, 3))
        offset = min(one.astimezone(local).utcoffset() or timedelta() for one in nearby)
    except (KeyError, ValueError, OSError):
        offset = timedelta() if zone == "UTC" else _WESTMOST
    return (moment + offset).strftime("%Y-%m-%d %H:%M")
