"""Requests to one Jira site: which kind it is, who we are there, and its errors."""

import base64
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import httpx
from msgspec.structs import replace

from reposix.address import Address, is_jira_cloud, is_jira_gateway, origin_of
from reposix.errors import BadAnswer, Denied, NotFound, Refused, TokenRefused, TrackerError
from reposix.terminal import printable
from reposix.tracker import Problem, TrackerInfo
from reposix.trackers import credentials
from reposix.trackers.credentials import Credential
from reposix.trackers.http import HttpClient, decode, retry_after
from reposix.trackers.jira.models import (
    IssueType,
    JiraErrorBody,
    JiraProject,
    JiraStatus,
    JiraUser,
    PermissionMap,
    ServerInfo,
)
from reposix.trackers.polled.fields import snake_case
from reposix.trackers.polled.service import ServiceApi, error_text

_TOKEN, _EMAIL = "JIRA_API_TOKEN", "JIRA_EMAIL"
_CLOUD_TOKEN_PREFIX = "ATATT"
_FAILED_LOGINS = ("AUTHENTICATED_FAILED", "AUTHENTICATION_DENIED")
_USUAL_FIRST_STATUSES = ("backlog", "open", "to_do", "new")
_USUAL_STARTED_STATUSES = ("in_progress", "in_development", "work_in_progress", "doing", "started")
_DEFAULT_WAIT_SECONDS = 30.0
_SCOPED_TOKEN_ADVICE = (
    "a token with scopes works only with the URL https://api.atlassian.com/ex/jira/CLOUD-ID/browse/"
    "{key}, and {site}/_edge/tenant_info shows the CLOUD-ID"
)
_NOTES = (
    "Bodies and comments are Jira's wiki markup, not Markdown: `h1. Heading`, `*bold*`, `{code}`.",
    "A field such as `due` or `components` has a line only while it has a value. Removing the "
    "line\n  clears the field.",
    "On a service desk, a new comment is internal unless its frontmatter has `visibility: public`.",
)

OLD_FIELDS = ("type", "priority")  # The only custom fields that earlier releases showed.


def refusal(message: str) -> Refused:
    return Refused([Problem(None, message)])


