"""`Tracker`: all that the mount and the git helper know about an issue tracker.

Every value here can be stored with msgspec, so that a front end can journal a submission and
settle it after a crash.
"""

from collections.abc import Callable, Collection, Sequence
from typing import Protocol

from msgspec import Struct

from reposix.issue import Comment, Content, Issue, State


class TrackerInfo(Struct, frozen=True):
    statuses: tuple[str, ...]
    atomic: bool = False  # A submission is applied whole or not at all.
    deletes: bool = True  # Issues can be deleted.
    comments: bool = True
    search: bool = False  # `Tracker.search` works.
    live: bool = False  # `Tracker.read` can wait for a change; other trackers are polled.
    closed_statuses: tuple[str, ...] = ("done", "wont_fix")  # These block nothing.
    ready_statuses: tuple[str, ...] = ("open",)  # Not started. New issues get the first.
    save_seconds: float = 4.0  # How long one edit may take while the tracker is well.


class Access(Struct, frozen=True):
    """Who the tracker takes the caller for, and each right that they lack, with its fix."""

    name: str | None = None
    lacks: tuple[str, ...] = ()


class Position(Struct, frozen=True):
    """Where a caller stands in a tracker's history. Both parts are opaque."""

    cursor: str | None = None  # From the last `Page`; None before the first.
    receipt: str | None = None  # From the last `Outcome` that had one.


class Known(Protocol):
    """What the caller holds already, for trackers that must compare to find what changed.

    Bodies may be as `shown` gives them.
    """

    def issue_ids(self) -> Collection[int]: ...

    def issue(self, issue_id: int) -> Issue | None: ...

    def comments(self, issue_id: int) -> Sequence[Comment]: ...


class Change(Struct, frozen=True):
    """A new state and, where the tracker knows them, who made it, when and why."""

    state: State
    author: str | None = None
    at: str | None = None
    message: str | None = None


class Page(Struct, frozen=True):
    """Changes in order. A comment never comes before its issue.

    They may repeat what the caller has; `is_outdated` tells which states to drop.
    """

    changes: Sequence[Change]
    cursor: str
    more: bool = False  # Read on: the caller does not have the tracker's whole state yet.
    total: int | None = None  # The number of issues, during a first read, if known.


def is_outdated(state: State, held_version: int | None, has_issue: Callable[[int], bool]) -> bool:
    """Whether a replica must drop `state`. It takes any other, even one of the same version.

    Versions never go back within one history. `held_version` is the last one that the replica saw
    of this issue or comment, deleted or not. A comment on an issue that it lacks is outdated too,
    since that issue has been deleted.
    """
    if held_version is not None and state.version < held_version:
        return True
    return isinstance(state, Comment) and not has_issue(state.issue_id)


class CreateIssue(Struct, frozen=True, tag=True):
    content: Content


class UpdateIssue(Struct, frozen=True, tag=True):
    """Only the fields in which `content` differs from the base are sent."""

    base: Issue
    content: Content


class DeleteIssue(Struct, frozen=True, tag=True):
    base: Issue


class NewIssue(Struct, frozen=True):
    """The issue that an earlier `CreateIssue` of the same submission makes."""

    index: int


class CreateComment(Struct, frozen=True, tag=True):
    issue: int | NewIssue
    body: str


class UpdateComment(Struct, frozen=True, tag=True):
    base: Comment
    body: str


class DeleteComment(Struct, frozen=True, tag=True):
    base: Comment


Edit = CreateIssue | UpdateIssue | DeleteIssue | CreateComment | UpdateComment | DeleteComment


class Submission(Struct, frozen=True):
    """Edits to apply together, at most one for each issue or comment."""

    key: str  # Random, and never used for a second call of `apply`.
    edits: tuple[Edit, ...]
    position: Position = Position()
    author: str | None = None
    message: str | None = None


class Step(Struct, frozen=True):
    """Progress on a tracker with no transactions: edit `index` is about to be sent, or is done."""

    index: int
    result: State | None = None
    note: str = ""  # What the tracker needs to find out later whether the edit arrived.


class Problem(Struct, frozen=True):
    index: int | None  # The edit that it concerns, if it concerns one.
    message: str


class Stale(Struct, frozen=True):
    """Edit `index` starts from a state that is no longer current."""

    index: int
    current: State
    changed_by: str | None = None


class Outcome(Struct, frozen=True):
    """For each edit, the state that it left, or None if it was not applied.

    A result can differ from what was sent; `dropped` says where, for the user to read.
    """

    results: tuple[State | None, ...]
    receipt: str | None = None
    dropped: tuple[Problem, ...] = ()


class Tracker(Protocol):
    """One project on one tracker. Calls may overlap, and any of them may be cancelled."""

    async def describe(self) -> TrackerInfo:
        """What the tracker can do. Asked once, then remembered."""

    async def access(self) -> Access:
        """Check the project and the credentials. Raises if the project cannot even be read."""

    async def read(self, position: Position, local: Known, *, wait: float = 0) -> Page:
        """The next changes after `position`; with no cursor, the first page of everything.

        Apply the page to `local` before reading on. A live tracker with nothing new waits up to
        `wait` seconds. Raises `StoreReplaced` if the position is not in the tracker's history.
        """

    async def get(self, issue_id: int, local: Known) -> Sequence[State]:
        """One issue as it is now, followed by its comments and a `Gone` for each that was deleted.

        For an issue that does not exist, a single `Gone`.
        """

    async def check(self, submission: Submission) -> None:
        """Raise what `apply` would, as far as can be told, and change nothing."""

    async def apply(self, submission: Submission, record: Callable[[Step], None]) -> Outcome:
        """Apply every edit, each only if its base is still current.

        Store the submission durably first, and each step before `record` returns. After
        `Interrupted`, a cancellation or a crash, call `recover`. After any other `TrackerError`,
        nothing was applied.
        """

    async def recover(self, submission: Submission, steps: Sequence[Step]) -> Outcome:
        """What became of a submission whose `apply` did not return. Applies nothing."""

    async def search(self, words: str) -> Sequence[int]:
        """The ids of the issues that match, best first. Only if `TrackerInfo.search`."""
