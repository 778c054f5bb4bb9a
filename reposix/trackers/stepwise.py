"""`check`, `apply` and `recover` for trackers that have no transactions.

Everything is checked first. Then the edits go one by one, each recorded before it is sent and
after it is answered, so that at most one is ever in doubt.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from msgspec.structs import replace

from reposix.errors import Conflict, Interrupted, Refused, TrackerError
from reposix.issue import (
    PUBLIC,
    SET_FIELDS,
    Comment,
    Content,
    Gone,
    Issue,
    State,
    diff,
    with_lf_endings,
)
from reposix.terminal import printable
from reposix.tracker import (
    CreateComment,
    CreateIssue,
    DeleteComment,
    DeleteIssue,
    Edit,
    NewIssue,
    Outcome,
    Problem,
    ReadyPage,
    Stale,
    Step,
    Submission,
    UpdateComment,
    UpdateIssue,
    new_issues_in,
    visibility_problems,
    with_ids,
)

# Values of `Step.note`, which front ends store in their journals.
# The tracker refused the edit, so it is certain that the edit was not applied.
_REFUSED = "refused"
# The issue was created, and may still lack the fields that need a second request.
_UNFINISHED = "unfinished"


class StepwiseTracker(ABC):
    """A base for trackers that apply one edit at a time. Subclasses read and write single items."""

    # Whether the tracker itself refuses a write to a base that is not current.
    _has_conditional_writes = False
    # Whether a comment can be hidden from some of those who see its issue.
    _can_hide_comments = False

    @abstractmethod
    async def _current(self, edit: Edit) -> State | None:
        """Read the issue or comment that an edit is about. None if there is nothing to read."""

    @abstractmethod
    async def _problems(self, edit: Edit, current: State | None) -> Sequence[str]:
        """Why the tracker would refuse the edit or drop part of it, found without writing.

        A negative link stands for an issue that an earlier edit will create. `_write` gets its id.
        """

    @abstractmethod
    async def _creation_note(self, edit: Edit, done: Sequence[State]) -> str:
        """A note to journal before a creation is sent, in case its answer is lost.

        `_find_created` uses the note to tell the new item from older items, and from those in
        `done`.
        """

    @abstractmethod
    async def _write(self, edit: Edit, current: State | None, note: str = "") -> State:
        """Apply one edit. Raises `Interrupted` if all or part of it may have been applied.

        A creation comes with its `_creation_note`.
        """

    @abstractmethod
    async def _find_created(self, edit: CreateIssue | CreateComment, note: str) -> State | None:
        """Look for the item of a creation whose answer was lost. None if it never arrived."""

    async def _after_creation(self, edit: CreateIssue, created: Issue) -> Content:
        """The content that a new issue still needs an update to reach, such as its links."""
        return created.content

    def _adapted(self, edit: Edit, current: State | None) -> Edit:
        """The edit without what only looks like a change, such as a missing read-only field."""
        return edit

    def _shared_problems(self, edit: Edit) -> Sequence[str]:
        """The refusals that a base class finds for its subclasses, in place of `_problems`."""
        return ()

    def _is_intermediate_state(self, edit: UpdateIssue, current: Issue) -> bool:
        """Whether `_write` passes through this state, so that it is not someone else's change."""
        return False

    def _differing_fields(self, held: Content, sent: Content) -> list[str]:
        """The fields in which the tracker's content differs from what was sent."""
        return differing_fields(held, sent)

    async def _read_targets(self, edits: Sequence[Edit]) -> Sequence[State | None]:
        return [None if _is_on_new_issue(edit) else await self._current(edit) for edit in edits]

    def _is_stale(self, edit: Edit, current: State) -> bool:
        """Whether the edit's base is out of date.

        This compares content, because a version or an update time can change while the content does
        not, and the other way round.
        """
        if isinstance(edit, UpdateIssue | DeleteIssue) and isinstance(current, Issue):
            is_another = current.created_at != edit.base.created_at
            return is_another or bool(diff(edit.base.content, current.content))
        if isinstance(edit, UpdateComment | DeleteComment) and isinstance(current, Comment):
            # What was written for a few readers must not go to others unseen.
            has_other_readers = edit.base.visibility not in (None, current.visibility)
            is_edited = with_lf_endings(edit.base.body) != with_lf_endings(current.body)
            return has_other_readers or is_edited
        return isinstance(current, Gone)

    async def ready(
        self, labels: Sequence[str], after: str | None, free_for: str | None = None
    ) -> ReadyPage | None:
        return None

    async def check(self, submission: Submission) -> None:
        await self._check_edits(submission.edits)

    async def _check_edits(self, edits: Sequence[Edit]) -> Sequence[State | None]:
        """Raise `Conflict` or `Refused` if any edit would fail, or return the current states."""
        if unresolvable := _unresolvable_links(edits):
            raise Refused(unresolvable)
        if not self._can_hide_comments and (unhidden := visibility_problems(edits)):
            raise Refused(unhidden)
        targets = await self._read_targets(edits)
        pairs = list(enumerate(zip(map(self._adapted, edits, targets), targets, strict=True)))
        if stale := [
            Stale(i, now) for i, (edit, now) in pairs if now and self._is_stale(edit, now)
        ]:
            raise Conflict(stale)
        problems = [
            Problem(index, message)
            for index, (edit, now) in pairs
            for message in self._shared_problems(edit) or await self._problems(edit, now)
        ]
        if problems:
            raise Refused(problems)
        return targets

    async def apply(self, submission: Submission, record: Callable[[Step], None]) -> Outcome:
        targets = await self._check_edits(submission.edits)
        done: list[State] = []
        for index, (planned, current) in enumerate(zip(submission.edits, targets, strict=True)):
            edit = _with_ids(planned, dict(enumerate(done)))
            try:
                if len(targets) > 1 and not self._has_conditional_writes:
                    current = await self._current(edit)
                    if current and self._is_stale(self._adapted(edit, current), current):
                        raise Conflict([Stale(index, current)])
                edit = self._adapted(edit, current)
                done.append(await self._apply_step(index, edit, current, done, record))
            except Interrupted as error:
                raise Interrupted(_with_index(index, error.cause)) from error
            except TrackerError as error:
                cause = _with_index(index, error)
                raise (Interrupted(cause) if done else cause) from error.__cause__
        return self._outcome(submission, dict(enumerate(done)))

    async def _apply_step(
        self,
        index: int,
        edit: Edit,
        current: State | None,
        done: Sequence[State],
        record: Callable[[Step], None],
    ) -> State:
        creates = isinstance(edit, CreateIssue | CreateComment)
        note = await self._creation_note(edit, done) if creates else ""
        record(Step(index, note=note))
        try:
            result = await self._write(edit, current, note)
        except Interrupted:
            raise
        except TrackerError:
            record(Step(index, note=_REFUSED))
            raise
        if isinstance(edit, CreateIssue) and isinstance(result, Issue):
            record(Step(index, result, _UNFINISHED))
            with after_a_write():
                if diff(result.content, rest := await self._after_creation(edit, result)):
                    result = await self._write(UpdateIssue(result, rest), result)
        record(Step(index, result))
        return result

    async def recover(self, submission: Submission, steps: Sequence[Step]) -> Outcome:
        results = {step.index: step.result for step in steps if step.result is not None}
        if not steps or (last := steps[-1]).note == _REFUSED:
            return self._outcome(submission, results)
        edit = _with_ids(submission.edits[last.index], results)
        found: State | None = None
        if isinstance(last.result, Issue) and last.note == _UNFINISHED:
            now = await self._current(UpdateIssue(last.result, last.result.content))
            found = now if isinstance(now, Issue) else None
        elif last.result is None and isinstance(edit, CreateIssue | CreateComment):
            found = await self._find_created(edit, last.note)
        elif last.result is None:
            current = await self._current(edit)
            found = self._if_applied(self._adapted(edit, current), current)
        if found is None:
            return self._outcome(submission, results)
        return self._outcome(submission, results | {last.index: found}, cut_short=last.index)

    def _if_applied(self, edit: Edit, current: State | None) -> State | None:
        """`current` if it shows that an update or delete in doubt was applied; otherwise None.

        An update counts only if the tracker holds all that it asked for. Otherwise the next try
        finishes the update, or meets a conflict whose merge keeps both sides.
        """
        if isinstance(edit, UpdateIssue) and isinstance(current, Issue):
            is_whole = not self._differing_fields(current.content, edit.content)
            return current if is_whole or self._is_intermediate_state(edit, current) else None
        if isinstance(edit, UpdateComment) and isinstance(current, Comment):
            has_readers = edit.visibility in (None, current.visibility or PUBLIC)
            has_text = with_lf_endings(edit.body) == with_lf_endings(current.body)
            return current if has_readers and has_text else None
        is_delete = isinstance(edit, DeleteIssue | DeleteComment)
        return current if is_delete and isinstance(current, Gone) else None

    def _outcome(
        self, submission: Submission, results: Mapping[int, State], cut_short: int | None = None
    ) -> Outcome:
        dropped = [
            Problem(
                index,
                f'the write was cut short, and "{printable(name, 60)}" is not as it was sent'
                if index == cut_short
                else f'the tracker did not keep "{printable(name, 60)}" as it was sent',
            )
            for index, result in results.items()
            for name in self._dropped(_with_ids(submission.edits[index], results), result)
        ]
        ordered = tuple(results.get(index) for index in range(len(submission.edits)))
        return Outcome(ordered, dropped=tuple(dropped))

    def _dropped(self, edit: Edit, result: State) -> list[str]:
        """The fields that an edit changed and that its result does not hold as they were sent."""
        edit = self._adapted(edit, result)
        if not (isinstance(edit, CreateIssue | UpdateIssue) and isinstance(result, Issue)):
            return []
        base = edit.base.content if isinstance(edit, UpdateIssue) else Content("", status="")
        lost = self._differing_fields(result.content, edit.content)
        return [name for name in diff(base, edit.content) if name in lost]


