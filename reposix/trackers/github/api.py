"""Requests to one repository: its token, its limits, its pages and its errors."""

import logging
import math
from collections import deque
from collections.abc import AsyncGenerator
from typing import Any, TypeVar

import httpx
import trio

from reposix.address import GITHUB_API, Address, Origin
from reposix.errors import BadAnswer, NotFound, Refused, TrackerError
from reposix.tracker import Problem
from reposix.trackers import credentials
from reposix.trackers.credentials import Credential
from reposix.trackers.github.models import ErrorBody, Repository
from reposix.trackers.http import Guard, Http
from reposix.trackers.polled.service import Service, date_of, said_in

T = TypeVar("T")

_SITE = Origin("https", "github.com", 443)
_WRITES_A_MINUTE = 80

log = logging.getLogger("reposix")


class Api(Service):
    def __init__(self, address: Address, http: Http) -> None:
        super().__init__(address, http)
        self.base = f"{address.root}/repos/{address.project}"
        self._is_public_site = address.origin == GITHUB_API
        self._variables = (
            ("GH_TOKEN", "GITHUB_TOKEN")
            if self._is_public_site
            else ("GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN")
        )
        self._writing = trio.Lock()
        self._written: deque[float] = deque(maxlen=_WRITES_A_MINUTE)
        http.rate_limit = _rate_limit
        http.headers["Accept"] = "application/vnd.github+json"
        http.headers["X-GitHub-Api-Version"] = "2022-11-28"

    async def _find_credential(self) -> Credential | None:
        site = _SITE if self._is_public_site else self.address.origin
        return (
            credentials.from_environment(self._variables)
            or await credentials.from_gh(site)
            or await credentials.from_git(site)
        )

    def no_token(self) -> str:
        advice = f"set {self._variables[0]} or run `gh auth login`"
        return credentials.missing(self.address.origin, advice)

    async def get(self, path: str, **options: Any) -> httpx.Response:
        return await self.request("GET", self.base + path, **options)

    async def write(
        self, method: str, path: str, json: object = None, guard: Guard | None = None
    ) -> httpx.Response:
        """One at a time, and no faster than github.com allows. Raises unless it succeeds."""
        async with self._writing:
            if self._is_public_site and len(self._written) == _WRITES_A_MINUTE:
                await self._wait_until(self._written[0] + 60, guard)
            self._written.append(trio.current_time())
            return self.ok(await self.request(method, self.base + path, json=json, guard=guard))

    async def _wait_until(self, moment: float, guard: Guard | None) -> None:
        if (wait := moment - trio.current_time()) > 0:
            if wait >= 3:
                log.warning("GitHub takes 80 writes a minute; waiting %d s", math.ceil(wait))
            await trio.sleep(wait)
            if guard is not None:
                await guard()

    async def pages(self, first: httpx.Response, shape: type[T]) -> AsyncGenerator[list[T], None]:
        """Every page from `first` on, by the links as they are given."""
        response, visited = first, set[str]()
        while True:
            yield self.json(response, list[shape])  # type: ignore[valid-type]
            if not (url := next_page(response)):
                return
            if url in visited:
                raise BadAnswer(f"the pages of {self.address.url} run in a circle; try again")
            visited.add(url)
            response = await self.request("GET", url)

    async def every(self, first: httpx.Response, shape: type[T]) -> list[T]:
        return [item async for page in self.pages(first, shape) for item in page]

    async def repository(self) -> Repository:
        """Raises unless the repository is there, with its issues turned on."""
        repository = self.json(await self.get(""), Repository)
        if not repository.has_issues:
            raise self._no_issues()
        return repository

    def _no_issues(self) -> NotFound:
        return NotFound(f"{self.address.url} has issues turned off; turn them on in its settings")

    def error(self, response: httpx.Response) -> TrackerError:
        status, url, said = response.status_code, self.address.url, said_in(response, ErrorBody)
        if status in (401, 403):
            return self._denied(status, said)
        if response.request.method != "GET":
            hint = "; check your rights with `reposix doctor`" if status == 404 else ""
            return Refused([Problem(None, f"GitHub refuses this: {said}{hint}")])
        if status == 404:
            return self._not_found()
        if status == 410:
            return self._no_issues()
        return BadAnswer(f"{url} refuses a request ({said}); check that the URL is a repository's")


def next_page(response: httpx.Response) -> str | None:
    return response.links.get("next", {}).get("url")


def _rate_limit(response: httpx.Response) -> float | None:
    """Both of GitHub's limits come as 403 or 429, and so does a plain lack of rights."""
    if response.status_code not in (403, 429):
        return None
    headers = response.headers
    if (seconds := headers.get("Retry-After", "")).isdecimal():
        return float(seconds)
    is_spent = headers.get("X-RateLimit-Remaining") == "0"
    if is_spent and (reset := headers.get("X-RateLimit-Reset", "")).isdecimal():
        return float(int(reset) - date_of(response) + 1)
    says_so = "rate limit" in said_in(response, ErrorBody).lower()
    return 60.0 if is_spent or says_so or response.status_code == 429 else None
