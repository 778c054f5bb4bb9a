"""A `Tracker` over a service that cannot make a write depend on a version.

Each issue is read again just before it is written, and compared with the base by content.
"""

import re
from abc import abstractmethod
from collections.abc import Awaitable, Callable, Collection, Sequence
from functools import partial

from reposix.errors import Conflict, Refused
from reposix.issue import SET_FIELDS, Comment, Content, Gone, Issue, State, diff, with_lf_endings
from reposix.terminal import one_of, printable
from reposix.tracker import (
    Access,
    CreateComment,
    CreateIssue,
    DeleteComment,
    DeleteIssue,
    Edit,
    LocalState,
    Page,
    Position,
    Problem,
    Stale,
    TrackerInfo,
    UpdateComment,
    UpdateIssue,
)
from reposix.trackers.http import WriteGuard
from reposix.trackers.polled.fields import adapted, read_only_problems
from reposix.trackers.polled.reader import PolledReader
from reposix.trackers.polled.versions import next_state
from reposix.trackers.stepwise import StepwiseTracker, after_a_write, differing_fields
from reposix.waits import first_read

# One request of an update. It returns the issue if the answer contains the whole issue.
UpdateRequest = Callable[[], Awaitable[Issue | None]]


class PolledTracker(StepwiseTracker):
    """A base for trackers without conditional writes. Subclasses supply each write's requests."""

    # The custom fields that only the service sets. An edit that changes one is refused.
    _read_only_fields: tuple[str, ...] = ()

    def __init__(self, reader: PolledReader) -> None:
        self._reader = reader
        self._highest: int | None = None

    @abstractmethod
    async def describe(self) -> TrackerInfo: ...

    @abstractmethod
    async def access(self) -> Access: ...

    async def _own_name(self) -> str | None:
        """The author name that the service gives to our writes; None if it does not say."""
        return (await self.access()).name

    async def _highest_id(self) -> int:
        """The id of the newest issue, even if no listing shows that issue yet.

        If the id were too low, an older issue with the same title could be mistaken for a creation
        whose answer was lost. Override this if the service can tell without listing every issue.
        """
        return max((issue.id for issue, _ in await self._issues_above(0)), default=0)

    @abstractmethod
    async def _issues_above(self, floor: int) -> Sequence[tuple[Issue, str | None]]:
        """Every issue with an id above `floor`, each with its creator. None may be left out."""

    @abstractmethod
    async def _create(self, content: Content, note: str) -> Issue:
        """Create the issue with one request. `_after_creation` supplies what that leaves out.

        `note` is the `_creation_note`, which a service that takes ids from its clients can send.
        """

    @abstractmethod
    async def _update_requests(
        self, current: Issue, content: Content, guard: WriteGuard
    ) -> Sequence[UpdateRequest]:
        """The requests that turn `current` into `content`, in order."""

    @abstractmethod
    async def _delete(self, base: Issue | Comment, guard: WriteGuard) -> None: ...

    @abstractmethod
    async def _add_comment(self, issue_id: int, edit: CreateComment, note: str) -> Comment: ...

    @abstractmethod
    async def _edit_comment(self, edit: UpdateComment, guard: WriteGuard) -> Comment: ...

    async def read(self, position: Position, local: LocalState, *, wait: float = 0) -> Page:
        with first_read(position.cursor is None):
            info = await self.describe() if self._reader.filter.selects else None
        return await self._reader.read(position, local, info)

    async def get(self, issue_id: int, local: LocalState) -> Sequence[State]:
        return await self._reader.get(issue_id, local)

    async def comments(self, issue_id: int) -> Sequence[Comment]:
        return await self._reader.comments(issue_id) or ()

    async def issues(self, ids: Collection[int]) -> Sequence[Issue]:
        """Override this if the service can give several issues in one request."""
        return [issue for number in sorted(ids) if (issue := await self._reader.issue(number))]

    async def search(self, words: str) -> Sequence[int]:
        raise Refused([Problem(None, "this tracker is not searched remotely; use grep")])

    async def _current(self, edit: Edit) -> State | None:
        if isinstance(edit, CreateIssue):
            return None
        if isinstance(edit, CreateComment):
            assert isinstance(edit.issue, int)
            return await self._reader.issue(edit.issue) or Gone(edit.issue, None, 0)
        base, state_after = edit.base, self._reader.state_after
        if isinstance(base, Issue):
            issue = await self._reader.issue(base.id)
            return state_after(base, issue) if issue else Gone(base.id, None, base.version)
        comments = await self._reader.comments(base.issue_id) or ()
        comment = next((comment for comment in comments if comment.id == base.id), None)
        return state_after(base, comment) if comment else Gone(base.issue_id, base.id, base.version)

    def _adapted(self, edit: Edit, current: State | None) -> Edit:
        return adapted(edit, current, self._read_only_fields, self._reader.old_fields)

    def _shared_problems(self, edit: Edit) -> Sequence[str]:
        return read_only_problems(edit, self._read_only_fields)

    def _is_stale(self, edit: Edit, current: State) -> bool:
        """Whether someone else has changed the edit's issue or comment since its base.

        An issue that holds part of this very edit is not stale, since an earlier try may have left
        it so. An issue that holds all of the edit is stale: `recover` would have found our own
        write, so someone else made the same edit, and of two agents that claim an issue only one
        may succeed.
        """
        if isinstance(edit, UpdateIssue | DeleteIssue) and isinstance(current, Issue):
            wanted = edit.content if isinstance(edit, UpdateIssue) else edit.base.content
            is_another = current.created_at != edit.base.created_at
            return is_another or not self._is_partly_applied(
                edit.base.content, current.content, wanted
            )
        return super()._is_stale(edit, current)

    def _is_partly_applied(self, base: Content, now: Content, wanted: Content) -> bool:
        """Whether `now` is `base` with none or some, but not all, of the changes in `wanted`."""
        foreign = set(differing_fields(base, now))
        if foreign and not self._differing_fields(now, wanted):
            return False
        for name in SET_FIELDS:
            before, held, after = (set(getattr(one, name)) for one in (base, now, wanted))
            if before & after <= held <= before | after:
                foreign.discard(name)
        asked = set(diff(base, wanted))
        return foreign <= asked and foreign.isdisjoint(self._differing_fields(now, wanted))

    async def _write(self, edit: Edit, current: State | None, note: str = "") -> State:
        guard = partial(self._check_current, edit)
        match edit:
            case CreateIssue(content):
                return await self._create(content, note)
            case CreateComment(issue_id):
                assert isinstance(issue_id, int)
                return await self._add_comment(issue_id, edit, note)
            case UpdateIssue(_, content):
                assert isinstance(current, Issue)
                return await self._update(
                    current, await self._update_requests(current, content, guard)
                )
            case UpdateComment(base):
                return next_state(base, await self._edit_comment(edit, guard))
            case DeleteIssue(issue):
                await self._delete(issue, guard)
                return Gone(issue.id, None, issue.version)
            case DeleteComment(base):
                await self._delete(base, guard)
                return Gone(base.issue_id, base.id, base.version)

    async def _check_current(self, edit: Edit) -> None:
        """Raise `Conflict` if the edit has become stale, as it may during a long wait."""
        current = await self._current(edit)
        if current and self._is_stale(self._adapted(edit, current), current):
            raise Conflict([Stale(0, current)])

    async def _update(self, current: Issue, writes: Sequence[UpdateRequest]) -> Issue:
        result: Issue | None = current
        for index, write in enumerate(writes):
            with after_a_write(index > 0):
                result = await write()
        with after_a_write():
            return next_state(current, result or await self._read_after_write(current.id))

    async def _read_after_write(self, issue_id: int) -> Issue:
        if (issue := await self._reader.issue(issue_id)) is None:
            raise Conflict([Stale(0, Gone(issue_id, None, 0))])
        return issue

    async def _creation_note(self, edit: Edit, done: Sequence[State]) -> str:
        """An id below the one that the new issue or comment will get, since ids only grow."""
        if isinstance(edit, CreateComment):
            assert isinstance(edit.issue, int)
            comments = await self._reader.comments(edit.issue) or ()
            return str(max((comment.id for comment in comments), default=0))
        if self._highest is None or not done:
            self._highest = await self._highest_id()
        return str(max([self._highest, *(state.id for state in done if isinstance(state, Issue))]))

    async def _find_created(self, edit: CreateIssue | CreateComment, note: str) -> State | None:
        me = await self._own_name()
        if isinstance(edit, CreateComment):
            assert isinstance(edit.issue, int)
            for comment in await self._reader.comments(edit.issue) or ():
                is_new = comment.id > int(note) and me in (None, comment.author)
                if is_new and _is_same_text(comment.body, edit.body):
                    return comment
            return None
        for issue, creator in await self._issues_above(int(note)):
            # If someone has edited the issue since, only its title can be compared.
            is_edited = issue.updated_at != issue.created_at
            if (
                me in (None, creator)
                and issue.content.title.split() == edit.content.title.split()
                and (is_edited or _is_same_text(issue.content.body, edit.content.body))
            ):
                return issue
        return None


