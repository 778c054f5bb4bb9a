"""Server-sent events that tell an open page when to fetch itself again.

An event holds only a stamp of the current state, so a push of 20,000 issues is one short line.
"""

import hashlib
from collections.abc import Callable, Iterable
from typing import Self

import trio

from sim.api.access import check_again, may_see
from sim.api.context import Call
from sim.api.handlers.sync import EVENT_STREAM, HEARTBEAT_SECONDS
from sim.api.responses import Reply
from sim.errors import ApiError
from sim.store import projects
from sim.store.projects import ProjectRow
from sim.store.transaction import Transaction

_MIN_POLL_SECONDS = 0.2  # Seconds between two looks at the store, however busy it is.
_MAX_POLL_SECONDS = 1

Watched = Callable[[Transaction], list[ProjectRow]]


def stamp(shown: Iterable[ProjectRow]) -> str:
    states = [(project.slug, project.name, project.cursor) for project in shown]
    return hashlib.sha256(ascii(states).encode()).hexdigest()[:16]


def visible_projects(call: Call, transaction: Transaction) -> list[ProjectRow]:
    return [project for project in projects.list_all(transaction) if may_see(call, project.slug)]


async def follow_projects(call: Call) -> Reply:
    return await _follow(call, lambda transaction: visible_projects(call, transaction))


async def follow_project(call: Call) -> Reply:
    return await _follow(call, lambda transaction: [projects.get(transaction, call.slug)])


async def _follow(call: Call, watched: Watched) -> Reply:
    await call.database.quick_read(
        watched
    )  # An unknown project is refused before the stream starts.
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return Reply(_Stamps(call, watched), headers=headers, content_type=EVENT_STREAM)


class _Stamps:
    def __init__(self, call: Call, watched: Watched) -> None:
        self._call = call
        self._watched = watched
        self._sent: str | None = None

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        call, deadline = self._call, trio.current_time() + HEARTBEAT_SECONDS
        if self._sent:
            await trio.sleep(_MIN_POLL_SECONDS)
        while not call.service.stopping:
            signal = call.database.change_signal(call.path.get("slug", ""))
            try:
                current = stamp(await call.database.quick_read(self._watched))
                await check_again(call)
            except ApiError:
                break  # The page fetches itself, and is told why.
            if current != self._sent:
                self._sent = current
                return f"data: {current}\n\n".encode()
            if trio.current_time() >= deadline:
                return b": heartbeat\n\n"
            with trio.move_on_after(_MAX_POLL_SECONDS):
                await signal.changed.wait()
        raise StopAsyncIteration
