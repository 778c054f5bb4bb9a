"""The JSON of the simulator's HTTP API, defined once for the server and the client."""

from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from reposix.issue import (
    EDITABLE_FIELDS,
    MAX_ID,
    RESERVED_NAMES,
    SERVER_FIELDS,
    Comment,
    Content,
    Gone,
    Issue,
    Patch,
    fields_of,
)

MAX_OPERATIONS = 20_000
MAX_BULK_BYTES = 64 * 1024 * 1024

Id = Annotated[int, Meta(ge=1, le=MAX_ID)]
Version = Annotated[int, Meta(ge=0)]

_NOT_CUSTOM = frozenset(EDITABLE_FIELDS + SERVER_FIELDS + RESERVED_NAMES)


class Frontmatter(Struct):
    """An issue's built-in fields. Custom fields stand beside them."""

    id: int
    title: str
    version: int
    status: str = "open"
    assignee: str | None = None
    labels: list[str] | None = None
    parent: int | None = None
    blocked_by: list[int] | None = None
    created_at: str = ""
    updated_at: str = ""


class WireIssue(Struct):
    frontmatter: dict[str, Any]
    body: str | None = None


class WireComment(Struct):
    issue_id: int
    id: int
    version: int
    created_at: str
    updated_at: str
    author: str
    body: str


class WireDeleted(Struct):
    issue_id: int
    comment_id: int | None
    version: int


class Result(Struct, omit_defaults=True, kw_only=True):
    """The state that one write left. Exactly one of the three is present."""

    issue: WireIssue | None = None
    comment: WireComment | None = None
    deleted: WireDeleted | None = None


class ErrorBody(Struct):
    error: str
    message: str
    details: dict[str, Any] = {}


class Caller(Struct):
    """The token that a request came with."""

    name: str
    can: list[str]
    project: str | None = None
    expires_at: str | None = None


class System(Struct):
    """`GET /system`"""

    version: str
    store_id: str
    statuses: list[str]
    capabilities: list[str]
    limits: dict[str, int]
    caller: Caller | None = None  # None on a server with no tokens.


class Snapshot(Struct):
    """`GET .../snapshot?after=ID&limit=&seen=`: the next issues by id, with all their comments.

    A page is one consistent read, as of `cursor`. Following the change log from the first page's
    cursor brings all the pages up to date.
    """

    issues: list[WireIssue]
    comments: list[WireComment]
    cursor: str
    more: bool
    total: int | None = None  # On the first page.


class LogEntry(Result, omit_defaults=True):
    seq: int
    kind: str
    agent: str
    author: str
    at: str
    message: str | None = None
    fields: list[str] = []  # The names of those that an update changed.


class Changes(Struct):
    """`GET .../changes?since=CURSOR&seen=CURSOR&wait=&limit=`"""

    changes: list[LogEntry]
    cursor: str
    more: bool


class Create(Struct, tag_field="op", tag="create"):
    fields: Patch


class Update(Struct, tag_field="op", tag="update"):
    id: Id
    base_version: Version
    fields: Patch


class Delete(Struct, tag_field="op", tag="delete"):
    id: Id
    base_version: Version


class CreateComment(Struct, tag_field="op", tag="create_comment", omit_defaults=True):
    """Give `issue_id`, or `issue_index`: the place of an earlier `create` in the same batch."""

    body: str
    issue_id: Id | None = None
    issue_index: int | None = None


class UpdateComment(Struct, tag_field="op", tag="update_comment"):
    issue_id: Id
    id: Id
    base_version: Version
    body: str


class DeleteComment(Struct, tag_field="op", tag="delete_comment"):
    issue_id: Id
    id: Id
    base_version: Version


Operation = Create | Update | Delete | CreateComment | UpdateComment | DeleteComment


class Batch(Struct):
    """`POST .../batch`. Each cursor in `seen` must be in this project's history, else 410."""

    operations: list[Operation]
    author: str | None = None
    message: str | None = None
    seen: list[str] = []


class BatchResult(Struct):
    results: list[Result]
    cursor: str


class StaleOperation(Result, omit_defaults=True):
    """An item of `details.stale` in a batch's 409, with the current state of its target."""

    index: int
    changed_by: str | None = None


class RefusedOperation(Struct):
    """An item of `details.problems`, when a batch breaks a rule."""

    index: int | None
    message: str


class StoredOutcome(Struct):
    """`GET .../operations/:key` and `POST .../operations/:key/cancel`: the key's first answer.

    Cancelling a key that has no answer stores a 409 for it, so a late request cannot apply.
    """

    key: str
    status: int
    body: Any


class ImportedComment(Struct, omit_defaults=True):
    id: Id
    author: str
    body: str
    created_at: str | None = None
    updated_at: str | None = None
    version: Id = 1


class ImportedIssue(Struct):
    """An issue with its id and, where the source has them, its dates and version."""

    frontmatter: dict[str, Any]
    body: str = ""
    comments: list[ImportedComment] = []


class Import(Struct):
    """`POST /projects/:slug/import`"""

    issues: list[ImportedIssue]


class ImportResult(Struct):
    added: int
    skipped: int
    comments: int


def issue_to_wire(issue: Issue) -> WireIssue:
    fields = fields_of(issue.content)
    body = fields.pop("body")
    stamps = {"created_at": issue.created_at, "updated_at": issue.updated_at}
    return WireIssue({"id": issue.id, **fields, **stamps, "version": issue.version}, body)


def issue_from_wire(wire: WireIssue) -> Issue:
    """Raises `msgspec.ValidationError` if a built-in field is missing or of the wrong type."""
    known = msgspec.convert(wire.frontmatter, Frontmatter)
    content = Content(
        title=known.title,
        status=known.status,
        assignee=known.assignee or None,
        labels=tuple(dict.fromkeys(known.labels or ())),
        parent=known.parent,
        blocked_by=tuple(dict.fromkeys(known.blocked_by or ())),
        custom={
            name: value
            for name, value in wire.frontmatter.items()
            if name not in _NOT_CUSTOM and value is not None
        },
        body=wire.body or "",
    )
    return Issue(known.id, known.version, known.created_at, known.updated_at, content)


def comment_to_wire(comment: Comment) -> WireComment:
    return WireComment(**msgspec.structs.asdict(comment))


def comment_from_wire(wire: WireComment) -> Comment:
    return Comment(**msgspec.structs.asdict(wire))


def state_from_wire(result: Result) -> Issue | Comment | Gone:
    if result.issue is not None:
        return issue_from_wire(result.issue)
    if result.comment is not None:
        return comment_from_wire(result.comment)
    if result.deleted is not None:
        return Gone(**msgspec.structs.asdict(result.deleted))
    raise msgspec.ValidationError("Expected one of `issue`, `comment` and `deleted`")
