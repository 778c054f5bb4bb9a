"""Issues and comments as frozen values, and the difference between two states of an issue."""

import re
from typing import Any, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

STATUSES = ("open", "in_progress", "in_review", "done", "wont_fix")
CLOSED_STATUSES = ("done", "wont_fix")

MAX_BYTES = 1024 * 1024
MAX_DEPTH = 16
MAX_ID = 10**11 - 1  # The mount's file names have eleven digits.

# The one field of a comment that people edit, and its value for a comment that hides from nobody.
VISIBILITY = "visibility"
PUBLIC = "public"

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


# The fields of `Content` that have a line of their own in every issue file, in the file's order.
EDITABLE_FIELDS = tuple(
    name for name in Content.__struct_fields__ if name not in ("custom", "body")
)
# Editable fields whose order does not count, and which therefore merge member by member.
SET_FIELDS = ("labels", "blocked_by")
# Editable fields that hold the ids of other issues.
LINK_FIELDS = ("parent", "blocked_by")
# Fields that only the tracker writes. In a file they are called its stamp.
SERVER_FIELDS = ("id", "created_at", "updated_at", "version")
RESERVED_NAMES = ("body", "comments", "key", "url")
# No custom field can have one of these names.
BUILT_IN_NAMES = frozenset(EDITABLE_FIELDS + SERVER_FIELDS + RESERVED_NAMES)


class Issue(Struct, frozen=True, tag=True):
    """One version of an issue. Times are RFC 3339 UTC; only some trackers give `key` and `url`."""

    id: int
    version: int
    created_at: str
    updated_at: str
    content: Content
    key: str | None = None
    url: str | None = None
    is_outside: bool = False  # The issue exists, but the filter in the tracker's URL leaves it out.


class Comment(Struct, frozen=True, tag=True, omit_defaults=True):
    """One version of a comment. Its id is unique within its issue."""

    issue_id: int
    id: int
    version: int
    created_at: str
    updated_at: str
    author: str
    body: str
    # Who may read it, such as `internal` or `role:Staff`. None if all who see its issue may.
    visibility: str | None = None


class Gone(Struct, frozen=True, tag=True):
    """A deleted comment or, with no `comment_id`, a deleted issue along with its comments."""

    issue_id: int
    comment_id: int | None
    version: int  # The last one that it had.


Item = Issue | Comment
State = Issue | Comment | Gone


class Key(NamedTuple):
    """Which issue or comment is meant: `Key(7)` is issue 7, and `Key(7, 3)` its comment 3."""

    issue_id: int
    comment_id: int | None = None

    @property
    def number(self) -> int:
        """The id that stands in its file, and in the file's name."""
        return self.issue_id if self.comment_id is None else self.comment_id

    @property
    def noun(self) -> str:
        return "issue" if self.comment_id is None else "comment"

    @property
    def label(self) -> str:
        """How messages name it: `issue 7`, or `comment 3 on issue 7`."""
        issue = f"issue {self.issue_id}"
        return issue if self.comment_id is None else f"comment {self.comment_id} on {issue}"


def key_of(state: State) -> Key:
    if isinstance(state, Issue):
        return Key(state.id)
    return Key(state.issue_id, state.id if isinstance(state, Comment) else state.comment_id)


def comment_content(body: str, visibility: str | None) -> Content:
    """A comment is compared and merged as an issue with no title, and at most one custom field."""
    return Content("", custom={VISIBILITY: visibility} if visibility else {}, body=body)


def content_of(item: Item) -> Content:
    return item.content if isinstance(item, Issue) else comment_content(item.body, item.visibility)


def with_content(item: Item, content: Content) -> Item:
    if isinstance(item, Issue):
        return replace(item, content=content)
    return replace(item, body=content.body, visibility=content.custom.get(VISIBILITY))


def with_lf_endings(body: str) -> str:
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
    fields: Patch = {name: getattr(content, name) for name in EDITABLE_FIELDS}
    for name in SET_FIELDS:
        fields[name] = list(fields[name])
    fields.update(sorted(content.custom.items()))
    fields["body"] = content.body
    return fields


def patched(content: Content, patch: Patch) -> Content:
    """`content` with `patch` applied. The caller has checked the patch's types."""
    fields = fields_of(content) | patch
    built_in = {name: fields.pop(name) for name in EDITABLE_FIELDS}
    for name in SET_FIELDS:
        built_in[name] = tuple(dict.fromkeys(built_in[name] or ()))
    built_in["assignee"] = built_in["assignee"] or None
    body = fields.pop("body") or ""
    custom = {name: value for name, value in fields.items() if value is not None}
    return Content(**built_in, custom=custom, body=body)


def diff(base: Content, edited: Content) -> Patch:
    """The fields that `edited` changes. Line ends alone are no change to the body."""
    changes: Patch = {}
    for name in EDITABLE_FIELDS:
        before, after = getattr(base, name), getattr(edited, name)
        if before != after and not same_value(before, after):
            changes[name] = list(after) if name in SET_FIELDS else after
    for name, after in sorted(edited.custom.items()):
        if not same_value(base.custom.get(name), after):
            changes[name] = after
    if with_lf_endings(base.body) != with_lf_endings(edited.body):
        changes["body"] = edited.body
    for name, before in sorted(base.custom.items()):
        if before is not None and name not in edited.custom:
            changes[name] = None
    return changes
