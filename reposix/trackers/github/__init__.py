"""The issues of one GitHub repository, over the REST API."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import httpx

from reposix.address import Address
from reposix.tracker import Tracker
from reposix.trackers.github.api import GitHubApi
from reposix.trackers.github.tracker import GitHubTracker
from reposix.trackers.http import open_http


@asynccontextmanager
async def open_github(
    address: Address, program: str, transport: httpx.AsyncBaseTransport | None = None
) -> AsyncIterator[Tracker]:
    async with open_http(address.origin, program, transport) as http:
        yield GitHubTracker(GitHubApi(address, http))
