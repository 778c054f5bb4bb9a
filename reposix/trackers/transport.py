"""How connections to an origin are made: certificates, proxies and probes of a silent peer."""

import re
import socket
import ssl
import sys
from collections.abc import AsyncIterator
from typing import Any

import httpx

from reposix import runtime
from reposix.address import Origin
from reposix.errors import Unreachable

# httpcore imports these if they are installed. A blocking client on HTTP/1.1 needs none of them.
_NEEDLESS_WHEN_BLOCKING = ("trio", "anyio", "h2")


class _BlockingTransport(httpx.AsyncBaseTransport):
    """httpx's synchronous transport behind the async interface, for `runtime.run_blocking`.

    Once one has been made, the process may be unable to use httpx on trio.
    """

    def __init__(self, **options: Any) -> None:
        hidden = [name for name in _NEEDLESS_WHEN_BLOCKING if name not in sys.modules]
        sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
        try:
            self._transport = httpx.HTTPTransport(**options)
        finally:
            for name in hidden:
                del sys.modules[name]

    async def handle_async_request(self, request: httpx.Request) -> httpx.Response:
        response = self._transport.handle_request(request)
        assert isinstance(response.stream, httpx.SyncByteStream)
        response.stream = _BlockingStream(response.stream)
        return response

    async def aclose(self) -> None:
        self._transport.close()


class _BlockingStream(httpx.AsyncByteStream):
    """The body of an answer that came through a `_BlockingTransport`."""

    def __init__(self, stream: httpx.SyncByteStream) -> None:
        self._stream = stream

    async def __aiter__(self) -> AsyncIterator[bytes]:
        for part in self._stream:
            yield part

    async def aclose(self) -> None:
        self._stream.close()


def transport_to(origin: Origin) -> httpx.AsyncBaseTransport:
    make = _BlockingTransport if runtime.is_blocking() else httpx.AsyncHTTPTransport
    # Loading certificates takes longer than a whole fetch, and plain HTTP needs none.
    verify = origin.scheme == "https" or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    # Servers close idle connections after about 5 s. We drop ours sooner, because a write sent
    # on a connection that is just closing would be left in doubt.
    limits = httpx.Limits(max_connections=100, keepalive_expiry=2)
    options = _keepalive_options()
    try:
        return make(verify=verify, limits=limits, proxy=proxy_for(origin), socket_options=options)
    except OSError as error:
        cause = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise Unreachable(
            f"cannot use the file in SSL_CERT_FILE: {cause}; correct that variable, or unset it"
        ) from error
    except (ValueError, ImportError, httpx.InvalidURL) as error:
        # The proxy's URL may hold a password, so neither it nor the error is shown.
        raise Unreachable(
            f"cannot use the proxy for {origin}; set {origin.scheme.upper()}_PROXY to a URL such "
            "as http://HOST:PORT, or add the tracker's host to NO_PROXY"
        ) from error


def _keepalive_options() -> list[tuple[int, int, int]]:
    """Have the system probe a silent connection, so that a long poll notices a dead peer."""
    idle = "TCP_KEEPIDLE" if hasattr(socket, "TCP_KEEPIDLE") else "TCP_KEEPALIVE"  # On macOS.
    timings = {idle: 25, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}
    return [(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)] + [
        (socket.IPPROTO_TCP, getattr(socket, name), value)
        for name, value in timings.items()
        if hasattr(socket, name)
    ]


def is_loopback(origin: Origin) -> bool:
    return re.fullmatch(r"localhost|::1|127(\.\d+){3}", origin.host) is not None


def proxy_for(origin: Origin) -> str | None:
    """The URL of the proxy that requests to this origin go through, if there is one."""
    if is_loopback(origin):
        return None
    from urllib.request import getproxies, proxy_bypass

    proxies = {} if proxy_bypass(f"{origin.host}:{origin.port}") else getproxies()
    proxy = proxies.get(origin.scheme) or proxies.get("all")
    return f"http://{proxy}" if proxy and "://" not in proxy else proxy
