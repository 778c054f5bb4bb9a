"""The client rules that hold for every tracker: one origin, time limits, waits and safe retries."""

import base64
import logging
import math
import os
import re
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any, TypeVar

import httpx
import msgspec
import trio

from reposix import __version__
from reposix.address import Origin, origin_of
from reposix.errors import BadAnswer, Interrupted, Unreachable
from reposix.terminal import printable

T = TypeVar("T")

CONNECT_TIMEOUT_SECONDS = 4.0
READ_TIMEOUT_SECONDS = 20.0
_RETRY_DELAYS = (0.1, 0.3, 0.9)  # Seconds to wait before each retry.
_MAX_RATE_LIMIT_SECONDS = 3900.0  # Long enough to wait out a limit that resets hourly.
_WARN_AFTER_SECONDS = 3.0
_MAX_REDIRECTS = 5
_JSON = {"Content-Type": "application/json"}
_TRANSIENT_STATUSES = (500, 502, 503, 504)
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout, httpx.ProxyError)

log = logging.getLogger("reposix")

# A check that runs after a wait for a rate limit, just before the write is sent. It raises if
# someone else has changed the issue meanwhile.
WriteGuard = Callable[[], Awaitable[None]]


class ServerFailing(Unreachable):
    """The server can be reached, but answers this request with a 5xx error."""


def agent_name(program: str) -> str:
    name = os.environ.get("REPOSIX_AGENT", "").strip() or f"{program}-{os.getpid()}"
    return printable(name, 100)


