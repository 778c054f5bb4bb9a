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
from reposix.trackers.github.models import GitHubErrorBody, GitHubRepository
from reposix.trackers.http import HttpClient, WriteGuard
from reposix.trackers.polled.service import ServiceApi, date_of, error_text

T = TypeVar("T")

_SITE = Origin("https", "github.com", 443)
_MAX_WRITES_PER_MINUTE = 80

log = logging.getLogger("reposix")


class GitHubApi(ServiceApi):
    """A client for one repository in GitHub's REST API."""

    def __init__(self, address: Address, http: HttpClient) -> None:
        super().__init__(address, http)
        self.base = f"{address.root}/repos/{address.project}"
        self._is_public_site = address.origin == GITHUB_API
        self._variables = (
            ("GH_TOKEN", "GITHUB_TOKEN")
            if self._is_public_site
            else ("GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN")
        )
        self._writing = trio.Lock()
        self._write_times: deque[float] = deque(maxlen=_MAX_WRITES_PER_MINUTE)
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

    def no_token_message(self) -> str:
        advice = f"set {self._variables[0]} or run `gh auth login`"
        return credentials.missing_token_message(self.address.origin, advice)

    async def get(self, path: str, **options: Any) -> httpx.Response:
        return await self.request("GET", self.base + path, **options)

    async def write(
        self, method: str, path: str, json: object = None, guard: WriteGuard | None = None
    ) -> httpx.Response:
        """Send a write, and raise unless it succeeds.

        Writes go one at a time, and no faster than github.com allows.
        """
        async with self._writing:
            if self._is_public_site and len(self._write_times) == _MAX_WRITES_PER_MINUTE:
                await self._wait_until(self._write_times[0] + 60, guard)
            self._write_times.append(trio.current_time())
            return self.ok(await self.request(method, self.base + path, json=json, guard=guard))

    async def _wait_until(self, moment: float, guard: WriteGuard | None) -> None:
        if (wait := moment - trio.current_time()) > 0:
            if wait >= 3:
                log.warning("GitHub takes 80 writes a minute; waiting %d s", math.ceil(wait))
            await trio.sleep(wait)
            if guard is not None:
                await guard()

    async def pages(self, first: httpx.Response, shape: type[T]) -> AsyncGenerator[list[T], None]:
        """Yield the items of `first` and of each later page, following the `next` links."""
        response, visited = first, set[str]()
        while True:
            yield self.json(response, list[shape])  # type: ignore[valid-type]
            if not (url := next_page(response)):
                return
            if url in visited:
                raise BadAnswer(f"the pages of {self.address.url} run in a circle; try again")
            visited.add(url)
            response = await self.request("GET", url)

    async def all_items(self, first: httpx.Response, shape: type[T]) -> list[T]:
        return [item async for page in self.pages(first, shape) for item in page]

    async def repository(self) -> GitHubRepository:
        """Raises unless the repository is there, with its issues turned on."""
        repository = self.json(await self.get(""), GitHubRepository)
        if not repository.has_issues:
            raise self._no_issues()
        return repository

    def _no_issues(self) -> NotFound:
        return NotFound(f"{self.address.url} has issues turned off; turn them on in its settings")

    def error(self, response: httpx.Response) -> TrackerError:
        status, url, message = (
            response.status_code,
            self.address.url,
            error_text(response, GitHubErrorBody),
        )
        if status in (401, 403):
            return self._denied(status, message)
        if response.request.method != "GET":
            hint = "; check your rights with `reposix doctor`" if status == 404 else ""
            return Refused([Problem(None, f"GitHub refuses this: {message}{hint}")])
        if status == 404:
            return self._not_found()
        if status == 410:
            return self._no_issues()
        return BadAnswer(
            f"{url} refuses a request ({message}); check that the URL is a repository's"
        )


def next_page(response: httpx.Response) -> str | None:
    return response.links.get("next", {}).get("url")


def _rate_limit(response: httpx.Response) -> float | None:
    """How many seconds to wait, or None if the answer is not a rate limit.

    GitHub reports its primary and secondary limits as 403 or 429. A 403 can also mean a lack of
    rights.
    """
    if response.status_code not in (403, 429):
        return None
    headers = response.headers
    if (seconds := headers.get("Retry-After", "")).isdecimal():
        return float(seconds)
    is_exhausted = headers.get("X-RateLimit-Remaining") == "0"
    if is_exhausted and (reset := headers.get("X-RateLimit-Reset", "")).isdecimal():
        return float(int(reset) - date_of(response) + 1)
    mentions_limit = "rate limit" in error_text(response, GitHubErrorBody).lower()
    return 60.0 if is_exhausted or mentions_limit or response.status_code == 429 else None
