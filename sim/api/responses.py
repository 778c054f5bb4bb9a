"""`Reply`: a handler's answer."""

import hashlib
from collections.abc import AsyncIterator, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from tempfile import SpooledTemporaryFile
from typing import Any, Self

import msgspec
import trio

from sim.errors import ApiError

JSON = "application/json"

_MAX_MEMORY_BYTES = 1024 * 1024
_CHUNK_BYTES = 256 * 1024


class SpooledArray:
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

    def __aiter__(self) -> Self:
        return self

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


@dataclass(slots=True)
class Reply:
    body: bytes | SpooledArray | AsyncIterator[bytes] = b""  # The last is an endless stream.
    status: int = 200
    headers: dict[str, str] = field(default_factory=dict)
    content_type: str = JSON

    def summary(self) -> str:
        """For the audit log."""
        if isinstance(self.body, SpooledArray):
            digest = self.body.digest
        else:
            digest = hashlib.sha256(self.body if isinstance(self.body, bytes) else b"")
        return f"{self.status}:{digest.hexdigest()[:16]}"


def json_reply(value: Any, status: int = 200) -> Reply:
    return Reply(msgspec.json.encode(value), status)


def error_reply(error: ApiError) -> Reply:
    body = {"error": error.kind, **error.extra, "message": error.message}
    encoded = msgspec.json.encode(body | {"details": error.details})
    return Reply(encoded, error.status, dict(error.headers))


def raw(documents: Iterable[bytes]) -> list[msgspec.Raw]:
    """Stored JSON, to be put in an answer as it is."""
    return [msgspec.Raw(document) for document in documents]
