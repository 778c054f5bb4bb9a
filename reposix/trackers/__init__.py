"""The implementations of `Tracker`, and the choice among them by URL."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from reposix.address import Address
from reposix.tracker import Tracker


@asynccontextmanager
async def open_tracker(address: Address, program: str) -> AsyncIterator[Tracker]:
    """Makes no request, so it succeeds with the tracker down. `program` names the caller."""
    if address.kind == "github":
        from reposix.trackers.github import open_github

        opened = open_github(address, program)
    elif address.kind == "jira":
        from reposix.trackers.jira import open_jira

        opened = open_jira(address, program)
    else:
        from reposix.trackers.simulator import open_simulator

        opened = open_simulator(address, program)
    async with opened as tracker:
        yield tracker
