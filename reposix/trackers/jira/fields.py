"""From an edit to the values that Jira takes, refusing by name what it would not store."""

import re
from typing import Any

from reposix.errors import Refused
from reposix.issue import Content, Issue, diff
from reposix.terminal import one_of, printable
from reposix.tracker import Problem
from reposix.trackers.jira.api import JiraApi
from reposix.trackers.jira.models import (
    EditMetadata,
    IssueType,
    JiraIssue,
    JiraUser,
    LinkTypeList,
    NamedValue,
    TransitionList,
    issue_number,
    status_name,
)
from reposix.trackers.jira.reader import JiraReader
from reposix.trackers.polled.tracker import (
    length_problems,
    unknown_value_message,
    unsupported_field_problems,
)

MAX_TEXT_LENGTH = 32_767
_CUSTOM_FIELDS = ("type", "priority")
_JIRA_NAMES = {"title": "summary", "body": "description", "type": "issuetype"}
_ON_THE_EDIT_SCREEN = ("title", "body", "labels", "assignee", "type", "priority")
_ACCOUNT_ID = re.compile(r"[0-9a-f]{24}|\w+:[0-9a-f:-]{36,}")


def _refusal(message: str) -> Refused:
    return Refused([Problem(None, message)])


class FieldEncoder:
    """Turns an issue's content into the field values and transitions that Jira's API takes.

    A method raises `Refused` if Jira has no such value, as for an unknown assignee.
    """

    def __init__(self, api: JiraApi, reader: JiraReader) -> None:
        self._api = api
        self._reader = reader
        self._users: dict[str, JiraUser] = {}
        self._priorities: list[NamedValue] = []

    async def problems(self, current: Issue | None, content: Content) -> list[str]:
        before = current.content if current else Content("")
        problems = _offline_problems(before, content)
        try:
            if current is None:
                await self.for_creation(content)
            else:
                problems += await self._locked_fields(current, content)
                await self.for_update(current, content)
                await self.transition(current, content.status)
            for number in sorted(set(content.blocked_by) - set(before.blocked_by)):
                await self._linked("blocked_by", number, current)
                await self.blocking_link_type()
        except Refused as refused:
            problems += [problem.message for problem in refused.problems]
        return problems

    async def for_creation(self, content: Content) -> dict[str, Any]:
        fields = await self._values(Content(""), content, None)
        kind = await self._type_of(content)
        statuses = [status_name(status.name) for status in kind.statuses]
        if content.status not in (*statuses, (await self._api.info()).ready_statuses[0]):
            raise _refusal(unknown_value_message("status", content.status, statuses))
        return fields | {
            "project": {"key": self._api.address.project},
            "issuetype": {"id": kind.id},
        }

    async def for_update(self, current: Issue, content: Content) -> dict[str, Any]:
        if content.parent != current.content.parent:
            if not await self._api.is_cloud():
                raise _refusal('Data Center sets "parent" only on a new issue; move it in Jira')
            raw = await self._reader.fetch(current.id)
            parent = raw.fields.parent if raw else None
            if parent and not issue_number(parent.key, self._api.address.project):
                raise _refusal(
                    '"parent" would replace a parent in another project; do that in Jira'
                )
        return await self._values(current.content, content, current)

    async def _values(
        self, before: Content, content: Content, current: Issue | None
    ) -> dict[str, Any]:
        changed = diff(before, content)
        fields = {
            _JIRA_NAMES.get(name, name): value
            for name, value in changed.items()
            if name in ("title", "body", "labels")
        }
        if "assignee" in changed:
            fields["assignee"] = content.assignee and await self._assignee(content.assignee)
        if changed.get("priority") is not None:
            fields["priority"] = {"name": await self._priority(changed["priority"])}
        if changed.get("type") is not None:
            fields["issuetype"] = {"id": (await self._type_of(content)).id}
        if "parent" in changed:
            parent = content.parent and await self._linked("parent", content.parent, current)
            fields["parent"] = {"key": parent.key} if parent else None
        return fields

    async def _locked_fields(self, current: Issue, content: Content) -> list[str]:
        """A problem for each changed field that Jira does not let the user edit on this issue."""
        changed = [name for name in diff(current.content, content) if name in _ON_THE_EDIT_SCREEN]
        if not changed or await self.transitions_first(current.content, content):
            return []
        response = await self._api.get(f"/issue/{self._api.key(current.id)}/editmeta")
        if response.status_code == 404:
            return []
        if (allowed := self._api.json(response, EditMetadata).fields) is None:
            return []
        advice = "check your rights, or do it in Jira"
        return [
            f'Jira does not let you edit "{name}" on this issue; '
            + (advice if await self._api.credential() else self._api.no_token_message())
            for name in changed
            if _JIRA_NAMES.get(name, name) not in allowed
        ]

    async def transitions_first(self, before: Content, content: Content) -> bool:
        """Whether the status must change before the other fields.

        Workflows often lock a closed issue, so an issue is reopened first and closed last.
        """
        closed = (await self._api.info()).closed_statuses
        return before.status in closed and content.status not in closed

    async def transition(self, current: Issue, status: str) -> dict[str, Any] | None:
        """The body of the request that moves an issue to `status`; None if it is there already."""
        if status == current.content.status:
            return None
        path = f"/issue/{self._api.key(current.id)}/transitions"
        response = await self._api.get(path, expand="transitions.fields")
        # Reversed, so that of two transitions to one status, the first is kept.
        moves = reversed(self._api.json(response, TransitionList).transitions)
        legal = {status_name(move.to.name): move for move in moves if move.to}
        legal.pop(current.content.status, None)
        if (move := legal.get(status)) is None:
            advice = f"use {one_of(sorted(legal))}" if legal else "you have no move from there"
            now, wanted = printable(current.content.status, 60), printable(status, 60)
            raise _refusal(f"the workflow has no move from {now} to {wanted}; {advice}")
        body: dict[str, Any] = {"transition": {"id": move.id}}
        rule = move.fields.get("resolution")
        if rule and rule.required and not rule.has_default_value and rule.allowed_values:
            body["fields"] = {"resolution": {"name": _resolution(rule.allowed_values, status)}}
        return body

    async def blocking_link_type(self) -> str:
        """The name of the kind of link by which one issue blocks another."""
        response = await self._api.get("/issueLinkType")
        if response.status_code != 404:  # A 404 means that linking is turned off.
            for kind in self._api.json(response, LinkTypeList).issue_link_types:
                if kind.blocks:
                    return kind.name
        raise _refusal('this Jira has no "Blocks" links to store "blocked_by" in; remove it')

    async def _linked(self, name: str, number: int, current: Issue | None) -> JiraIssue | None:
        """The issue that a link names. None in a check, for an issue that is yet to be created."""
        if number < 0:
            return None
        if current is not None and number == current.id:
            raise _refusal(f'"{name}" names the issue itself; remove {number}')
        if (raw := await self._reader.fetch(number)) is None:
            raise _refusal(f'"{name}" names {number}, which is no issue of this project; remove it')
        return raw

    async def _type_of(self, content: Content) -> IssueType:
        """The issue type that the content names, or else the default that suits its parent."""
        types = await self._api.issue_types()
        if (typed := content.custom.get("type")) is None:
            is_subtask = False
            if content.parent and (parent := await self._linked("parent", content.parent, None)):
                parent_type = parent.fields.issuetype
                is_subtask = not (parent_type and parent_type.hierarchy_level > 0)
            fitting = [kind for kind in types if kind.subtask == is_subtask]
            typed = min(fitting, key=lambda kind: kind.name != "Task").name if fitting else ""
        for kind in types:
            if kind.name.casefold() == str(typed).casefold():
                return kind
        raise _refusal(unknown_value_message("type", typed, [kind.name for kind in types]))

    async def _priority(self, typed: object) -> str:
        if not self._priorities:
            response = await self._api.get("/priority")
            if response.status_code in (404, 410):  # Cloud has deprecated it.
                return str(typed)  # Jira checks the value when it is written.
            self._priorities = self._api.json(response, list[NamedValue])
        names = [priority.name for priority in self._priorities]
        for name in names:
            if name.casefold() == str(typed).casefold():
                return name
        raise _refusal(unknown_value_message("priority", typed, names))

    def as_shown(self, assignee: str | None) -> str | None:
        """How the file will spell a name that was typed."""
        user = self._users.get(assignee or "")
        return user.as_assignee if user else assignee

    async def _assignee(self, typed: str) -> dict[str, str | None]:
        if typed not in self._users:
            self._users[typed] = await self._find_user(typed)
        user = self._users[typed]
        return {"accountId": user.account_id} if user.account_id else {"name": user.name}

    async def _find_user(self, typed: str) -> JiraUser:
        is_cloud = await self._api.is_cloud()
        by = ("accountId" if _ACCOUNT_ID.fullmatch(typed) else "query") if is_cloud else "username"
        params = {by: typed, "project": self._api.address.project}
        response = await self._api.get("/user/assignable/search", **params)
        if response.status_code == 404 and not is_cloud:
            return JiraUser(name=typed)  # Jira checks the value when it is written.
        users = self._api.json(response, list[JiraUser])
        exact = [user for user in users if typed.casefold() in _names_of(user)]
        # A search by a hidden address finds its owner, but the answer still omits the address.
        if not exact and "@" in typed:
            exact = [user for user in users if not user.email_address]
        if len(exact) == 1:
            return exact[0]
        if exact:
            ids = one_of([user.account_id or user.as_author for user in exact[:10]])
            raise _refusal(f'several people are called "{printable(typed, 60)}"; use {ids}')
        near = f"use {one_of([user.as_assignee for user in users[:10]])}"
        advice = near if users else "check the name"
        raise _refusal(f'"{printable(typed, 60)}" cannot be assigned in this project; {advice}')


