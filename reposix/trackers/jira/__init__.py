"""One project on Jira Cloud or Data Center, over version 2 of the REST API."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import httpx

from reposix.address import Address
from reposix.tracker import Tracker
from reposix.trackers.http import open_http
from reposix.trackers.jira.api import JiraApi
from reposix.trackers.jira.tracker import JiraTracker


@asynccontextmanager
async def open_jira(
    address: Address, program: str, transport: httpx.AsyncBaseTransport | None = None
) -> AsyncIterator[Tracker]:
    async with open_http(address.origin, program, transport) as http:
        yield JiraTracker(JiraApi(address, http))
