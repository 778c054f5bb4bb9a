"""The parts of an API client that the connectors share."""

import time
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from typing import Any, Protocol, TypeVar

import httpx

from reposix import runtime
from reposix.address import Address
from reposix.errors import BadAnswer, Denied, NotFound, TokenRefused, TrackerError
from reposix.tracker import Access
from reposix.trackers.credentials import Credential, can_carry_secrets
from reposix.trackers.http import HttpClient, date_of, decode, redacted

T = TypeVar("T")

_FIRST_READ_PATIENCE_SECONDS = 60.0


class ServiceApi(ABC):
    """A base for API clients, which finds its token on first use and tracks the service's clock."""

    def __init__(self, address: Address, http: HttpClient) -> None:
        self.address = address
        self._http = http
        self._credential: Credential | None = None
        self._is_signed_in = False
        self._signing_in = runtime.new_lock()
        self._date: int | None = None
        http.patience_seconds = _FIRST_READ_PATIENCE_SECONDS
        del http.headers["X-Reposix-Agent"]

    @abstractmethod
    async def _find_credential(self) -> Credential | None: ...

    @abstractmethod
    def error(self, response: httpx.Response) -> TrackerError:
        """The error to raise for an answer that is not a success."""

    @abstractmethod
    def no_token_message(self) -> str:
        """A clause for error messages, which says that no token is sent and how to give one."""

    def _authorization(self, credential: Credential) -> str:
        return f"Bearer {credential.secret}"

    async def credential(self) -> Credential | None:
        """The credential that requests are sent with; None if they are anonymous."""
        async with self._signing_in:
            if not self._is_signed_in:
                self._http.headers.pop("Authorization", None)
                is_safe = can_carry_secrets(self.address.origin)
                self._credential = await self._find_credential() if is_safe else None
                if self._credential is not None:
                    self._http.headers["Authorization"] = self._authorization(self._credential)
                self._is_signed_in = True
        return self._credential

    def anonymous_access(self) -> Access:
        return Access(lacks=(f"you may read but not write, since {self.no_token_message()}",))

    def _denied(self, status: int, message: str) -> Denied:
        if self._credential is None:
            advice = self.no_token_message()
        elif status == 401:
            advice = f"the token from {self._credential.source} is wrong or has expired; renew it"
        else:
            advice = f"check the token from {self._credential.source} with `reposix doctor`"
        text = f"{self.address.url} denies access ({message}): {advice}"
        if status != 401:
            return Denied(text)
        self._is_signed_in = False  # A mount outlives a token, so the next request looks again.
        return TokenRefused(text)

    def _not_found(self) -> NotFound:
        advice = self.no_token_message()
        if self._credential is not None:
            advice = f"check the URL, and that the token from {self._credential.source} may see it"
        return NotFound(f"{self.address.url} does not exist or is private: {advice}")

    async def request(self, method: str, target: str, **options: Any) -> httpx.Response:
        await self.credential()
        response = await self._http.request(method, target, **options)
        self._date = date_of(response)
        return response

    async def page(self, send: Callable[[int], Awaitable[T]]) -> T:
        """Call `send(size)` for one page of a list, with a smaller size after each time-out."""
        return await self._http.page(send)

    def poll_pause(self) -> float:
        """How many seconds must pass before the next poll, for the budget of requests to last."""
        return 0.0

    def now(self) -> int:
        """The time of the service's last answer, by its own clock if it tells."""
        return self._date or int(time.time())

    def ok(self, response: httpx.Response) -> httpx.Response:
        """Return a successful answer, and raise the fitting error for any other."""
        if not response.is_success:
            raise self.error(response)
        return response

    def json(self, response: httpx.Response, shape: type[T]) -> T:
        return decode(self.ok(response), shape)


class ErrorWithText(Protocol):
    """The decoded body of a service's error answer."""

    def text(self) -> str: ...


def error_text(response: httpx.Response, shape: type[ErrorWithText]) -> str:
    """The message in an error answer, made safe to print."""
    try:
        return redacted(response, decode(response, shape).text())
    except BadAnswer:
        return redacted(response, "")
