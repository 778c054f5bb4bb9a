"""Queries and bodies that only the server needs. Those it shares are in `reposix.wire`."""

from typing import Annotated, Any, Literal

from msgspec import UNSET, Meta, Struct, UnsetType

from reposix.issue import MAX_ID
from reposix.wire import Id
from sim.rules.plan import Workflow

SLUG = r"(?!\.\.?(?:/|$))[A-Za-z0-9._-]{1,64}"
KEY = r"[!-~]{1,255}"

StatusName = Literal["open", "in_progress", "in_review", "done", "wont_fix"]
Slug = Annotated[str, Meta(description="1 to 64 of `A-Za-z0-9._-`, and not `.` or `..`.")]
Limit = Annotated[int, Meta(ge=1, le=MAX_ID, description="The most items in one page.")]
PageCursor = Annotated[int, Meta(ge=0, le=MAX_ID, description="As the `Link` header gives it.")]
Since = Annotated[str, Meta(description="A cursor, or a bare `seq`.")]
Seen = Annotated[list[str], Meta(description="Cursors that must be in the history, else 410.")]
Words = Annotated[str, Meta(description="Words to find in titles, bodies and comments.")]


class WriteQuery(Struct):
    dry_run: Annotated[bool, Meta(description="Make every check and no change.")] = False


class IssuesQuery(Struct):
    status: list[StatusName] = []
    label: Annotated[list[str], Meta(max_length=64)] = []
    assignee: Annotated[str, Meta(description="Empty for nobody.")] | None = None
    parent: Id | None = None
    since: Annotated[str, Meta(description="Updated at or after this time.")] | None = None
    ready: bool | None = None
    deleted: bool = False
    q: Words = ""
    limit: Limit | None = None
    cursor: PageCursor = 0


class SearchQuery(Struct):
    q: Words = ""
    limit: Limit | None = None


class SnapshotQuery(Struct):
    after: Annotated[int, Meta(ge=0, le=MAX_ID)] = 0
    limit: Limit = 5000
    seen: Seen = []


class ChangesQuery(Struct):
    since: Since = "0"
    seen: Seen = []
    wait: Annotated[float, Meta(ge=0, description="Seconds to wait for a change.")] = 0
    limit: Limit = 5000


class EventsQuery(Struct):
    since: Since | None = None


class AuditQuery(Struct):
    agent: str | None = None
    limit: Limit = 100
    cursor: PageCursor | None = None


class NewProject(Struct, forbid_unknown_fields=True):
    slug: Slug
    name: str | None = None
    workflow: dict[str, list[str]] | None = None


class ProjectPatch(Struct):
    slug: Slug | UnsetType = UNSET
    name: str | UnsetType | None = UNSET
    workflow: dict[str, list[str]] | UnsetType | None = UNSET


class ProjectView(Struct, omit_defaults=True):
    slug: str
    name: str
    workflow: Workflow | None
    counts: dict[str, int] = {}


class IssueFields(Struct):
    """Any other name is a custom field. A new issue needs `title`; null clears the others."""

    title: Annotated[str, Meta(min_length=1)] | UnsetType = UNSET
    status: StatusName | UnsetType = UNSET
    assignee: str | UnsetType | None = UNSET
    labels: list[str] | UnsetType | None = UNSET
    parent: Id | UnsetType | None = UNSET
    blocked_by: list[Id] | UnsetType | None = UNSET
    body: str | UnsetType | None = UNSET
    frontmatter: dict[str, Any] | UnsetType = UNSET


class CommentText(Struct):
    body: str


class Transitions(Struct):
    current_state: str
    available: list[str]


class HistoryItem(Struct):
    """One change to an issue. `changes` has the old and the new value of each field but `body`."""

    seq: int
    kind: str
    version: int
    agent: str
    author: str
    at: str
    message: str | None
    fields: list[str]
    changes: dict[str, dict[str, Any]]


class AuditRow(Struct):
    id: int
    ts: str
    agent_id: str | None
    method: str
    path: str
    status: int | None
    request_body: str | None
    response_summary: str | None
