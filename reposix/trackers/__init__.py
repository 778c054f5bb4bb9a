"""The implementations of `Tracker`, and the choice among them by URL."""

import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from reposix.address import Address
from reposix.tracker import Tracker

# This keeps httpx from loading click and rich, which only its own command line needs.
sys.modules.setdefault("httpx._main", None)  # type: ignore[arg-type]


@asynccontextmanager
async def open_tracker(
    address: Address, program: str, *, follows_links: bool = True
) -> AsyncIterator[Tracker]:
    """Makes no request, so it succeeds with the tracker down. `program` names the caller.

    A caller that never asks which issues are ready can turn `follows_links` off. Blockers and
    ancestors outside the address's filter are then not read.
    """
    if address.kind == "github":
        from reposix.trackers.github import open_github

        opened = open_github(address, program)
    elif address.kind == "jira":
        from reposix.trackers.jira import open_jira

        opened = open_jira(address, program)
    elif address.kind == "linear":
        from reposix.trackers.linear import open_linear

        opened = open_linear(address, program)
    else:
        from reposix.trackers.simulator import open_simulator

        opened = open_simulator(address, program)
    async with opened as tracker:
        if not address.filter.query:
            yield tracker
            return
        from reposix.trackers.filtered import FilteredTracker

        yield FilteredTracker(tracker, address.filter, follows_links=follows_links)
