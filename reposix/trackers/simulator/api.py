"""Requests to one project of a server, with its error answers turned into our errors."""

from collections.abc import AsyncIterator, Collection, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import Any

import httpx
import msgspec

from reposix import runtime, wire
from reposix.address import Address
from reposix.errors import (
    BadAnswer,
    Denied,
    Interrupted,
    NotFound,
    Refused,
    StoreReplaced,
    TokenRefused,
    TrackerError,
)
from reposix.issue import Issue
from reposix.terminal import printable
from reposix.tracker import Problem
from reposix.trackers import credentials
from reposix.trackers.http import HttpClient, bad_answer, decode, message_of, open_http

# For more issues than this, one listing is cheaper than a request for each.
MAX_SINGLE_READS = 10


class SimulatorApi:
    """An authenticated client for one project on a server with the simulator's HTTP API."""

    def __init__(self, address: Address, http: HttpClient) -> None:
        self.address = address
        self._http = http
        self._renewing = runtime.new_lock()
        self._use(credentials.from_environment([address.token_variable]))

    @property
    def token_source(self) -> str:
        return self._credential.source if self._credential else self.address.token_variable

    async def server(self, method: str, path: str, **options: Any) -> httpx.Response:
        """Request a path on the server. After a 401, try again if git has another token."""
        sent = self._credential
        response = await self._http.request(method, self.address.root + path, **options)
        if response.status_code == 401 and await self._renew_credential(sent):
            return await self._http.request(method, self.address.root + path, **options)
        return response

    async def _renew_credential(self, refused: credentials.Credential | None) -> bool:
        """Ask git for a token in place of the refused one, and return whether there is a new one.

        Git is asked each time, so that a running mount picks up a renewed token. A token from the
        environment is never replaced, because it may have fewer rights than git's on purpose.
        """
        origin = self.address.origin
        is_from_environment = refused and refused.source == self.address.token_variable
        if is_from_environment or not credentials.can_carry_secrets(origin):
            return False
        async with self._renewing:
            if self._credential == refused:
                self._use(await credentials.from_git(origin) or refused)
        return self._credential != refused

    def _use(self, credential: credentials.Credential | None) -> None:
        self._credential = credential
        if credential:
            self._http.headers["Authorization"] = f"Bearer {credential.secret}"

    async def project(self, method: str, path: str, **options: Any) -> httpx.Response:
        """Request a path below the project's URL."""
        return await self.server(method, f"/projects/{self.address.project}{path}", **options)

    async def system(self) -> wire.System | None:
        """None if the server has only the core API."""
        response = await self.server("GET", "/system")
        return None if response.status_code == 404 else decode(self.ok(response), wire.System)

    async def require_project(self) -> None:
        self.ok(await self.project("GET", ""))

    async def issue(self, issue_id: int) -> Issue | None:
        """None if the issue does not exist, or the project does not."""
        response = await self.project("GET", f"/issues/{issue_id}")
        if response.status_code == 404:
            return None
        with decoding(response):
            return issue_from_json(decode(self.ok(response), dict[str, Any]))

    async def listing(self, **params: Any) -> list[Issue]:
        """The list of issues. A core server takes no parameters."""
        return issues_in(self.ok(await self.project("GET", "/issues", params=params)))

    async def issues(self, ids: Collection[int]) -> list[Issue]:
        """Those of the issues that exist, through the core API alone."""
        if len(ids) > MAX_SINGLE_READS:
            return [issue for issue in await self.listing() if issue.id in ids]
        return [issue for number in sorted(ids) if (issue := await self.issue(number))]

    def ok(self, response: httpx.Response) -> httpx.Response:
        if not response.is_success:
            raise self.error(response)
        return response

    def error(self, response: httpx.Response) -> TrackerError:
        status, url = response.status_code, self.address.url
        if status == 404:
            return NotFound(
                f'{self.address.origin} has no project "{self.address.project}"; check the URL'
            )
        if status == 410:
            return self.replaced()
        try:
            body = decode(response, wire.ErrorBody)
        except BadAnswer as error:
            if status not in (401, 403):
                return error
            body = wire.ErrorBody("", "")
        message = message_of(response)
        if isinstance(step := body.details.get("next_step"), str) and step not in message:
            message += f"; {printable(step, 300)}"
        if status in (401, 403):
            source = self.token_source
            advice = "" if source in message else f"; check the token in {source}"
            kind = TokenRefused if status == 401 else Denied
            return kind(f"{url} denies access: {message}{advice}")
        with decoding(response):
            listed = msgspec.convert(body.details.get("problems", []), list[wire.RefusedOperation])
        problems = [Problem(item.index, printable(item.message, 500)) for item in listed]
        return Refused(problems or [Problem(None, message)])

    def replaced(self) -> StoreReplaced:
        return StoreReplaced(f"the store behind {self.address.url} was replaced or restored")


@contextmanager
def decoding(response: httpx.Response) -> Iterator[None]:
    """Turn a validation error, raised while an answer is decoded, into `BadAnswer`."""
    try:
        yield
    except msgspec.ValidationError as error:
        raise bad_answer(response, error) from error


@contextmanager
def decoding_after_write(response: httpx.Response) -> Iterator[None]:
    """Like `decoding`, but raises `Interrupted`, because the server has accepted the write."""
    try:
        with decoding(response):
            yield
    except BadAnswer as error:
        raise Interrupted(error) from error


def issues_in(listing: httpx.Response) -> list[Issue]:
    with decoding(listing):
        return list(map(issue_from_json, decode(listing, list[dict[str, Any]])))


def issue_from_json(item: dict[str, Any]) -> Issue:
    """Core servers may put the fields in `frontmatter`, or beside `body`."""
    nested = item if isinstance(item.get("frontmatter"), dict) else {**item, "frontmatter": item}
    return wire.issue_from_wire(msgspec.convert(nested, wire.WireIssue))


@asynccontextmanager
async def open_api(address: Address, program: str) -> AsyncIterator[SimulatorApi]:
    async with open_http(address.origin, program) as http:
        yield SimulatorApi(address, http)
