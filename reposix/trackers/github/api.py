"""Requests to one repository: its token, its limits, its pages and its errors."""

import re
from collections import deque
from collections.abc import AsyncGenerator
from typing import Any, TypeVar

import httpx

from reposix import runtime
from reposix.address import GITHUB_API, Address, Origin
from reposix.errors import BadAnswer, NotFound, Refused, TrackerError
from reposix.tracker import Problem
from reposix.trackers import credentials
from reposix.trackers.credentials import Credential
from reposix.trackers.github.creations import MAX_CREATIONS_PER_HOUR, CreationLog
from reposix.trackers.github.limits import RateLimits
from reposix.trackers.github.models import GitHubErrorBody, GitHubRepository
from reposix.trackers.http import HttpClient, WriteGuard
from reposix.trackers.polled.service import ServiceApi, error_text
from reposix.waits import wait_out_limit

T = TypeVar("T")

_SITE = Origin("https", "github.com", 443)
_MAX_WRITES_PER_MINUTE = 80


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
        self._writing = runtime.new_lock()
        self._write_times: deque[float] = deque(maxlen=_MAX_WRITES_PER_MINUTE)
        self._creations = CreationLog()
        self.limits = RateLimits()
        http.rate_limit = self.limits.seconds_to_wait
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

    def poll_pause(self) -> float:
        return self.limits.poll_pause()

    async def get(self, path: str, **options: Any) -> httpx.Response:
        return await self._send("GET", path, **options)

    async def list_page(self, target: str, headers: dict[str, str] | None = None) -> httpx.Response:
        """A page of a list under `/issues`, or at a link. It is smaller after a time-out."""

        async def send(size: int) -> httpx.Response:
            if target.startswith("/issues"):
                return await self.get(_resized(target, size), headers=headers)
            return await self.request("GET", _resized(target, size), headers=headers)

        return await self.page(send)

    async def _send(self, method: str, path: str, **options: Any) -> httpx.Response:
        """Send a request to a path in the repository. If that was renamed, go on at its new URL."""
        response = await self.request(method, self.base + path, **options)
        moved = re.fullmatch(
            rf"({re.escape(self.address.root)}/(?:repositories/\d+|repos/[\w.-]+/[\w.-]+))(/.*)?",
            response.url.path,
        )
        # The path of one issue redirects too if the issue was transferred to another repository.
        if moved and not re.match(r"/issues/(comments/)?\d", path):
            self.base = moved[1]
        return response

    async def write(
        self, method: str, path: str, json: object = None, guard: WriteGuard | None = None
    ) -> httpx.Response:
        """Send a write. Writes go one at a time, and no faster than github.com allows."""
        async with self._writing:
            if self._is_public_site and len(self._write_times) == _MAX_WRITES_PER_MINUTE:
                await self._wait_until(self._write_times[0] + 60, guard)
            self._write_times.append(runtime.current_time())
            return await self._send(method, path, json=json, guard=guard)

    async def create(self, path: str, json: object) -> httpx.Response:
        """Send the write that creates an issue or a comment, once github.com allows another."""
        while self._is_public_site and (wait := self._creations.reserve()):
            cause = f"GitHub takes {MAX_CREATIONS_PER_HOUR} new issues and comments an hour"
            await wait_out_limit(cause, wait)
        return self.ok(await self.write("POST", path, json))

    async def _wait_until(self, moment: float, guard: WriteGuard | None) -> None:
        if (wait := moment - runtime.current_time()) > 0:
            await wait_out_limit(f"GitHub takes {_MAX_WRITES_PER_MINUTE} writes a minute", wait)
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
            response = await self.list_page(url)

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


def _resized(target: str, size: int) -> str:
    """A page's path or URL, changed to ask for at most `size` items from the same place on."""
    try:
        url = httpx.URL(target)
    except httpx.InvalidURL:
        return target  # The client refuses it, and says why.
    old_size, number = url.params.get("per_page", ""), url.params.get("page", "1")
    if not (old_size.isdecimal() and number.isdecimal()) or int(old_size) == size:
        return target
    if int(old_size) < size and not url.host:
        return target  # We chose that size ourselves, and only a link carries on a reduced one.
    if "after" in url.params or "page" not in url.params:
        return str(url.copy_set_param("per_page", size))
    earlier_pages, rest = divmod((int(number) - 1) * int(old_size), size)
    if rest:
        return target
    return str(url.copy_merge_params({"per_page": size, "page": earlier_pages + 1}))
