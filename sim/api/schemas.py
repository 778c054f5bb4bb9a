"""The types of the API's queries and bodies. Those that clients use too are in `reposix.wire`.

The names and docstrings of the body types are published in `/openapi.json`.
"""

from typing import Annotated, Any, Literal

from msgspec import UNSET, Meta, Struct, UnsetType

from reposix.issue import MAX_ID
from reposix.wire import Id
from sim.rules.plan import Workflow
from sim.store.listing import IssueFilter

SLUG = r"(?!\.\.?(?:/|$))[A-Za-z0-9._-]{1,64}"
KEY = r"[!-~]{1,255}"

StatusName = Literal["open", "in_progress", "in_review", "done", "wont_fix"]
StatusFilter = Literal[StatusName, "active"]
Slug = Annotated[str, Meta(description="1 to 64 of `A-Za-z0-9._-`, and not `.` or `..`.")]
Limit = Annotated[int, Meta(ge=1, le=MAX_ID, description="The most items in one page.")]
PageCursor = Annotated[int, Meta(ge=0, lt=10**12, description="As the `Link` header gives it.")]
Since = Annotated[str, Meta(description="A cursor, or a bare `seq`.")]
Seen = Annotated[list[str], Meta(description="Cursors that must be in the history, else 410.")]
Ids = Annotated[list[Id], Meta(max_length=200, description="Only these issues.")]
FreeFor = Annotated[str, Meta(description="Leave out open issues assigned to anyone else.")]
Words = Annotated[str, Meta(description="Words to find in titles, bodies and comments.")]


class WriteQuery(Struct):
    """The query that every write takes."""

    dry_run: Annotated[bool, Meta(description="Make every check and no change.")] = False


class FieldsQuery(Struct):
    """The filters that lists, snapshots and the change log share."""

    status: list[StatusFilter] = []
    label: Annotated[list[str], Meta(max_length=64)] = []
    assignee: Annotated[str, Meta(description="Empty for nobody.")] | None = None

    @property
    def filter(self) -> IssueFilter:
        return IssueFilter(tuple(self.status), tuple(self.label), self.assignee)


class IssuesQuery(FieldsQuery):
    """The filters and the paging of a list of issues."""

    id: Ids = []
    parent: Id | None = None
    since: Annotated[str, Meta(description="Updated at or after this time.")] | None = None
    ready: bool | None = None
    deleted: bool = False
    free_for: FreeFor | None = None
    q: Words = ""
    order: Literal["id", "priority"] | None = None
    limit: Limit | None = None
    cursor: PageCursor = 0


class SearchQuery(Struct):
    """The query of a full-text search."""

    q: Words = ""
    limit: Limit | None = None


class SnapshotQuery(FieldsQuery):
    """Which page of a snapshot to read: the issues whose ids follow `after`."""

    after: Annotated[int, Meta(ge=0, le=MAX_ID)] = 0
    limit: Limit = 5000
    seen: Seen = []
    id: Ids = []
    comments: bool = True


class ChangesQuery(FieldsQuery):
    """Where to read the change log from, and how long to wait for a change."""

    since: Since = "0"
    seen: Seen = []
    wait: Annotated[float, Meta(ge=0, description="Seconds to wait for a change.")] = 0
    limit: Limit = 5000
    comments: bool = True


class EventsQuery(Struct):
    """Where an event stream starts. By default it starts with the next change."""

    since: Since | None = None


class TailQuery(EventsQuery):
    """Where a WebSocket starts. `unlogged` asks for notices of changes that have no log entry."""

    unlogged: str | None = None  # The digest that the caller has, or empty.


class AuditQuery(Struct):
    """The filter and the paging of the audit log."""

    agent: str | None = None
    limit: Limit = 100
    cursor: PageCursor | None = None


class NewProject(Struct, forbid_unknown_fields=True):
    """A project to create. Its name defaults to its slug."""

    slug: Slug
    name: str | None = None
    workflow: dict[str, list[str]] | None = None


class ProjectPatch(Struct):
    """Changes to a project's settings. The slug cannot change."""

    slug: Slug | UnsetType = UNSET
    name: str | UnsetType | None = UNSET
    workflow: dict[str, list[str]] | UnsetType | None = UNSET


class ProjectView(Struct, omit_defaults=True):
    """A project's settings and, in a read, its number of issues in each status."""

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
    """The text of a new or edited comment."""

    body: str


class Transitions(Struct):
    """An issue's status, and the statuses that the workflow lets it move to."""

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
    """One request, as the audit log records it."""

    id: int
    ts: str
    agent_id: str | None
    method: str
    path: str
    status: int | None
    request_body: str | None
    response_summary: str | None
