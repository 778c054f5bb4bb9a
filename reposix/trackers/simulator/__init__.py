"""A server that speaks the simulator's HTTP API: all of it, or the core alone."""

from collections.abc import AsyncIterator, Callable, Collection, Sequence
from contextlib import asynccontextmanager

from reposix.address import Address
from reposix.errors import StoreReplaced, TrackerError
from reposix.issue import Comment, Issue, State
from reposix.tracker import (
    Access,
    LocalState,
    Outcome,
    Page,
    Position,
    ReadyPage,
    Step,
    Submission,
    Tracker,
    TrackerInfo,
)
from reposix.trackers.simulator.api import SimulatorApi, open_api
from reposix.trackers.simulator.core import CoreTracker
from reposix.trackers.simulator.sync import SyncTracker

_SYNC_CAPABILITIES = {"snapshot", "changes", "batch"}


@asynccontextmanager
async def open_simulator(address: Address, program: str) -> AsyncIterator[Tracker]:
    async with open_api(address, program) as api:
        yield _AutoTracker(api)


class _AutoTracker:
    """A `Tracker` that passes each call to `SyncTracker` or `CoreTracker`.

    It chooses between them on first use, by the capabilities that the server lists at `/system`.
    """

    def __init__(self, api: SimulatorApi) -> None:
        self._api = api
        self._chosen: Tracker | None = None

    async def _tracker(self) -> Tracker:
        if self._chosen is None:
            system = await self._api.system()
            if system is not None and _SYNC_CAPABILITIES.issubset(system.capabilities):
                self._chosen = SyncTracker(self._api, system)
            else:
                self._chosen = CoreTracker(self._api)
        return self._chosen

    async def describe(self) -> TrackerInfo:
        return await (await self._tracker()).describe()

    async def access(self) -> Access:
        return await (await self._tracker()).access()

    async def read(self, position: Position, local: LocalState, *, wait: float = 0) -> Page:
        try:
            return await (await self._tracker()).read(position, local, wait=wait)
        except TrackerError as error:
            # What answers at this address next may be another kind of server.
            if isinstance(error, StoreReplaced) or not isinstance(self._chosen, SyncTracker):
                self._chosen = None
            raise

    async def get(self, issue_id: int, local: LocalState) -> Sequence[State]:
        return await (await self._tracker()).get(issue_id, local)

    async def comments(self, issue_id: int) -> Sequence[Comment]:
        return await (await self._tracker()).comments(issue_id)

    async def issues(self, ids: Collection[int]) -> Sequence[Issue]:
        return await (await self._tracker()).issues(ids)

    async def check(self, submission: Submission) -> None:
        await (await self._tracker()).check(submission)

    async def apply(self, submission: Submission, record: Callable[[Step], None]) -> Outcome:
        return await (await self._tracker()).apply(submission, record)

    async def recover(self, submission: Submission, steps: Sequence[Step]) -> Outcome:
        return await (await self._tracker()).recover(submission, steps)

    async def search(self, words: str) -> Sequence[int]:
        return await (await self._tracker()).search(words)

    async def ready(
        self, labels: Sequence[str], after: str | None, free_for: str | None = None
    ) -> ReadyPage | None:
        return await (await self._tracker()).ready(labels, after, free_for)
