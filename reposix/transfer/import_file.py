"""An import file read into issues, all of it checked before anything is sent."""

import re
from datetime import UTC, datetime
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from reposix import wire
from reposix.encoding import decode
from reposix.errors import InvalidFile
from reposix.github_fields import DELETED_USER, content_of
from reposix.issue import fields_of
from reposix.terminal import printable
from reposix.transfer.records import FORMATS, records

_Time = Annotated[datetime, Meta(tz=True)]

_ESCAPED_NUL = re.compile(rb"(?<!\\)(?:\\\\)*\\u0000")
# `gh` spells these in camel case and the REST API in snake case.
_REST_NAMES = {
    "createdAt": "created_at",
    "updatedAt": "updated_at",
    "stateReason": "state_reason",
    "author": "user",
}


class ImportFile(Struct):
    """The issues in an import file, and counts of what the import must leave out."""

    issues: list[wire.ImportedIssue] = []
    pull_requests: int = 0
    absent_comments: int = 0  # Comments that the file counts but has no text for, as in REST JSON.


class _InputUser(Struct):
    """A GitHub account in an import file."""

    login: str | None = None


class _InputLabel(Struct):
    """A GitHub label in an import file."""

    name: str


class _InputMilestone(Struct):
    """A GitHub milestone in an import file."""

    title: str


class _InputPost(Struct, kw_only=True):
    """A GitHub comment in an import file. An issue has these fields too."""

    body: str | None = None
    user: _InputUser | str | None = None
    created_at: _Time | None = None
    updated_at: _Time | None = None


class _InputIssue(_InputPost):
    """A GitHub issue in an import file, with the field names of the REST API."""

    number: wire.Id
    title: str
    state: str = "open"
    state_reason: str | None = None
    labels: list[_InputLabel | str] | None = None
    assignee: _InputUser | str | None = None
    assignees: list[_InputUser | str] | None = None
    milestone: _InputMilestone | str | None = None
    comments: list[_InputPost] | int | None = None


class _RequiredFields(Struct):
    """The frontmatter that every issue from `reposix export` must have."""

    id: wire.Id
    title: str


def read_import_file(data: bytes, name: str) -> ImportFile:
    """Read and check a whole import file. Raises `InvalidFile` for the first fault."""
    source = ImportFile()
    seen: dict[int, tuple[int, wire.ImportedIssue]] = {}
    for line, record in records(decode(data, name), name):
        if record.get("pull_request") is not None:
            source.pull_requests += 1
            continue
        issue = _checked(record, name, line)
        issue_id = issue.frontmatter["id"]
        first_line, first = seen.setdefault(issue_id, (line, issue))
        if first is issue:
            source.issues.append(issue)
            if isinstance(number := record.get("comments"), int):
                source.absent_comments += number
        elif first != issue:
            cause = f"issue {issue_id} differs from the one on line {first_line}; keep one"
            raise InvalidFile(name, line, cause)
    return source


def _checked(record: dict[str, Any], name: str, line: int) -> wire.ImportedIssue:
    if "frontmatter" not in record and "number" not in record:
        raise InvalidFile(name, line, f'this object has no issue "number"; {FORMATS}')
    try:
        issue = _exported(record) if "frontmatter" in record else _from_github(record)
        if not issue.frontmatter["title"].strip():
            raise msgspec.ValidationError("its title is empty")
        if _ESCAPED_NUL.search(msgspec.json.encode(issue)):
            raise msgspec.ValidationError("its text holds a NUL (\\u0000)")
    except (msgspec.ValidationError, UnicodeEncodeError) as error:
        number = record.get("number")
        which = f"issue {number}" if isinstance(number, int) else "this issue"
        cause = f"{which} cannot be read: {printable(str(error), 200)}; mend it in the file"
        raise InvalidFile(name, line, cause) from error
    return issue


def _exported(record: dict[str, Any]) -> wire.ImportedIssue:
    _refuse_misspelt(record, wire.ImportedIssue.__struct_fields__)
    issue = msgspec.convert(record, wire.ImportedIssue)
    msgspec.convert(issue.frontmatter, _RequiredFields)
    return issue


def _refuse_misspelt(record: dict[str, Any], fields: tuple[str, ...]) -> None:
    """Refuse a key that differs from a known field only in case or punctuation.

    Other unknown keys are ignored. Ignoring a misspelt key would silently drop that field's data.
    """
    for key in record.keys() - fields:
        spelling = re.sub(r"[\W_]", "", key.lower())
        if meant := next((name for name in fields if name.replace("_", "") == spelling), None):
            raise msgspec.ValidationError(f'"{key}" should be spelt "{meant}"')


def _as_rest(record: dict[str, Any]) -> dict[str, Any]:
    record = {_REST_NAMES.get(name, name): value for name, value in record.items()}
    _refuse_misspelt(record, _InputIssue.__struct_fields__)
    if isinstance(comments := record.get("comments"), list):
        record["comments"] = [_as_rest(c) if isinstance(c, dict) else c for c in comments]
    return record


def _from_github(record: dict[str, Any]) -> wire.ImportedIssue:
    issue = msgspec.convert(_as_rest(record), _InputIssue)
    if issue.state.lower() not in ("open", "closed"):
        raise msgspec.ValidationError(f'its state is "{issue.state}", not open or closed')
    milestone = issue.milestone
    content = content_of(
        title=issue.title,
        body=issue.body,
        state=issue.state,
        state_reason=issue.state_reason,
        labels=[label if isinstance(label, str) else label.name for label in issue.labels or ()],
        assignees=list(filter(None, map(_login, issue.assignees or (issue.assignee,)))),
        milestone=milestone.title if isinstance(milestone, _InputMilestone) else milestone,
    )
    fields = {"id": issue.number, "author": _login(issue.user), **fields_of(content)}
    fields |= _times(issue)
    comments = [
        wire.ImportedComment(
            number, _login(item.user) or DELETED_USER, item.body or "", **_times(item)
        )
        for number, item in enumerate(issue.comments if isinstance(issue.comments, list) else (), 1)
    ]
    frontmatter = {k: v for k, v in fields.items() if v is not None and k != "body"}
    return wire.ImportedIssue(frontmatter, content.body, comments)


def _login(user: _InputUser | str | None) -> str | None:
    return (user.login if isinstance(user, _InputUser) else user) or None


def _times(item: _InputPost) -> dict[str, Any]:
    times = {"created_at": item.created_at, "updated_at": item.updated_at or item.created_at}
    try:
        return {
            name: time.astimezone(UTC).isoformat().replace("+00:00", "Z")
            for name, time in times.items()
            if time is not None
        }
    except OverflowError as error:
        raise msgspec.ValidationError("a date is out of range") from error
