"""Sending queries and mutations to Linear, and turning its errors into ours."""

from collections.abc import Sequence
from typing import Any, TypeVar

import httpx
import msgspec

from reposix import runtime
from reposix.address import LINEAR_API, Address
from reposix.errors import BadAnswer, Denied, NotFound, Refused, TrackerError
from reposix.terminal import printable
from reposix.tracker import Problem
from reposix.trackers import credentials
from reposix.trackers.credentials import Credential
from reposix.trackers.http import HttpClient, ServerFailing, WriteGuard, bad_answer
from reposix.trackers.linear.answers import Answer, Cause, errors_in
from reposix.trackers.linear.limits import RateLimits
from reposix.trackers.linear.models import Connection, Payload, Team, Workspace
from reposix.trackers.linear.queries import WORKSPACE, Listing, Mutation, Queries
from reposix.trackers.linear.schema import INTROSPECTION, Schema, TypeDescription
from reposix.trackers.polled.service import ServiceApi, error_text
from reposix.trackers.retries import Backoff, Failure
from reposix.trackers.stepwise import after_a_write
from reposix.trackers.transport import is_loopback
from reposix.waits import in_first_read

T = TypeVar("T")

_KEY = "LINEAR_API_KEY"
_OAUTH_PREFIX = "lin_oauth_"
_TEAM_SECONDS = 600  # A mount runs for weeks, and must come to know a new status.


class Rejected(Refused):
    """Linear has understood a request and has not carried it out."""

    def __init__(self, cause: Cause, message: str, *, is_nested: bool = False) -> None:
        super().__init__([Problem(None, f"Linear refuses this: {message}")])
        self.cause = cause
        self.is_nested = is_nested  # The error is about something inside the item asked for.


class Forbidden(Denied):
    """The key works, but may not see or change this item."""

    def __init__(self, message: str, *, is_nested: bool) -> None:
        super().__init__(message)
        self.is_nested = is_nested  # The error is about something inside the item asked for.