class JiraApi(ServiceApi):
    """A client for one project in the REST API of Jira Cloud or Data Center."""

    def __init__(self, address: Address, http: HttpClient) -> None:
        super().__init__(address, http)
        self.is_gateway = is_jira_gateway(address.root)
        self._is_cloud: bool | None = is_jira_cloud(address.origin) or self.is_gateway or None
        self._site_url = None if self.is_gateway else f"{address.origin}{address.root}"
        self._project: JiraProject | None = None
        self._types: list[IssueType] | None = None
        http.rate_limit = _rate_limit

    def key(self, number: int) -> str:
        return f"{self.address.project}-{number}"

    async def is_cloud(self) -> bool:
        """Whether the site is Jira Cloud.

        The site is asked without a token, because the answer decides which token may be sent to it.
        A site that sends such a visitor to its sign-in page is a Data Center.
        """
        if self._is_cloud is None:
            target = self._target("/serverInfo")
            response = await self._http.request("GET", target, follows_redirects=False)
            self._is_cloud = False
            with suppress(BadAnswer):
                self._is_cloud = decode(response, ServerInfo).deployment_type == "Cloud"
        return self._is_cloud

    async def site_url(self) -> str:
        """Where people browse the site. The gateway for scoped tokens has no such pages."""
        if self._site_url is None:
            response = await self.get("/serverInfo")
            url = decode(response, ServerInfo).base_url if response.is_success else ""
            self._site_url = str(origin_of(url) or f"{self.address.origin}{self.address.root}")
        return self._site_url

    def _target(self, path: str) -> str:
        """The full path for one of the platform's API or, after `/agile`, of the API for boards."""
        if path.startswith("/agile/"):
            return f"{self.address.root}/rest/agile/1.0{path.removeprefix('/agile')}"
        return f"{self.address.root}/rest/api/2{path}"

    async def _find_credential(self) -> Credential | None:
        is_cloud, token = await self.is_cloud(), credentials.from_environment([_TOKEN])
        if token is not None and is_cloud:
            if not (email := os.environ.get(_EMAIL, "").strip()):
                raise Denied(f"Jira Cloud needs your account's address too; set {_EMAIL}")
            return Credential(token.source, token.secret, email)
        if token is not None and not token.secret.startswith(_CLOUD_TOKEN_PREFIX):
            return token
        return await credentials.from_git(self.address.origin)

    def _authorization(self, credential: Credential) -> str:
        if not self._is_cloud:
            return super()._authorization(credential)
        pair = f"{credential.user or ''}:{credential.secret}"
        return f"Basic {base64.b64encode(pair.encode(errors='replace')).decode()}"

    def no_token_message(self) -> str:
        advice = f"{_EMAIL} and {_TOKEN}" if self._is_cloud else f"{_TOKEN} to a personal token"
        return credentials.missing_token_message(self.address.origin, f"set {advice}")

    async def call(self, method: str, path: str, **options: Any) -> httpx.Response:
        """Request a path of the API. Raises `Denied` if Jira ignored our token."""
        response = await self.request(method, self._target(path), **options)
        # Jira treats a bad token as an anonymous visitor, to whom every issue would look deleted.
        reason = response.headers.get("X-Seraph-LoginReason", "")
        has_failed = any(failure in reason for failure in _FAILED_LOGINS)
        is_visitor = has_failed or response.headers.get("X-AUSERNAME") == "anonymous"
        has_written = method != "GET" and response.is_success
        if self._credential and is_visitor and not has_written:
            raise self._denied(401, "not signed in")
        return response

    def _denied(self, status: int, message: str) -> Denied:
        denied = super()._denied(status, message)
        if status != 401 or self._credential is None or not self._is_cloud:
            return denied
        if self.is_gateway:
            return TokenRefused(f"{denied}, or check its scopes and the CLOUD-ID in the URL")
        advice = _SCOPED_TOKEN_ADVICE.format(key=self.address.project, site=self.address.origin)
        return TokenRefused(f"{denied}; {advice}")

    def is_closed_to_visitors(self, response: httpx.Response) -> bool:
        """Whether an answer only says that we, having no token, would have to sign in."""
        return response.status_code == 401 and self._credential is None

    async def get(self, path: str, **params: Any) -> httpx.Response:
        return await self.call("GET", path, params=params)

    async def me(self) -> JiraUser | None:
        """The signed-in user, or None without a token.

        The answer is never cached, because callers use it as proof that the token still works.
        """
        response = await self.get("/myself")
        if self._credential is None and not response.is_success:
            return None
        return self.json(response, JiraUser)

    async def check_project(self) -> JiraProject:
        """Raise unless the token works and the project is visible under the key in the URL."""
        await self.me()
        project = self.json(await self.get(f"/project/{self.address.project}"), JiraProject)
        if project.key != self.address.project:
            raise NotFound(
                f'{self.address.url} answers as the project "{printable(project.key, 60)}"; '
                "use that key in the URL"
            )
        self._project = project
        return project

    async def project(self) -> JiraProject:
        return self._project or await self.check_project()

    async def rights(self, names: Sequence[str], **context: str) -> dict[str, bool | None]:
        """Whether we have each of these permissions, as far as Jira says."""
        response = await self.get("/mypermissions", permissions=",".join(names), **context)
        if response.status_code in (400, 404):
            return {}
        rights = self.json(response, PermissionMap).permissions
        return {name: right.have_permission for name, right in rights.items()}

    async def issue_types(self) -> list[IssueType]:
        """The project's issue types, each with its statuses."""
        if self._types is None:
            response = await self.get(f"/project/{self.address.project}/statuses")
            if response.is_success:
                self._types = decode(response, list[IssueType])
            else:  # Fall back on the whole site's statuses, provided that the project exists.
                types = (await self.check_project()).issue_types
                statuses = self.json(await self.get("/status"), list[JiraStatus])
                self._types = [replace(kind, statuses=statuses) for kind in types]
        return self._types

    async def info(self) -> TrackerInfo:
        categories = {
            snake_case(status.name): status.category
            for kind in await self.issue_types()
            for status in kind.statuses
        }
        closed = [name for name, category in categories.items() if category == "done"]
        ready = [name for name, category in categories.items() if category == "new"]
        ready.sort(key=lambda name: (*_USUAL_FIRST_STATUSES, name).index(name))
        started = [name for name, category in categories.items() if category == "indeterminate"]
        started.sort(key=_rank_as_started)
        return TrackerInfo(
            tuple(categories),
            closed_statuses=tuple(closed),
            ready_statuses=tuple(ready or [*categories, "open"][:1]),
            save_seconds=30,
            started_statuses=tuple(started),
            notes=_NOTES,
            old_fields=OLD_FIELDS,
        )

    def error(self, response: httpx.Response) -> TrackerError:
        status, url, message = (
            response.status_code,
            self.address.url,
            error_text(response, JiraErrorBody),
        )
        if status in (401, 403):
            return self._denied(status, message)
        if response.request.method != "GET":
            return refusal(f"Jira refuses this: {message}")
        if status == 404:
            return self._not_found()
        return BadAnswer(f"{url} refuses a request ({message}); check that the URL is a project's")


def _rank_as_started(status: str) -> tuple[int, bool]:
    """A sort key that puts the usual names first, and a wait or a review last."""
    is_later_stage = re.search("review|test|qa|block|wait|hold|pending|escalat", status) is not None
    return (*_USUAL_STARTED_STATUSES, status).index(status), is_later_stage


def _rate_limit(response: httpx.Response) -> float | None:
    gives_no_wait = response.status_code == 429 and "Retry-After" not in response.headers
    return _DEFAULT_WAIT_SECONDS if gives_no_wait else retry_after(response)
