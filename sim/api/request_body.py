"""Takes in a request's body, within limits on time and memory."""

from collections.abc import Awaitable, Callable
from typing import Any

import trio

from sim.api.context import AUDITED_CHARACTERS, Call
from sim.errors import ApiError

_MIN_BYTES_PER_SECOND = 64 * 1024
_MAX_READ_AHEAD_BYTES = 64 * 1024
# A client that is cut off while it sends never sees the refusal, so the excess is read and dropped.
_MAX_DRAINED_BYTES = 256 * 1024 * 1024


class BodyReader:
    """Stands before Quart, which would pile up all that comes while a caller is being checked."""

    def __init__(self, receive: Callable[[], Awaitable[Any]]) -> None:
        self._receive = receive
        self._size = 0
        self._asked = trio.Event()
        self._closed = False

    async def receive(self) -> Any:
        if self._size > _MAX_READ_AHEAD_BYTES:
            await self._asked.wait()
        message = await self._receive()
        self._size += len(message.get("body", b""))
        return message | {"body": b""} if self._closed else message

    def close(self) -> None:
        """Drop whatever still comes."""
        self._closed = True
        self._asked.set()

    async def read(self, call: Call, limit: int) -> bool:
        """Fill `call.data`; of a body over `limit`, with the start. False if time ran out."""
        framed = "content-length" in call.headers or "transfer-encoding" in call.headers
        if not framed and call.request.scope["http_version"] < "2":
            return True
        self._asked.set()
        keep = max(limit, 4 * AUDITED_CHARACTERS)
        chunks, size = [], 0
        with trio.move_on_after(call.service.request_timeout) as timeout:
            async for chunk in call.request.body:
                if size <= keep:
                    chunks.append(chunk)
                    timeout.deadline += min(len(chunk), limit) / _MIN_BYTES_PER_SECOND
                if (size := size + len(chunk)) > _MAX_DRAINED_BYTES:
                    break
        call.data = b"".join(chunks)
        return not timeout.cancelled_caught


def too_slow() -> ApiError:
    message = "the request's body came too slowly, and nothing was applied"
    return ApiError(408, "request_timeout", message, next_step="send it again")
