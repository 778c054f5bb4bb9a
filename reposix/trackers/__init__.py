"""The implementations of `Tracker`, and the choice among them by URL."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from reposix.address import Address
from reposix.tracker import Tracker


@asynccontextmanager
async def open_tracker(address: Address, program: str) -> AsyncIterator[Tracker]:
    """Makes no request, so it succeeds with the tracker down. `program` names the caller."""
    from reposix.trackers.simulator import open_simulator

    async with open_simulator(address, program) as tracker:
        yield tracker
