"""The server's rate under many clients."""

import json
import re
import selectors
import socket
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack

from bench.measure import BenchError, Row, fresh
from bench.processes import Server
from bench.rig import Rig

# Builds a client's next request from its number and the last answer that it got.
NextRequest = Callable[[int, bytes], bytes]

_LENGTH = re.compile(rb"(?i)\r\ncontent-length: (\d+)")
_VERSION = re.compile(rb'"version": ?(\d+)')


def _head(method: str, client: int) -> str:
    return (
        f"{method} /projects/bench/issues/{client} HTTP/1.1\r\n"
        f"Host: 127.0.0.1\r\nX-Reposix-Agent: client-{client}\r\n"
    )


def _get(client: int, last: bytes) -> bytes:
    return f"{_head('GET', client)}\r\n".encode()


def _patch(client: int, last: bytes) -> bytes:
    if not (version := _VERSION.search(last)):
        return _get(client, last)
    body = json.dumps({"assignee": fresh("agent")})
    return (
        f'{_head("PATCH", client)}If-Match: "{int(version[1])}"\r\n'
        f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}"
    ).encode()


def _is_whole(answer: bytes) -> bool:
    head, gap, body = answer.partition(b"\r\n\r\n")
    length = _LENGTH.search(head)
    return bool(gap and length and len(body) >= int(length[1]))


def _rate(rig: Rig, server: Server, next_request: NextRequest) -> float:
    """Bare sockets, since an HTTP library would take more of the machine than the server does."""
    answered = 0
    with ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        for client in range(1, rig.sizes.clients + 1):
            connection = stack.enter_context(socket.create_connection(("127.0.0.1", server.port)))
            selector.register(connection, selectors.EVENT_READ, (client, connection, bytearray()))
            connection.sendall(next_request(client, b""))
        start = time.perf_counter()
        while selector.get_map():
            for key, _ in selector.select():
                client, connection, answer = key.data
                answer += (received := connection.recv(1 << 16))
                if not received or not b"HTTP/1.1 200".startswith(answer[:12]):
                    raise BenchError(f"under load the server answered {bytes(answer[:300])!r}")
                if not _is_whole(answer):
                    continue
                answered += 1
                if time.perf_counter() - start < rig.sizes.load_seconds:
                    connection.sendall(next_request(client, bytes(answer)))
                else:
                    selector.unregister(connection)
                answer.clear()
    return answered / (time.perf_counter() - start)


def load(rig: Rig) -> Iterator[Row]:
    ours = rig.server(rig.sizes.usual)
    bare = Server(rig.folder / "bare.log", sys.executable, "-P", "-m", "bench.baselines.bare_quart")
    try:
        rounds = [
            (_rate(rig, bare, _get), _rate(rig, ours, _get), _rate(rig, ours, _patch))
            for _ in range(rig.sizes.repeat)
        ]
    finally:
        bare.stop()
    baseline, get, patch = map(statistics.median, zip(*rounds, strict=True))
    clients, route = f"{rig.sizes.clients} clients", "a bare Quart route"
    yield Row(f"GET one issue, {clients}", get, route, baseline, "share", 0.6, "/s")
    yield Row(f"Conditional PATCH, {clients}", patch, route, baseline, "share", 0.35, "/s")