def _names_of(user: JiraUser) -> set[str]:
    names = (user.name, user.account_id, user.email_address, user.display_name)
    return {name.casefold() for name in names if name}


def _resolution(allowed: list[Any], status: str) -> str:
    """Choose a resolution: the one named like the status, or else Done or Fixed."""
    names = [str(value.get("name")) for value in allowed if isinstance(value, dict)]
    ranks = {"fixed": 2, "done": 1, status: 0}
    return min(names, key=lambda name: ranks.get(status_name(name), 3), default="Done")


def _offline_problems(before: Content, content: Content) -> list[str]:
    """The problems that can be found without a request."""
    changed = diff(before, content)
    problems = unsupported_field_problems(content, _CUSTOM_FIELDS)
    problems += length_problems("the title", changed.get("title", ""), 255)
    problems += length_problems("the body", changed.get("body", ""), MAX_TEXT_LENGTH)
    for label in sorted(set(content.labels) - set(before.labels)):
        named = f'the label "{printable(label, 60)}"'
        problems += length_problems(named, label, 255)
        if re.search(r"\s", label):
            problems.append(f"{named} holds a space, which Jira does not allow; use - or _")
    return problems + [
        f'"{name}" cannot be empty in Jira; put its line back'
        for name in _CUSTOM_FIELDS
        if name in changed and changed[name] is None
    ]
