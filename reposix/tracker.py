"""`Tracker`: all that the mount and the git helper know about an issue tracker.

Front ends store these values with msgspec, so that they can journal a submission and find its
outcome after a crash. Field names and class tags are therefore part of the stored formats.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Protocol, Self

from msgspec import Struct
from msgspec.structs import replace

from reposix.issue import (
    CLOSED_STATUSES,
    PUBLIC,
    VISIBILITY,
    Comment,
    Content,
    Gone,
    Issue,
    State,
    comment_content,
    key_of,
)


class TrackerInfo(Struct, frozen=True):
    """What a tracker supports, and which statuses its project uses."""

    statuses: tuple[str, ...]  # Every status that an issue can have.
    atomic: bool = False  # A submission is applied whole or not at all.
    deletes: bool = True  # Issues can be deleted.
    comments: bool = True  # Issues can have comments.
    search: bool = False  # `Tracker.search` works.
    live: bool = False  # `Tracker.read` can wait for a change; other trackers are polled.
    closed_statuses: tuple[str, ...] = CLOSED_STATUSES  # Issues in these block no other issue.
    ready_statuses: tuple[str, ...] = ("open",)  # Not started. New issues get the first.
    save_seconds: float = 4.0  # How long one edit may take while the tracker is well.
    started_statuses: tuple[str, ...] = ("in_progress",)  # A claim sets the first that it has.
    assigns_any_name: bool = False  # An assignee is any text, and need not be a user's account.

    # Sentences for the writers of files, on what is peculiar to this tracker, such as its markup.
    notes: tuple[str, ...] = ()
    # The custom fields that an earlier release showed, if it showed fewer: see `gained_fields`.
    old_fields: tuple[str, ...] | None = None

    @property
    def started_status(self) -> str | None:
        """The status that a claim sets. None if the tracker has only open and closed issues."""
        return next((name for name in self.started_statuses if name in self.statuses), None)

    def waits_for_work(self, status: str, lease_end: float | None, now: float) -> bool:
        """Whether an issue is not started, or is still in progress after its lease has ended."""
        has_lapsed = lease_end is not None and lease_end <= now
        return status in self.ready_statuses or (has_lapsed and status == self.started_status)


class Access(Struct, frozen=True):
    """Who the tracker takes the caller to be, and which rights the caller lacks."""

    name: str | None = None  # None if the caller is anonymous.
    lacks: tuple[str, ...] = ()  # A sentence for each missing right, with how to get it.
    unknown: tuple[str, ...] = ()  # A sentence for each right that the tracker does not show.


class Position(Struct, frozen=True):
    """How far a caller has read and written in a tracker's history.

    Only the `Tracker` that gave the two values can interpret them.
    """

    cursor: str | None = None  # From the last `Page`; None before the first.
    receipt: str | None = None  # From the last `Outcome` that had one.


class LocalState(Protocol):
    """The issues and comments that the caller of `Tracker.read` or `Tracker.get` already has.

    A tracker with no change log compares its listings with these to find what changed. Bodies may
    have their line ends converted to LF, as `with_lf_endings` does. Issues that the caller holds
    although they are outside the filter are among them, with their mark.
    """

    def issue_ids(self) -> Collection[int]: ...

    def issue(self, issue_id: int) -> Issue | None: ...

    def comments(self, issue_id: int) -> Sequence[Comment]: ...


class Change(Struct, frozen=True):
    """A new state of an issue or comment and, if the tracker knows, who made it, when and why."""

    state: State
    author: str | None = None
    at: str | None = None
    message: str | None = None


class Page(Struct, frozen=True):
    """The changes that one call of `Tracker.read` returns, in order.

    A comment never comes before its issue. The changes may repeat what the caller has;
    `is_outdated` tells which states to drop. An issue that leaves the filter comes with the mark
    `Issue.is_outside`, and never as `Gone`. One that comes inside brings all of its comments.
    """

    changes: Sequence[Change]
    cursor: str  # Where the next read starts.
    more: bool = False  # Read on: the caller does not have the tracker's whole state yet.
    total: int | None = None  # The number of issues, during a first read, if known.
    # Unless there is `more`, a caller that polls waits at least this many seconds before it reads
    # again, so that the tracker's budget of requests lasts.
    pause: float = 0


class ReadyPage(Struct, frozen=True):
    """Some of the ready issues, as `Tracker.ready` lists them."""

    issues: Sequence[Issue]  # The best first.
    following: str | None  # Where the next page starts. None after the last page.


def is_outdated(state: State, held_version: int | None, has_issue: Callable[[int], bool]) -> bool:
    """Whether a replica must drop `state`. It takes any other, even one of the same version.

    Versions never go back within one history. `held_version` is the last one that the replica saw
    of this issue or comment, deleted or not. A comment on an issue that it lacks is outdated too,
    since that issue has been deleted.
    """
    if held_version is not None and state.version < held_version:
        return True
    return isinstance(state, Comment) and not has_issue(state.issue_id)


def deleted_comments(held: Iterable[Comment], current: Iterable[Comment]) -> list[Gone]:
    """A `Gone` for each held comment of one issue that is not among its current comments.

    Read `held` before asking the tracker for `current`. Otherwise a comment that the caller adds
    while the answer is on its way would look deleted.
    """
    current_ids = {comment.id for comment in current}
    gone = [Gone(old.issue_id, old.id, old.version) for old in held if old.id not in current_ids]
    return sorted(gone, key=key_of)


class CreateIssue(Struct, frozen=True, tag=True, omit_defaults=True):
    """An edit that creates an issue. The tracker chooses its id."""

    content: Content  # The fields and body of the new issue.
    # The file named no status, so a workflow's own first status is as good as the content's.
    is_status_default: bool = False


class UpdateIssue(Struct, frozen=True, tag=True):
    """An edit that changes an issue. Only the fields that differ from the base are sent."""

    base: Issue  # The version that the writer started from.
    content: Content  # The whole content after the edit.


class DeleteIssue(Struct, frozen=True, tag=True):
    """An edit that deletes an issue along with its comments."""

    base: Issue  # The version that the writer saw last.


class NewIssue(Struct, frozen=True):
    """A reference to the issue that another edit of the same submission creates."""

    index: int  # The place of that `CreateIssue` in `Submission.edits`.

    @property
    def link(self) -> int:
        """What stands for this issue in `Content.parent` or `Content.blocked_by`.

        It is negative, so it is never an id. `with_ids` replaces it once the issue exists.
        """
        return -1 - self.index

    @classmethod
    def from_link(cls, link: int) -> Self:
        return cls(-1 - link)


def new_issues_in(content: Content) -> list[NewIssue]:
    """The issues that `content` links to and that have no id yet."""
    links = (content.parent or 0, *content.blocked_by)
    return [NewIssue.from_link(link) for link in links if link < 0]


def with_ids(content: Content, results: Sequence[State | None] | Mapping[int, State]) -> Content:
    """`content` with each `NewIssue.link` replaced by the id that the issue got.

    `results` has the states that the edits left, by their place, as `Outcome.results` does. A link
    to an issue that was not created stays as it is.
    """
    ids = {}
    for new in new_issues_in(content):
        with suppress(LookupError):
            if isinstance(created := results[new.index], Issue):
                ids[new.link] = created.id
    if not ids:
        return content
    return replace(
        content,
        parent=content.parent and ids.get(content.parent, content.parent),
        blocked_by=tuple(dict.fromkeys(ids.get(link, link) for link in content.blocked_by)),
    )


class CreateComment(Struct, frozen=True, tag=True, omit_defaults=True):
    """An edit that adds a comment to an issue."""

    issue: int | NewIssue  # The id of the issue, unless this submission creates it.
    body: str  # The text of the new comment.
    visibility: str | None = None  # Who may read it. None leaves that to the tracker.

    @classmethod
    def from_content(cls, issue: int | NewIssue, content: Content) -> Self:
        return cls(issue, content.body, content.custom.get(VISIBILITY))

    @property
    def content(self) -> Content:
        return comment_content(self.body, self.visibility)


class UpdateComment(Struct, frozen=True, tag=True, omit_defaults=True):
    """An edit that replaces the text of a comment."""

    base: Comment  # The version that the writer started from.
    body: str  # The whole text after the edit.
    visibility: str | None = None  # Who may read it from now on. None leaves that as it is.

    @classmethod
    def from_content(cls, base: Comment, content: Content) -> Self:
        visibility = content.custom.get(VISIBILITY)
        return cls(base, content.body, None if visibility == base.visibility else visibility)

    @property
    def content(self) -> Content:
        return comment_content(self.body, self.visibility or self.base.visibility)


class DeleteComment(Struct, frozen=True, tag=True):
    """An edit that deletes a comment."""

    base: Comment  # The version that the writer saw last.


Edit = CreateIssue | UpdateIssue | DeleteIssue | CreateComment | UpdateComment | DeleteComment


class Submission(Struct, frozen=True):
    """Edits to apply together, at most one for each issue or comment.

    A comment or a link may name an issue that an earlier edit creates: see `NewIssue`. A link may
    also name a later one, which a tracker with no transactions refuses before it writes anything.
    """

    key: str  # The idempotency key: random, and never used for a second call of `apply`.
    edits: tuple[Edit, ...]  # In the order in which they are applied.
    position: Position = Position()  # Lets the tracker notice bases from a replaced store.
    author: str | None = None  # Who wrote the edits, such as the author of a commit.
    message: str | None = None  # Why they were made, such as a commit message.


class Step(Struct, frozen=True):
    """A journal record of how far `apply` has got, on a tracker that has no transactions.

    A step is recorded before each edit is sent, and another once the edit is answered.
    """

    index: int  # The place of the edit in `Submission.edits`.
    result: State | None = None  # The state that the edit left; None until it is applied.
    note: str = ""  # What the tracker needs to find out later whether the edit arrived.


class Problem(Struct, frozen=True):
    """A reason why the tracker refuses an edit, or did not store all of it."""

    index: int | None  # The place of the edit in `Submission.edits`; None if it is about no edit.
    message: str  # The cause and the next step, for the user to read.


def visibility_problems(edits: Sequence[Edit]) -> list[Problem]:
    """A problem for each comment that asks to be hidden, on a tracker that hides none."""
    message = (
        f'this tracker cannot honour "{VISIBILITY}", since all who see an issue see its comments; '
        "remove that line only if they may read the comment"
    )
    return [
        Problem(index, message)
        for index, edit in enumerate(edits)
        if isinstance(edit, CreateComment | UpdateComment) and edit.visibility not in (None, PUBLIC)
    ]


class Stale(Struct, frozen=True):
    """A report that an edit's base is no longer the current state of its issue or comment."""

    index: int  # The place of the edit in `Submission.edits`.
    current: State  # What the tracker has now.
    changed_by: str | None = None  # Who made that state, if the tracker says.


