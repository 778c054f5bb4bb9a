"""The client rules that hold for every tracker: one origin, time limits, waits and safe retries."""

import base64
import logging
import math
import os
import re
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from contextvars import ContextVar
from email.utils import parsedate_to_datetime
from typing import Any, TypeVar

import httpx
import msgspec

from reposix import __version__, runtime
from reposix.address import Origin, origin_of
from reposix.errors import BadAnswer, Interrupted, RateLimited, Unreachable
from reposix.terminal import printable
from reposix.trackers.retries import MAX_WAIT_SECONDS, Backoff, Failure, PageSizes
from reposix.trackers.transport import proxy_for, transport_to
from reposix.waits import in_first_read, setting, wait_out_limit

T = TypeVar("T")

CONNECT_TIMEOUT_SECONDS = 4.0
READ_TIMEOUT_SECONDS = 20.0
_MAX_REDIRECTS = 5
_JSON = {"Content-Type": "application/json"}
_TRANSIENT_STATUSES = (500, 502, 503, 504)
_NEVER_SENT = (httpx.ConnectError, httpx.ConnectTimeout, httpx.PoolTimeout, httpx.ProxyError)
_TIMEOUTS = (httpx.TimeoutException, runtime.TooSlow)
# An escaped backslash or a whole surrogate pair, which are kept, or else half of a pair.
_JSON_ESCAPE = re.compile(rb"(\\\\|\\ud[89ab]..\\ud[c-f]..)|\\ud[89a-f][0-9a-f]{2}", re.IGNORECASE)

log = logging.getLogger("reposix")
_has_smaller_page = ContextVar("has_smaller_page", default=False)

# A check that runs after a wait for a rate limit, just before the write is sent. It raises if
# someone else has changed the issue meanwhile.
WriteGuard = Callable[[], Awaitable[None]]


class ServerFailing(Unreachable):
    """The server can be reached, but answers this request with a 5xx error."""


class _PageTooSlow(Exception):
    """A request timed out within `HttpClient.page`, which can still ask for a smaller page."""


def agent_name(program: str) -> str:
    name = os.environ.get("REPOSIX_AGENT", "").strip() or f"{program}-{os.getpid()}"
    return printable(name, 100)


def retry_after(response: httpx.Response) -> float | None:
    """For how many seconds the answer asks us to wait; None if it is no rate limit."""
    if response.status_code != 429:
        return None
    seconds = _asked_seconds(response)
    return 1.0 if seconds is None else seconds


def _asked_seconds(response: httpx.Response) -> float | None:
    """The header `Retry-After`, which has seconds or a time on the server's clock."""
    header = response.headers.get("Retry-After", "")
    try:
        return float(int(header))
    except (ValueError, OverflowError):
        pass
    try:
        return parsedate_to_datetime(header).timestamp() - date_of(response)
    except (TypeError, ValueError):
        return None


def date_of(response: httpx.Response) -> int:
    """The Unix time in an answer's `Date` header, or the local time if it has none."""
    with suppress(TypeError, ValueError):
        return int(parsedate_to_datetime(response.headers.get("Date", "")).timestamp())
    return int(time.time())


