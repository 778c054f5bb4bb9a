"""Accepts connections, and hands each to Hypercorn.

Hypercorn's own `serve` keeps a socket until its idle limit though the client has left, lets a
fault in one connection end them all, and cannot stop while a client has stopped reading.
"""

import logging
import math
import socket
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from functools import partial
from typing import Any

import trio
from hypercorn.app_wrappers import ASGIWrapper
from hypercorn.config import Config
from hypercorn.events import Closed, Event, Updated
from hypercorn.trio.tcp_server import TCPServer
from hypercorn.trio.worker_context import WorkerContext
from hypercorn.typing import ConnectionState
from quart import Quart

from reposix.terminal import printable

_GRACE = 2  # Seconds for requests to finish, once the server is told to stop.
_DROPPED = "dropped a connection: %s"

_logger = logging.getLogger(__name__)


def _on_one_line(record: logging.LogRecord) -> bool:
    """Hypercorn raises on some broken requests. The app logs its own faults in full."""
    if record.exc_info:
        record.msg, record.args = _DROPPED, (printable(repr(record.exc_info[1]), 300),)
        record.exc_info = None
    return True


class _Connection(TCPServer):
    """One deadline runs from the last answer until the next request's headers are whole.

    It stands in for Hypercorn's timer, which Quart's cancelling can keep from starting.
    """

    def __init__(self, app: Quart, *arguments: Any) -> None:
        super().__init__(ASGIWrapper(app), *arguments)
        self._reading = trio.CancelScope()

    def close_if_idle(self) -> None:
        if self._reading.deadline < math.inf:
            self._reading.cancel()

    def _set_idle(self, idle: bool) -> None:
        seconds = 0 if self.context.terminated.is_set() else self.config.keep_alive_timeout
        self._reading.deadline = trio.current_time() + seconds if idle else math.inf

    async def protocol_send(self, event: Event) -> None:
        if isinstance(event, Updated):
            self._set_idle(event.idle)
        elif isinstance(event, Closed):
            self._reading.cancel()
        else:
            await super().protocol_send(event)

    async def _read_data(self) -> None:
        self._set_idle(True)
        with self._reading:
            await super()._read_data()
        await self.protocol.handle(Closed())

    async def _idle_timeout(self) -> None:
        pass


class _Connections:
    def __init__(self, app: Quart, tls: ssl.SSLContext | None, patience: float) -> None:
        self._app = app
        self._tls = tls
        self._config = config = Config()
        config.errorlog = logging.getLogger("hypercorn")
        config.errorlog.addFilter(_on_one_line)
        config.include_server_header = False
        config.keep_alive_timeout = config.ssl_handshake_timeout = patience
        config.keep_alive_max_requests = 2**62
        self._open: dict[_Connection, trio.SocketStream] = {}
        self._context = WorkerContext(None)

    async def serve(self, plain: trio.SocketStream) -> None:
        stream: Any = plain
        if self._tls:
            stream = trio.SSLStream(plain, self._tls, server_side=True, https_compatible=True)
        connection = _Connection(
            self._app, self._config, self._context, ConnectionState({}), stream
        )
        self._open[connection] = plain
        try:
            await connection.run()
        except Exception as error:
            _logger.warning(_DROPPED, printable(repr(error), 300))
        finally:
            del self._open[connection]

    async def stop(self) -> None:
        await self._context.terminated.set()
        for connection in self._open:
            connection.close_if_idle()
        with trio.move_on_after(_GRACE):
            while self._open:  # noqa: ASYNC110
                await trio.sleep(0.01)
        for plain in self._open.values():
            with suppress(OSError):
                plain.socket.shutdown(socket.SHUT_RDWR)  # Nothing else ends a send.


@asynccontextmanager
async def serving(
    app: Quart, listener: socket.socket, tls: ssl.SSLContext | None, patience: float
) -> AsyncIterator[None]:
    """`patience` is the seconds that a client has for the handshake, and for a request's head."""
    connections = _Connections(app, tls, patience)
    listeners = [trio.SocketListener(trio.socket.socket(fileno=listener.detach()))]
    async with trio.open_nursery() as handlers:
        accept = partial(trio.serve_listeners, handler_nursery=handlers)
        async with trio.open_nursery() as accepting:
            await accepting.start(accept, connections.serve, listeners)
            yield
            accepting.cancel_scope.cancel()
        await connections.stop()
        handlers.cancel_scope.cancel()