class Outcome(Struct, frozen=True):
    """What became of each edit in a submission."""

    results: tuple[State | None, ...]  # The state that each edit left; None if it was not applied.
    receipt: str | None = None  # For `Position.receipt`, if the tracker gives one.
    dropped: tuple[Problem, ...] = ()  # Each field in which a result differs from what was sent.


class Tracker(Protocol):
    """One project on one tracker. Calls may overlap, and any of them may be cancelled."""

    async def describe(self) -> TrackerInfo:
        """What the tracker can do. Asked once, then remembered."""

    async def access(self) -> Access:
        """Check the project and the credentials. Raises if the project cannot even be read."""

    async def read(self, position: Position, local: LocalState, *, wait: float = 0) -> Page:
        """The next changes after `position`; with no cursor, the first page of everything.

        Apply the page to `local` before reading on. A live tracker with nothing new waits up to
        `wait` seconds. Raises `StoreReplaced` if the position is not in the tracker's history.
        """

    async def get(self, issue_id: int, local: LocalState) -> Sequence[State]:
        """One issue as it is now, followed by its comments and a `Gone` for each that was deleted.

        For an issue that does not exist, a single `Gone`.
        """

    async def comments(self, issue_id: int) -> Sequence[Comment]:
        """All comments that an issue has now, whatever the filter. Empty if the issue is gone."""

    async def issues(self, ids: Collection[int]) -> Sequence[Issue]:
        """Those of these issues that exist, as they are now, in as few requests as can be."""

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

    async def ready(
        self, labels: Sequence[str], after: str | None, free_for: str | None = None
    ) -> ReadyPage | None:
        """The ready issues with these labels, by the rules in `reposix.readiness`.

        None if the tracker cannot list them, so that the caller must read the project. With
        `free_for`, it may leave out the unstarted issues that are assigned to anyone else.
        """