def differing_fields(left: Content, right: Content) -> list[str]:
    """The names of the fields that differ, where the order within a set does not count."""
    return [
        name
        for name in diff(left, right)
        if name not in SET_FIELDS or set(getattr(left, name)) != set(getattr(right, name))
    ]


@contextmanager
def after_a_write(wrote: bool = True) -> Iterator[None]:
    """Turn any tracker error into `Interrupted`, because part of an edit is already written.

    Other errors promise that nothing was applied. With `wrote=False`, errors pass through
    unchanged.
    """
    try:
        yield
    except TrackerError as error:
        if isinstance(error, Interrupted) or not wrote:
            raise
        raise Interrupted(error) from error


def _is_on_new_issue(edit: Edit) -> bool:
    return isinstance(edit, CreateComment) and isinstance(edit.issue, NewIssue)


def _unresolvable_links(edits: Sequence[Edit]) -> list[Problem]:
    """A problem for each link to a new issue that would not exist when the link is written."""
    cause = "this tracker creates issues one at a time, and cannot link to one that comes later"
    return [
        Problem(index, f"{cause}; {step}")
        for index in range(len(edits))
        if (step := links_to_postpone(edits, index, first=index))
    ]


def links_to_postpone(edits: Sequence[Edit], index: int, first: int = 0) -> str | None:
    """Advice to leave out the links of edit `index` to issues created by edit `first` or later.

    None if it has no such link. A link to an edit that creates no issue always counts.
    """
    edit = edits[index]
    if not isinstance(edit, CreateIssue | UpdateIssue) or not new_issues_in(edit.content):
        return None
    fields = {"parent": [edit.content.parent or 0], "blocked_by": edit.content.blocked_by}
    parts = []
    for field, links in fields.items():
        names = []
        for place in (NewIssue.from_link(link).index for link in links if link < 0):
            target = edits[place] if place < len(edits) else None
            if not isinstance(target, CreateIssue):
                names.append("the issue that is not created")
            elif place >= first:
                names.append(f'"{printable(target.content.title, 60)}"')
        if names:
            parts.append(f"{', '.join(names)} out of {field}")
    if not parts:
        return None
    return f"leave {' and '.join(parts)} for now, and add what you left out in a second push"


def _with_ids(edit: Edit, results: Mapping[int, State]) -> Edit:
    """The edit with each reference to a new issue replaced by the id that the issue got."""
    if isinstance(edit, CreateIssue | UpdateIssue):
        return replace(edit, content=with_ids(edit.content, results))
    if isinstance(edit, CreateComment) and isinstance(edit.issue, NewIssue):
        created = results[edit.issue.index]
        assert isinstance(created, Issue)
        return replace(edit, issue=created.id)
    return edit


def _with_index(index: int, error: TrackerError) -> TrackerError:
    """The error with its problems or stale edits pointing at the edit `index`."""
    if isinstance(error, Conflict):
        return Conflict([replace(stale, index=index) for stale in error.stale])
    if isinstance(error, Refused):
        return Refused([replace(problem, index=index) for problem in error.problems])
    return error