class LinearApi(ServiceApi):
    """A client for one team. It asks once what the server's schema has."""

    def __init__(self, address: Address, http: HttpClient) -> None:
        super().__init__(address, http)
        self.limits = RateLimits()
        self._workspace_name, _, self.team_key = address.project.rpartition("/")
        self._queries: Queries | None = None
        self._workspace: Workspace | None = None
        self._workspace_read_at = 0
        self._largest_pages: dict[Listing, int] = {}  # For each list that was too complex.
        http.rate_limit = self.limits.seconds_to_wait

    @property
    def _may_have_key(self) -> bool:
        """The key in the environment is for Linear itself, or for a stand-in on this machine."""
        return self.address.origin == LINEAR_API or is_loopback(self.address.origin)

    async def _find_credential(self) -> Credential | None:
        key = credentials.from_environment([_KEY]) if self._may_have_key else None
        return key or await credentials.from_git(self.address.origin)

    def _authorization(self, credential: Credential) -> str:
        is_oauth = credential.secret.startswith(_OAUTH_PREFIX)
        return super()._authorization(credential) if is_oauth else credential.secret

    def no_token_message(self) -> str:
        advice = f"set {_KEY} to a personal API key from Linear's settings"
        if not self._may_have_key:
            advice = f"{_KEY} is not sent to this host, so store its key with `git credential`"
        return credentials.missing_token_message(self.address.origin, advice)

    def poll_pause(self) -> float:
        return self.limits.poll_pause()

    def error(self, response: httpx.Response) -> TrackerError:
        message, status = error_text(response, Answer), response.status_code
        errors = errors_in(response)
        cause = errors[0].cause if errors else None
        is_nested = any(error.is_nested for error in errors)
        if status == 401 or cause is Cause.BAD_KEY:
            return self._denied(401, message)
        if cause is Cause.FORBIDDEN:
            return Forbidden(str(self._denied(403, message)), is_nested=is_nested)
        if status == 403:
            return self._denied(403, message)
        if cause is Cause.FAULT:
            return ServerFailing(f"{self.address.origin} is failing ({message}); try again")
        if cause is not None:
            return Rejected(cause, message, is_nested=is_nested)
        return BadAnswer(
            f"{self.address.origin} does not answer as Linear does ({message}); check the URL"
        )

    async def _post(self, text: str, variables: dict[str, Any], **options: Any) -> httpx.Response:
        if await self.credential() is None:
            raise Denied(f"cannot read {self.address.url}: {self.no_token_message()}")
        body = {"query": text, "variables": variables}
        return await self.request("POST", f"{self.address.root}/graphql", json=body, **options)

    def _result(self, response: httpx.Response, shape: type[T], path: Sequence[str]) -> T:
        """The part of an answer at `path`. An answer with any error is not used at all."""
        answer = self.json(response, Answer)
        if answer.errors or answer.data is None:
            raise self.error(response)
        found: Any = answer.data
        for name in path:
            if isinstance(found, dict) and name in found and found[name] is None:
                raise Rejected(Cause.NOT_FOUND, f"it has no such {name}")
            found = found.get(name) if isinstance(found, dict) else None
        try:
            return msgspec.convert(found, shape, strict=False)
        except msgspec.ValidationError as error:
            raise bad_answer(response, error) from error

    async def query(self, text: str, shape: type[T], *path: str, **variables: Any) -> T:
        """Run a query. A fault that comes as a GraphQL error is retried as an HTTP 500 would be."""
        backoff = Backoff(self._http.patience_seconds if in_first_read() else 0)
        while True:
            response = await self._post(text, variables, writes=False)
            try:
                return self._result(response, shape, path)
            except ServerFailing:
                if (pause := backoff.next_pause(Failure.BRIEF, 0)) is None:
                    raise
            await runtime.sleep(pause)

    async def mutate(
        self,
        mutation: Mutation,
        guard: WriteGuard | None = None,
        *,
        repeatable: bool = False,
        **variables: Any,
    ) -> Payload:
        """Run a mutation. Any error but `Interrupted` means that nothing was changed."""
        response = await self._post(mutation.text, variables, guard=guard, repeatable=repeatable)
        with after_a_write(_may_have_written(response)):
            payload = self._result(response, Payload, [mutation.name])
        if not payload.success:
            raise Rejected(Cause.INVALID, f"{mutation.name} did not succeed")
        return payload

    async def page_of(
        self, listing: Listing, shape: type[T], after: str | None, **variables: Any
    ) -> Connection[T]:
        """One page of a list. If Linear finds the query too complex, this asks for half as much."""
        page_shape = Connection[shape]  # type: ignore[valid-type]

        async def send(size: int) -> Connection[T]:
            while True:
                size = min(size, self._largest_pages.get(listing, listing.largest_page))
                try:
                    return await self.query(
                        listing.text,
                        page_shape,
                        *listing.path,
                        first=size,
                        after=after,
                        **variables,
                    )
                except Rejected as error:
                    if error.cause is not Cause.TOO_COMPLEX or size == 1:
                        raise
                    self._largest_pages[listing] = size // 2

        page = await self.page(send)
        if page.page_info.has_next_page and page.following in (None, after):
            raise BadAnswer(f"{self.address.origin} sends a list that never ends; try again later")
        return page

    async def all_of(
        self, listing: Listing, shape: type[T], after: str | None = None, **variables: Any
    ) -> list[T]:
        """The items of a list, from `after` to its end."""
        items: list[T] = []
        while True:
            page = await self.page_of(listing, shape, after, **variables)
            items += page.nodes
            if (after := page.following) is None:
                return items

    async def queries(self) -> Queries:
        if self._queries is None:
            try:
                types = await self.query(INTROSPECTION, dict[str, TypeDescription | None])
            except (Rejected, Forbidden):  # A server may turn introspection off.
                types = None
            self._queries = Queries(Schema(types))
        return self._queries

    async def workspace(self) -> Workspace:
        if self._workspace is None or abs(self.now() - self._workspace_read_at) > _TEAM_SECONDS:
            return await self.check_team()
        return self._workspace

    async def team(self) -> Team:
        return (await self.workspace()).teams.nodes[0]

    async def check_team(self) -> Workspace:
        """Ask anew, and raise unless the key works and may see the team."""
        found = await self.query(WORKSPACE, Workspace, filter={"key": {"eq": self.team_key}})
        # A key belongs to one workspace, and another one may have a team with the same key.
        if self._workspace_name not in ("", name := found.organization.url_key.lower()):
            raise NotFound(
                f'{self.address.url} cannot be read with a key of the workspace "'
                f'{printable(name, 60)}"; set {_KEY} to a key of "{self._workspace_name}"'
            )
        if [team.key.upper() for team in found.teams.nodes] != [self.team_key]:
            raise self._not_found()
        self._workspace, self._workspace_read_at = found, self.now()
        return found


def _may_have_written(response: httpx.Response) -> bool:
    """Whether a mutation may have been applied, in case its answer turns out to be unusable."""
    if not (errors := errors_in(response)):
        return response.is_success
    return any(error.is_nested or error.cause is Cause.FAULT for error in errors)
