"""Reads a request's body into `g.data`, within limits on time and memory."""

from collections.abc import Awaitable, Callable
from typing import Any

import trio
from quart import g, request

from sim.api.audit import AUDITED_BYTES
from sim.api.context import request_or_websocket, server
from sim.errors import ApiError, too_large

SCOPE_KEY = "reposix.body_reader"

_MIN_BYTES_PER_SECOND = 64 * 1024
_MAX_READ_AHEAD_BYTES = 64 * 1024
# A client that is cut off while it sends never sees the error, so the excess is read and dropped.
_MAX_DRAINED_BYTES = 256 * 1024 * 1024


class BodyReader:
    """Wraps ASGI's `receive` to hold back a request's body until the caller has been checked.

    Without it, Quart would keep in memory all that a client with no token cares to send.
    """

    def __init__(self, receive: Callable[[], Awaitable[Any]]) -> None:
        self._receive = receive
        self._size = 0
        self._resumed = trio.Event()
        self._closed = False

    async def receive(self) -> Any:
        if self._size > _MAX_READ_AHEAD_BYTES:
            await self._resumed.wait()
        message = await self._receive()
        self._size += len(message.get("body", b""))
        return message | {"body": b""} if self._closed else message

    def resume(self) -> None:
        """Let the rest of the body through."""
        self._resumed.set()

    def close(self) -> None:
        """Drop the rest of the body."""
        self._closed = True
        self._resumed.set()


async def read(limit: int) -> None:
    """Read the whole body. Refuses a body that is too slow or has more than `limit` bytes."""
    if not await _read_up_to(limit):
        message = "the request's body came too slowly, and nothing was applied"
        raise ApiError(408, "request_timeout", message, next_step="send it again")
    if len(g.data) > limit:
        message = f"the request's body is over the limit of {limit >> 20} MiB"
        raise too_large(message, "send less at a time")


async def discard() -> None:
    """Read the body of a refused request, and keep only its start, for the audit log."""
    await _read_up_to(0)


def close() -> None:
    """Drop whatever the client still sends."""
    _reader().close()


def _reader() -> BodyReader:
    scope: Any = request_or_websocket().scope
    reader: BodyReader = scope[SCOPE_KEY]
    return reader


async def _read_up_to(limit: int) -> bool:
    """Keeps little more than `limit` bytes. Returns False if time ran out."""
    headers = request.headers
    has_body = "Content-Length" in headers or "Transfer-Encoding" in headers
    if not has_body and request.http_version < "2":
        return True
    _reader().resume()
    keep = max(limit, AUDITED_BYTES)
    chunks, size = [], 0
    with trio.move_on_after(server().request_timeout) as timeout:
        async for chunk in request.body:
            if size <= keep:
                chunks.append(chunk)
                timeout.deadline += min(len(chunk), limit) / _MIN_BYTES_PER_SECOND
            if (size := size + len(chunk)) > _MAX_DRAINED_BYTES:
                break
    g.data = b"".join(chunks)
    return not timeout.cancelled_caught
