"""Builds the API's responses: JSON, errors, conditional and paged responses, and streams."""

import hashlib
from abc import abstractmethod
from collections.abc import Callable, Iterable
from contextlib import suppress
from tempfile import SpooledTemporaryFile
from typing import Any, Self
from urllib.parse import urlencode

import msgspec
import trio
from quart import Response, request
from quart.wrappers.response import DataBody, ResponseBody

from sim.api.context import header
from sim.errors import ApiError

JSON = "application/json"
EVENT_STREAM = "text/event-stream"
HEARTBEAT_SECONDS = 15  # An event stream is never silent for longer.

_MAX_MEMORY_BYTES = 1024 * 1024
_CHUNK_BYTES = 256 * 1024


class StreamedBody(ResponseBody):
    """A response body that is sent chunk by chunk. A subclass defines `__anext__`.

    Quart-Trio's own streamed body needs an async generator, which trio would have to finalize
    when a client leaves. Chunks are read after the view returns, when `g` and `request` are gone.
    """

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        pass

    def __aiter__(self) -> Self:
        return self

    @abstractmethod
    async def __anext__(self) -> bytes: ...


class SpooledArray(StreamedBody):
    """A JSON array of any size. It waits on disk, so a slow reader holds no transaction open."""

    def __init__(self, items: Iterable[bytes]) -> None:
        self._file = SpooledTemporaryFile(_MAX_MEMORY_BYTES)  # noqa: SIM115
        self.digest = hashlib.sha256()
        pending, separator = bytearray(b"["), b""
        for item in items:
            pending += separator + item
            separator = b","
            if len(pending) >= _CHUNK_BYTES:
                self._write(pending)
                pending.clear()
        self._write(pending + b"]")
        self.size = self._file.tell()
        self._file.seek(0)

    def _write(self, data: bytearray) -> None:
        try:
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            message = f"the server cannot write a temporary file: {error.strerror}"
            step = "ask for less with limit=, or make room in the server's TMPDIR"
            raise ApiError(503, "unavailable", message, next_step=step) from error
        self.digest.update(data)

    async def __anext__(self) -> bytes:
        if self.size <= _MAX_MEMORY_BYTES:
            chunk = self._file.read()
        else:
            chunk = await trio.to_thread.run_sync(self._file.read, _CHUNK_BYTES)
        if not chunk:
            raise StopAsyncIteration
        return chunk

    def __del__(self) -> None:
        with suppress(OSError):
            self._file.close()


def json_response(value: Any, status: int = 200) -> Response:
    """Encodes with msgspec, so `value` may hold Structs."""
    return encoded_response(msgspec.json.encode(value), status)


def encoded_response(
    body: bytes, status: int = 200, headers: dict[str, str] | None = None
) -> Response:
    """For JSON that is encoded already, such as a stored document."""
    return Response(body, status, headers, content_type=JSON)


def array_response(array: SpooledArray) -> Response:
    return Response(array, headers={"Content-Length": str(array.size)}, content_type=JSON)


def error_response(error: ApiError) -> Response:
    body = {"error": error.kind, **error.extra, "message": error.message, "details": error.details}
    return encoded_response(msgspec.json.encode(body), error.status, error.headers)


def event_stream_response(events: StreamedBody) -> Response:
    # After a HEAD, an endless body would keep the connection from its next request.
    body = b"" if request.method == "HEAD" else events
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return Response(body, headers=headers, content_type=EVENT_STREAM)


def conditional_response(version: object, build: Callable[[], Response]) -> Response:
    """What `build` returns, with `version` as its ETag; or 304 if `If-None-Match` names that."""
    etag = f'"{version}"'
    cached = {tag.strip().removeprefix("W/") for tag in (header("If-None-Match") or "").split(",")}
    response = encoded_response(b"", 304) if cached & {etag, "*"} else build()
    response.headers["ETag"] = etag
    return response


def with_next_link(response: Response, cursor: int | None) -> Response:
    """Add a `Link` header for the page that starts at `cursor`, unless that is None."""
    if cursor is not None:
        others = [pair for pair in request.args.items(multi=True) if pair[0] != "cursor"]
        query = urlencode([*others, ("cursor", cursor)])
        host = header("Host")
        origin = f"{request.scheme}://{host}" if host else ""
        response.headers["Link"] = f'<{origin}{request.path}?{query}>; rel="next"'
    return response


def body_bytes(response: Response) -> bytes:
    """The body of a response that is held in memory. A streamed body counts as empty."""
    return response.response.data if isinstance(response.response, DataBody) else b""


def body_digest(response: Response) -> str:
    """The SHA-256 of the body, in hex. An event stream counts as empty."""
    if isinstance(response.response, SpooledArray):
        return response.response.digest.hexdigest()
    return hashlib.sha256(body_bytes(response)).hexdigest()


def raw(documents: Iterable[bytes]) -> list[msgspec.Raw]:
    """Stored JSON, to be put in a `json_response` as it is."""
    return [msgspec.Raw(document) for document in documents]
