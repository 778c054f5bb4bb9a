"""Keeping a copy up to date: a snapshot, then the change log by polling or as a stream."""

from collections.abc import Sequence
from functools import partial
from typing import Self

import trio

from sim.api.access import check_again
from sim.api.context import Call
from sim.api.responses import Reply, json_reply, raw
from sim.api.schemas import ChangesQuery, SnapshotQuery
from sim.api.transactions import reads
from sim.errors import ApiError
from sim.store import change_log, projects, reading
from sim.store.change_log import LogPage
from sim.store.transaction import Transaction

EVENT_STREAM = "text/event-stream"
MAX_WAIT_SECONDS = 300
HEARTBEAT_SECONDS = 15

_RECHECK_SECONDS = 2  # Seconds. For a token that lapses, and for another process's write to SQLite.
_QUICK_READ_ENTRIES = 16


@reads
def read_snapshot(call: Call, transaction: Transaction) -> Reply:
    """Read the next issues by id, with their comments."""
    query: SnapshotQuery = call.query
    project = projects.get(transaction, call.slug)
    for cursor in query.seen:
        change_log.locate(transaction, project, cursor)
    page = reading.snapshot(transaction, project, query.after, query.limit)
    return json_reply(
        {
            "issues": raw(page.issues),
            "comments": raw(page.comments),
            "cursor": project.cursor,
            "more": page.more,
            "total": None if query.after else sum(projects.counts(transaction, project).values()),
        }
    )


async def read_changes(call: Call) -> Reply:
    """Read the change log after a cursor. With `wait`, an empty answer waits for a change."""
    query: ChangesQuery = call.query
    page = await _await_page(call, query.since, query.seen, query.limit, query.wait)
    entries = raw(document for _, document in page.entries)
    return json_reply({"changes": entries, "cursor": page.cursor, "more": page.more})


async def stream_events(call: Call) -> Reply:
    """Follow the change log as server-sent events: from `Last-Event-ID`, `since`, or now."""
    since = call.headers.get("last-event-id") or call.query.since

    def start(transaction: Transaction) -> str:
        project = projects.get(transaction, call.slug)
        return change_log.locate(transaction, project, since or project.cursor).cursor

    events = _Events(call, await call.database.quick_read(start))
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return Reply(events, headers=headers, content_type=EVENT_STREAM)


class _Events:
    """Each reader pulls from the log at its own pace, so a slow one holds up nobody."""

    def __init__(self, call: Call, cursor: str) -> None:
        self._call = call
        self._cursor = cursor
        self._started = False

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        if not self._started:
            self._started = True
            # With an id from the start, a reader that reconnects before any event misses none.
            return f"retry: 1000\nid: {self._cursor}\n\n".encode()
        if self._call.service.stopping:
            raise StopAsyncIteration
        try:
            page = await _await_page(self._call, self._cursor, (), 1000, HEARTBEAT_SECONDS)
        except ApiError:
            raise StopAsyncIteration from None  # The reader reconnects, and is told why.
        self._cursor = page.cursor
        events = [b"id: %b\ndata: %b\n\n" % (id_.encode(), data) for id_, data in page.entries]
        return b"".join(events) or b": heartbeat\n\n"


async def _await_page(
    call: Call, since: str, seen: Sequence[str], limit: int, wait: float
) -> LogPage:
    deadline = trio.current_time() + min(wait, MAX_WAIT_SECONDS)
    read = partial(_page, call.slug, since, seen)
    while True:
        signal = call.database.change_signal(call.slug)
        page = await call.database.quick_read(partial(read, min(limit, _QUICK_READ_ENTRIES)))
        if page.more and limit > _QUICK_READ_ENTRIES:
            page = await call.database.read(partial(read, limit))
        # After the read, so that nothing written since a revocation gets out.
        await check_again(call)
        if page.entries or call.service.stopping or trio.current_time() >= deadline:
            return page
        with trio.move_on_at(min(deadline, trio.current_time() + _RECHECK_SECONDS)):
            await signal.changed.wait()


def _page(
    slug: str, since: str, seen: Sequence[str], limit: int, transaction: Transaction
) -> LogPage:
    project = projects.get(transaction, slug)
    for cursor in seen:
        change_log.locate(transaction, project, cursor)
    place = change_log.locate(transaction, project, since)
    return change_log.after(transaction, project, place, limit)
