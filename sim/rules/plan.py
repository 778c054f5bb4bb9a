"""What the rules are given, and what they decide."""

from collections.abc import Collection, Mapping, Sequence
from typing import Generic, Protocol, TypeVar

from msgspec import Struct

from reposix.issue import LINK_FIELDS, SET_FIELDS, Comment, Issue, Key, State, key_of
from reposix.terminal import count
from reposix.wire import RefusedOperation
from sim.errors import ApiError

ItemT = TypeVar("ItemT", Issue, Comment)
Workflow = Mapping[str, Sequence[str]]


class WriteMetadata(Struct, frozen=True):
    """Who makes a write, when and why. The change log stores it with each change."""

    agent: str  # The caller, as the audit log names it.
    author: str  # The person or program on whose behalf it writes, such as a commit's author.
    at: str  # The time of the write, in RFC 3339.
    message: str | None = None  # Such as a commit message.
    verified: bool = False  # A token vouches for `agent`. `author` is always a claim.


class Stored(Struct, Generic[ItemT], frozen=True):
    """An issue or comment as the store holds it. A deleted one keeps its last state."""

    state: ItemT
    deleted: bool
    changed_by: str  # The author of its last change.


class LinkRow(Struct, frozen=True):
    """A link from issue `source` to issue `target`, through one of `LINK_FIELDS`."""

    field: str
    source: int
    target: int


class ProjectReader(Protocol):
    """What the rules can ask about one project, as it is before the write."""

    @property
    def workflow(self) -> Workflow | None: ...

    @property
    def last_issue_id(self) -> int: ...

    def issues(self, ids: Collection[int]) -> dict[int, Stored[Issue]]: ...

    def comments(self, keys: Collection[tuple[int, int]]) -> dict[tuple[int, int], Stored[Comment]]:
        """By issue id and comment id."""

    def comments_on(self, issue_id: int) -> list[Comment]: ...

    def last_comment_ids(self, issue_ids: Collection[int]) -> dict[int, int]: ...

    def links_to(self, ids: Collection[int]) -> list[LinkRow]: ...

    def links_reachable(self, field: str, ids: Collection[int]) -> list[LinkRow]:
        """Every link on a path that starts at one of `ids`."""


class PlannedChange(Struct, frozen=True):
    """One new state that a write will store. It becomes one entry in the change log."""

    action: str  # created, imported, updated, deleted or restored
    state: State
    before: Issue | Comment | None = None  # For an update or a deletion.

    @property
    def key(self) -> Key:
        return key_of(self.state)


def targets_of(state: State | None, field: str) -> set[int]:
    """The ids that one link field of an issue holds."""
    if not isinstance(state, Issue):
        return set()
    value = getattr(state.content, field)
    return set(value) if field in SET_FIELDS else {value} - {None}


def links_of(state: State | None) -> set[LinkRow]:
    if not isinstance(state, Issue):
        return set()
    return {
        LinkRow(field, state.id, to) for field in LINK_FIELDS for to in targets_of(state, field)
    }


def raise_problems(problems: Sequence[tuple[int | None, ApiError]]) -> None:
    """If there is any problem, raise the first, with all of them in its details."""
    if not problems:
        return
    ordered = sorted(problems, key=lambda problem: problem[0] or 0)
    first = ordered[0][1]
    more = f" (and {count(len(ordered) - 1, 'more problem')})" if len(ordered) > 1 else ""
    listed = [RefusedOperation(index, error.message) for index, error in ordered]
    raise ApiError(first.status, first.kind, first.message + more, **first.details, problems=listed)