class HttpClient:
    """An HTTP client for one origin, which retries failures and waits out rate limits.

    Every other answer, 4xx errors included, is returned for the caller to interpret. Replace
    `rate_limit` for a service that reports its limits in a way of its own.
    """

    def __init__(self, origin: Origin, client: httpx.AsyncClient) -> None:
        self.origin = origin
        self.headers = client.headers
        self.rate_limit: Callable[[httpx.Response], float | None] = retry_after
        self.patience_seconds = 0.0  # For how long a request of a first read is tried again.
        self._client = client
        self._has_answered = False
        self._page_sizes = PageSizes()
        # The last wait that the server asked for: its cause, and its end by `runtime.current_time`.
        self._limit = ("", -math.inf)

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
        follows_redirects: bool = True,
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
        in_doubt, backoff = False, Backoff(self.patience_seconds if in_first_read() else 0)
        while True:
            asked_wait = 0.0
            try:
                response = await self._send(request, seconds, guard, follows_redirects)
            except (httpx.HTTPError, runtime.TooSlow, ssl.SSLError) as error:
                cause: Unreachable = self._unreachable(error)
                cause.__cause__ = error
                in_doubt |= writes and not isinstance(error, _NEVER_SENT)
                failure = self._failure_of(error)
            except RateLimited as error:
                cause = error
                break
            else:
                if response.status_code in _TRANSIENT_STATUSES:
                    cause, asked_wait = self._failing(response), self._note_outage(response)
                    in_doubt |= writes
                    failure = Failure.GATEWAY if response.status_code == 504 else Failure.BRIEF
                elif in_doubt and not response.is_success:
                    break  # An earlier try may still be applied, although this try failed.
                else:
                    return response
            if in_doubt and not repeatable:
                break
            if failure in (Failure.SLOW, Failure.GATEWAY) and _has_smaller_page.get():
                raise _PageTooSlow from cause
            if (pause := backoff.next_pause(failure, asked_wait)) is None:
                break
            if pause > asked_wait:  # Otherwise `_send` waits, for as long as the server asked.
                await _pause(pause, cause)
        raise Interrupted(cause) if in_doubt else cause

    async def page(self, send: Callable[[int], Awaitable[T]]) -> T:
        """Call `send(size)`, which asks for a page of a list. After a time-out, ask for less.

        Later pages start at the size that worked, and grow again while the answers keep coming.
        """
        sizes = self._page_sizes
        while True:
            try:
                with setting(_has_smaller_page, sizes.has_smaller):
                    answer = await send(sizes.current)
            except _PageTooSlow:
                sizes.shrink()
                log.warning("%s is slow; asking for %d at a time", self.origin, sizes.current)
            except Unreachable:
                self._page_sizes = PageSizes()  # The size was not the cause.
                raise
            else:
                sizes.note_success()
                return answer

    def _failure_of(self, error: Exception) -> Failure:
        if isinstance(error, _NEVER_SENT) and not self._has_answered:
            return Failure.SILENT if isinstance(error, httpx.TimeoutException) else Failure.ABSENT
        return Failure.SLOW if isinstance(error, _TIMEOUTS) else Failure.BRIEF

    def _note_outage(self, response: httpx.Response) -> float:
        """Honour `Retry-After` on a 503, and return its seconds, or 0 if there are none."""
        seconds = (_asked_seconds(response) or 0) if response.status_code == 503 else 0
        if seconds <= MAX_WAIT_SECONDS:
            self._note_limit(f"{self.origin} is unavailable", seconds)
        return seconds

    def _note_limit(self, cause: str, seconds: float) -> None:
        """Hold back every request for that long, whichever task makes it."""
        if (end := runtime.current_time() + seconds) > self._limit[1]:
            self._limit = cause, end

    async def _wait_for_limit(self, guard: WriteGuard | None) -> None:
        while (seconds := self._limit[1] - runtime.current_time()) > 0:
            await wait_out_limit(self._limit[0], seconds)
            if guard is not None:
                await guard()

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
        self, request: httpx.Request, seconds: float, guard: WriteGuard | None, follows: bool
    ) -> httpx.Response:
        """Send a request once, waiting out rate limits and following redirects on this origin."""
        waited, redirects = 0.0, 0
        while True:
            await self._wait_for_limit(guard)
            # httpx's timeout covers each pause, and would never end an answer that trickles in.
            with runtime.fail_after(15 * seconds):
                response = await self._client.send(request)
            self._has_answered = True
            if (wait := self.rate_limit(response)) is not None:
                cause = f"{self.origin} limits requests"
                if (waited := waited + max(wait, 1)) > MAX_WAIT_SECONDS:
                    raise RateLimited(f"{cause}; try again in {wait:.0f} s")
                self._note_limit(cause, max(wait, 1))
            elif follows and response.has_redirect_location and response.next_request is not None:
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
        advice = "that the server is running"
        if isinstance(error, _TIMEOUTS):
            cause = "it does not answer"
        elif isinstance(tls := _tls_error(error), ssl.SSLCertVerificationError):
            return Unreachable(
                f"the certificate of {self.origin} is not trusted for that name; check the URL, "
                "or name the certificate authority's file in SSL_CERT_FILE"
            )
        elif tls is not None and tls.reason == "WRONG_VERSION_NUMBER":
            return Unreachable(f"{self.origin} does not speak TLS; check the URL's scheme and port")
        elif isinstance(error, httpx.ProxyError):
            cause = f"the proxy answered {printable(str(error), 100)}"
        elif isinstance(error, _NEVER_SENT):
            cause = "no connection"
        else:
            cause = "the connection broke"
            if self.origin.scheme == "http" and not self._has_answered:
                advice += ", and use https if the server has TLS"
        if proxy_for(self.origin):
            advice += f", and check the proxy ({self.origin.scheme.upper()}_PROXY or ALL_PROXY)"
        return Unreachable(f"cannot reach {self.origin}: {cause}; check the URL and {advice}")

    def _failing(self, response: httpx.Response) -> Unreachable:
        detail = message_of(response)
        return ServerFailing(
            f"{self.origin} is failing ({detail}); try again, or see the server's log"
        )


async def _pause(seconds: float, cause: Unreachable) -> None:
    if seconds > 1:
        without_advice = str(cause).rpartition("; ")[0]
        log.warning("%s; trying again in %d s", without_advice, seconds)
    await runtime.sleep(seconds)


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
    scheme, _, secret = response.request.headers.get("Authorization", "").rpartition(" ")
    password = base64.b64decode(secret).decode().partition(":")[2] if scheme == "Basic" else ""
    for hidden in filter(None, (secret, password)):
        message = re.sub(rf"(?<![\w-]){re.escape(hidden)}(?![\w-])", "***", message)
    return printable(message, 500) or f"HTTP {response.status_code}"


def decode(response: httpx.Response, shape: type[T]) -> T:
    """An answer's JSON as the type `shape`. Raises `BadAnswer` if it does not fit."""
    try:
        with suppress(msgspec.DecodeError):
            return msgspec.json.decode(response.content, type=shape)
        # Services in Java or JavaScript can store half of a surrogate pair, which UTF-8 cannot.
        mended = _JSON_ESCAPE.sub(lambda found: found[1] or rb"\ufffd", response.content)
        return msgspec.json.decode(mended, type=shape)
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
    transport = transport or transport_to(origin)
    async with httpx.AsyncClient(headers=headers, transport=transport, trust_env=False) as client:
        yield HttpClient(origin, client)
