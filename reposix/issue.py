"""Issues and comments as frozen values, and the difference between two states of an issue."""

import re
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

STATUSES = ("open", "in_progress", "in_review", "done", "wont_fix")
CLOSED_STATUSES = ("done", "wont_fix")

EDITABLE_FIELDS = ("title", "status", "assignee", "labels", "parent", "blocked_by")
SERVER_FIELDS = ("id", "created_at", "updated_at", "version")
RESERVED_NAMES = ("body", "comments", "key", "url")

MAX_BYTES = 1024 * 1024
MAX_DEPTH = 16
MAX_ID = 10**11 - 1  # The mount's file names have eleven digits.

# Changed fields by name, as JSON values. `body` and custom fields are among them; None clears one.
Patch = dict[str, Any]

_CARRIAGE_RETURNS = re.compile(r"(?<!\r)\r+(?=\n|\Z)")


class Content(Struct, frozen=True):
    """The part of an issue that people edit. Custom fields hold any JSON value but null."""

    title: str
    status: str = "open"
    assignee: str | None = None
    labels: tuple[str, ...] = ()
    parent: int | None = None
    blocked_by: tuple[int, ...] = ()
    custom: dict[str, Any] = {}
    body: str = ""


class Issue(Struct, frozen=True, tag=True):
    """One version of an issue. Times are RFC 3339 UTC; only some trackers give `key` and `url`."""

    id: int
    version: int
    created_at: str
    updated_at: str
    content: Content
    key: str | None = None
    url: str | None = None


class Comment(Struct, frozen=True, tag=True):
    """One version of a comment. Its id is unique within its issue."""

    issue_id: int
    id: int
    version: int
    created_at: str
    updated_at: str
    author: str
    body: str


class Gone(Struct, frozen=True, tag=True):
    """A deleted comment or, with no `comment_id`, a deleted issue along with its comments."""

    issue_id: int
    comment_id: int | None
    version: int  # The last one that it had.


Item = Issue | Comment
State = Issue | Comment | Gone


def content_of(item: Item) -> Content:
    """A comment is compared and merged as an issue that has only a body."""
    return item.content if isinstance(item, Issue) else Content("", body=item.body)


def with_content(item: Item, content: Content) -> Item:
    if isinstance(item, Issue):
        return replace(item, content=content)
    return replace(item, body=content.body)


def shown(body: str) -> str:
    """A body as its file shows it, with LF line ends."""
    return _CARRIAGE_RETURNS.sub("", body) if "\r" in body else body


def same_value(left: object, right: object) -> bool:
    """Equality of JSON values, in which `true` is not `1`."""
    if isinstance(left, dict) and isinstance(right, dict):
        return left.keys() == right.keys() and all(same_value(left[k], right[k]) for k in left)
    if isinstance(left, list | tuple) and isinstance(right, list | tuple):
        return len(left) == len(right) and all(map(same_value, left, right))
    return left == right and isinstance(left, bool) == isinstance(right, bool)


def fields_of(content: Content) -> Patch:
    """Every field of `content`, flat, in the file's order."""
    return {
        "title": content.title,
        "status": content.status,
        "assignee": content.assignee,
        "labels": list(content.labels),
        "parent": content.parent,
        "blocked_by": list(content.blocked_by),
        **dict(sorted(content.custom.items())),
        "body": content.body,
    }


def patched(content: Content, patch: Patch) -> Content:
    """`content` with `patch` applied. The caller has checked the patch's types."""
    fields = fields_of(content) | patch
    return Content(
        title=fields.pop("title"),
        status=fields.pop("status"),
        assignee=fields.pop("assignee") or None,
        labels=tuple(dict.fromkeys(fields.pop("labels") or ())),
        parent=fields.pop("parent"),
        blocked_by=tuple(dict.fromkeys(fields.pop("blocked_by") or ())),
        body=fields.pop("body") or "",
        custom={name: value for name, value in fields.items() if value is not None},
    )


def diff(base: Content, edited: Content) -> Patch:
    """The fields that `edited` changes. Line ends alone are no change to the body."""
    before, after = fields_of(base), fields_of(edited)
    if shown(base.body) == shown(edited.body):
        del before["body"], after["body"]
    return {
        name: after.get(name)
        for name in after | before
        if not same_value(before.get(name), after.get(name))
    }