def retry_after(response: httpx.Response) -> float | None:
    """For how many seconds the answer asks us to wait; None if it is no rate limit."""
    if response.status_code != 429:
        return None
    header = response.headers.get("Retry-After", "")
    try:
        return float(int(header))
    except ValueError:
        pass
    try:
        return (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 1.0


class HttpClient:
    """An HTTP client for one origin, which retries failures and waits out rate limits.

    Every other answer, 4xx errors included, is returned for the caller to interpret. Replace
    `rate_limit` for a service that reports its limits in a way of its own.
    """

    def __init__(self, origin: Origin, client: httpx.AsyncClient) -> None:
        self.origin = origin
        self.headers = client.headers
        self.rate_limit: Callable[[httpx.Response], float | None] = retry_after
        self._client = client

    async def request(
        self,
        method: str,
        target: str,
        *,
        params: Mapping[str, Any] | None = None,
        json: object = None,
        headers: Mapping[str, str] | None = None,
        seconds: float = READ_TIMEOUT_SECONDS,
        writes: bool | None = None,
        repeatable: bool = False,
        guard: WriteGuard | None = None,
    ) -> httpx.Response:
        """Send a request to a path, or to a URL on this origin.

        By default, any method but GET counts as a write. A write is sent again only if it is
        `repeatable` or never left this machine. If it may have arrived and has no answer, this
        raises `Interrupted`. `Unreachable` means that nothing changed.
        """
        writes = method != "GET" if writes is None else writes
        request = self._client.build_request(
            method,
            self._on_origin(target),
            params={k: v for k, v in params.items() if v is not None} if params else None,
            content=None if json is None else msgspec.json.encode(json),
            headers={**({} if json is None else _JSON), **(headers or {})},
            timeout=httpx.Timeout(seconds, connect=CONNECT_TIMEOUT_SECONDS),
        )
        in_doubt = False
        for pause in (*_RETRY_DELAYS, None):
            try:
                response = await self._send(request, seconds, guard)
            except (httpx.HTTPError, trio.TooSlowError, ssl.SSLError) as error:
                cause = self._unreachable(error)
                cause.__cause__ = error
                in_doubt |= writes and not isinstance(error, _NEVER_SENT)
                if isinstance(error, httpx.TimeoutException | trio.TooSlowError):
                    break
            else:
                if response.status_code in _TRANSIENT_STATUSES:
                    cause = self._failing(response)
                    in_doubt |= writes
                elif in_doubt and not response.is_success:
                    break  # An earlier try may still be applied, although this try failed.
                elif (wait := self.rate_limit(response)) is not None:
                    raise Unreachable(f"{self.origin} limits requests; try again in {wait:.0f} s")
                else:
                    return response
            if pause is None or (in_doubt and not repeatable):
                break
            await trio.sleep(pause)
        raise Interrupted(cause) if in_doubt else cause

    def _on_origin(self, target: str) -> str:
        if target.startswith("/") and not target.startswith("//"):
            return f"{self.origin}{target}"
        if origin_of(target) != self.origin or "@" in target.split("/")[2]:
            raise BadAnswer(
                f"{self.origin} points to {origin_of(target) or 'an unusable address'}, and only "
                "the origin in the URL is contacted; if the tracker has moved, use its new URL"
            )
        return target

    async def _send(
        self, request: httpx.Request, seconds: float, guard: WriteGuard | None
    ) -> httpx.Response:
        """Send a request once, waiting out rate limits and following redirects on this origin."""
        waited, redirects = 0.0, 0
        while True:
            # httpx's timeout covers each pause, and would never end an answer that trickles in.
            with trio.fail_after(15 * seconds):
                response = await self._client.send(request)
            wait = self.rate_limit(response)
            if wait is not None and (waited := waited + max(wait, 1)) <= _MAX_RATE_LIMIT_SECONDS:
                if wait >= _WARN_AFTER_SECONDS:
                    log.warning("%s limits requests; waiting %d s", self.origin, math.ceil(wait))
                await trio.sleep(max(wait, 1))
                if guard is not None:
                    await guard()
            elif response.has_redirect_location and response.next_request is not None:
                if (redirects := redirects + 1) > _MAX_REDIRECTS:
                    raise BadAnswer(f"{self.origin} redirects in a circle; check the URL")
                request = self._redirected(request, str(response.next_request.url))
            else:
                return response

    def _redirected(self, request: httpx.Request, url: str) -> httpx.Request:
        """Copy a request to a new URL. httpx itself would turn a redirected POST into a GET."""
        return httpx.Request(
            request.method,
            self._on_origin(url),
            headers=request.headers,
            content=request.content,
            extensions=request.extensions,
        )

    def _unreachable(self, error: Exception) -> Unreachable:
        if isinstance(error, httpx.TimeoutException | trio.TooSlowError):
            cause = "it does not answer"
        elif isinstance(tls := _tls_error(error), ssl.SSLCertVerificationError):
            return Unreachable(
                f"the certificate of {self.origin} is not trusted for that name; check the URL, "
                "or name the certificate authority's file in SSL_CERT_FILE"
            )
        elif tls is not None and tls.reason == "WRONG_VERSION_NUMBER":
            return Unreachable(f"{self.origin} does not speak TLS; check the URL's scheme and port")
        elif isinstance(error, _NEVER_SENT):
            cause = "no connection"
        else:
            cause = "the connection broke"
        return Unreachable(
            f"cannot reach {self.origin}: {cause}; check the URL and that the server is running"
        )

    def _failing(self, response: httpx.Response) -> Unreachable:
        detail = message_of(response)
        return ServerFailing(
            f"{self.origin} is failing ({detail}); try again, or see the server's log"
        )


def _tls_error(error: BaseException | None) -> ssl.SSLError | None:
    """Find the TLS error among the causes, since httpx, httpcore and trio each wrap it."""
    while error is not None and not isinstance(error, ssl.SSLError):
        error = error.__cause__ or error.__context__
    return error


def message_of(response: httpx.Response) -> str:
    """What an error answer says, made safe to print."""
    try:
        message = msgspec.json.decode(response.content)["message"]
    except (msgspec.DecodeError, ValueError, RecursionError, LookupError, TypeError):
        message = None
    return redacted(response, message if isinstance(message, str) else "")


def redacted(response: httpx.Response, message: str) -> str:
    """A server's message made safe to print, without the token, which some servers repeat."""
    scheme, _, secret = response.request.headers.get("Authorization", "").partition(" ")
    password = base64.b64decode(secret).decode().partition(":")[2] if scheme == "Basic" else ""
    for hidden in filter(None, (secret, password)):
        message = re.sub(rf"(?<![\w-]){re.escape(hidden)}(?![\w-])", "***", message)
    return printable(message, 500) or f"HTTP {response.status_code}"


def decode(response: httpx.Response, shape: type[T]) -> T:
    """An answer's JSON as the type `shape`. Raises `BadAnswer` if it does not fit."""
    try:
        return msgspec.json.decode(response.content, type=shape)
    except (msgspec.DecodeError, ValueError, RecursionError) as error:
        raise bad_answer(response, error) from error


def bad_answer(response: httpx.Response, error: Exception) -> BadAnswer:
    is_json = isinstance(error, msgspec.ValidationError)
    what = f"unexpected JSON ({printable(str(error), 200)})" if is_json else "what is not JSON"
    return BadAnswer(
        f"{response.url.copy_with(query=None)} answered HTTP {response.status_code} with {what}; "
        "check that the URL points to a tracker"
    )


@asynccontextmanager
async def open_http(
    origin: Origin, program: str, transport: httpx.AsyncBaseTransport | None = None
) -> AsyncIterator[HttpClient]:
    headers = {
        b"Accept": b"application/json",
        b"User-Agent": f"reposix/{__version__}".encode(),
        b"X-Reposix-Agent": agent_name(program).encode(),
    }
    transport = transport or _transport(origin)
    async with httpx.AsyncClient(headers=headers, transport=transport, trust_env=False) as client:
        yield HttpClient(origin, client)


def _transport(origin: Origin) -> httpx.AsyncHTTPTransport:
    # Loading certificates takes longer than a whole fetch, and plain HTTP needs none.
    verify = origin.scheme == "https" or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    # Servers close idle connections after about 5 s. We drop ours sooner, because a write sent
    # on a connection that is just closing would be left in doubt.
    limits = httpx.Limits(max_connections=100, keepalive_expiry=2)
    try:
        return httpx.AsyncHTTPTransport(verify=verify, limits=limits, proxy=_proxy(origin))
    except (OSError, ValueError, ImportError, httpx.InvalidURL) as error:
        raise Unreachable(
            f"cannot set up a connection to {origin} ({type(error).__name__}); "
            "check SSL_CERT_FILE and the proxy variables"
        ) from error


def is_loopback(origin: Origin) -> bool:
    return re.fullmatch(r"localhost|::1|127(\.\d+){3}", origin.host) is not None


def _proxy(origin: Origin) -> str | None:
    if is_loopback(origin):
        return None
    from urllib.request import getproxies, proxy_bypass

    proxies = {} if proxy_bypass(f"{origin.host}:{origin.port}") else getproxies()
    proxy = proxies.get(origin.scheme) or proxies.get("all")
    return f"http://{proxy}" if proxy and "://" not in proxy else proxy