def _is_same_text(left: str, right: str) -> bool:
    """Whether two texts are the same, allowing for a service that trims or rewrites markup.

    Texts of three or more words are compared by their words. In shorter texts, punctuation counts
    too.
    """
    words = re.findall(r"\w+", left)
    is_rewritten = len(words) > 2 and words == re.findall(r"\w+", right)
    return is_rewritten or with_lf_endings(left).strip() == with_lf_endings(right).strip()


def without_result(send: Callable[..., Awaitable[object]], *arguments: object) -> UpdateRequest:
    """An `UpdateRequest` for a call whose answer does not contain the issue."""

    async def write() -> None:
        await send(*arguments)

    return write


def length_problems(name: str, text: str, limit: int) -> list[str]:
    if len(text) <= limit:
        return []
    return [f"{name} has {len(text):,} characters, and the tracker takes {limit:,}; shorten it"]


def unknown_value_message(what: str, name: object, choices: Sequence[str]) -> str:
    advice = f"use {one_of(choices[:20])}" if choices else "the tracker has none"
    return f'unknown {what} "{printable(str(name), 60)}"; {advice}'


def unsupported_field_problems(content: Content, fields: Sequence[str]) -> list[str]:
    return [
        f'this tracker cannot store the field "{printable(name, 60)}", only {one_of(fields)}; '
        "remove it, or move it into the body"
        for name in content.custom
        if name not in fields
    ]
