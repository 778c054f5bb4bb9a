"""`check`, `apply` and `recover` for trackers that have no transactions.

Everything is checked first. Then the edits go one by one, each recorded before it is sent and
after it is answered, so that at most one is ever in doubt.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

from msgspec.structs import replace

from reposix.errors import Conflict, Interrupted, Refused, TrackerError
from reposix.issue import Comment, Gone, Issue, State, diff, shown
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
    Stale,
    Step,
    Submission,
    UpdateComment,
    UpdateIssue,
)

# The note of a step that the tracker answered with a refusal, so that it is in no doubt.
_REFUSED = "refused"


class Stepwise(ABC):
    # Whether the tracker itself refuses a write to a base that is not current.
    _conditional = False

    @abstractmethod
    async def _current(self, edit: Edit) -> State | None:
        """What the edit is about, read afresh; None if it creates and there is nothing to read."""

    @abstractmethod
    async def _problems(self, edit: Edit, current: State | None) -> Sequence[str]:
        """Why the tracker would refuse the edit or drop part of it, found without writing."""

    @abstractmethod
    async def _note(self, edit: Edit, done: Sequence[State]) -> str:
        """What `_find_created` will need to tell this creation from older ones and from `done`."""

    @abstractmethod
    async def _write(self, edit: Edit, current: State | None) -> State:
        """Apply one edit. Raises `Interrupted` if all or part of it may have been applied."""

    @abstractmethod
    async def _find_created(self, edit: CreateIssue | CreateComment, note: str) -> State | None:
        """What a creation whose answer was lost made, if it arrived."""

    async def _read_targets(self, edits: Sequence[Edit]) -> Sequence[State | None]:
        return [None if _is_on_new_issue(edit) else await self._current(edit) for edit in edits]

    def _is_stale(self, edit: Edit, current: State) -> bool:
        """Judged by content, since a version or a time may move without it, or fail to."""
        if isinstance(edit, UpdateIssue | DeleteIssue) and isinstance(current, Issue):
            is_another = current.created_at != edit.base.created_at
            return is_another or bool(diff(edit.base.content, current.content))
        if isinstance(edit, UpdateComment | DeleteComment) and isinstance(current, Comment):
            return shown(edit.base.body) != shown(current.body)
        return isinstance(current, Gone)

    async def check(self, submission: Submission) -> None:
        await self._checked(submission.edits)

    async def _checked(self, edits: Sequence[Edit]) -> Sequence[State | None]:
        targets = await self._read_targets(edits)
        pairs = list(enumerate(zip(edits, targets, strict=True)))
        if stale := [
            Stale(i, now) for i, (edit, now) in pairs if now and self._is_stale(edit, now)
        ]:
            raise Conflict(stale)
        problems = [
            Problem(index, message)
            for index, (edit, now) in pairs
            for message in await self._problems(edit, now)
        ]
        if problems:
            raise Refused(problems)
        return targets

    async def apply(self, submission: Submission, record: Callable[[Step], None]) -> Outcome:
        targets = await self._checked(submission.edits)
        done: list[State] = []
        for index, (planned, current) in enumerate(zip(submission.edits, targets, strict=True)):
            edit = _resolved(planned, dict(enumerate(done)))
            try:
                if index and not self._conditional:
                    current = await self._current(edit)
                    if current and self._is_stale(edit, current):
                        raise Conflict([Stale(index, current)])
                done.append(await self._step(index, edit, current, done, record))
            except Interrupted:
                raise
            except TrackerError as error:
                cause = _about(index, error)
                raise (Interrupted(cause) if done else cause) from error.__cause__
        return _outcome(submission, dict(enumerate(done)))

    async def _step(
        self,
        index: int,
        edit: Edit,
        current: State | None,
        done: Sequence[State],
        record: Callable[[Step], None],
    ) -> State:
        creates = isinstance(edit, CreateIssue | CreateComment)
        record(Step(index, note=await self._note(edit, done) if creates else ""))
        try:
            result = await self._write(edit, current)
        except Interrupted:
            raise
        except TrackerError:
            record(Step(index, note=_REFUSED))
            raise
        record(Step(index, result))
        return result

    async def recover(self, submission: Submission, steps: Sequence[Step]) -> Outcome:
        results = {step.index: step.result for step in steps if step.result is not None}
        if steps and (last := steps[-1]).result is None and last.note != _REFUSED:
            edit = _resolved(submission.edits[last.index], results)
            if isinstance(edit, CreateIssue | CreateComment):
                found = await self._find_created(edit, last.note)
            else:
                found = _if_applied(edit, await self._current(edit))
            if found is not None:
                results[last.index] = found
        return _outcome(submission, results)


def _is_on_new_issue(edit: Edit) -> bool:
    return isinstance(edit, CreateComment) and isinstance(edit.issue, NewIssue)


def _resolved(edit: Edit, results: Mapping[int, State]) -> Edit:
    if isinstance(edit, CreateComment) and isinstance(edit.issue, NewIssue):
        created = results[edit.issue.index]
        assert isinstance(created, Issue)
        return replace(edit, issue=created.id)
    return edit


def _if_applied(edit: Edit, current: State | None) -> State | None:
    """An update counts only if the tracker holds exactly what it asked for.

    Otherwise the next try meets a conflict, and the merge keeps both sides.
    """
    if isinstance(edit, UpdateIssue) and isinstance(current, Issue):
        return None if diff(edit.content, current.content) else current
    if isinstance(edit, UpdateComment) and isinstance(current, Comment):
        return current if shown(edit.body) == shown(current.body) else None
    is_delete = isinstance(edit, DeleteIssue | DeleteComment)
    return current if is_delete and isinstance(current, Gone) else None


def _about(index: int, error: TrackerError) -> TrackerError:
    if isinstance(error, Conflict):
        return Conflict([replace(stale, index=index) for stale in error.stale])
    if isinstance(error, Refused):
        return Refused([replace(problem, index=index) for problem in error.problems])
    return error


def _outcome(submission: Submission, results: Mapping[int, State]) -> Outcome:
    dropped = [
        Problem(index, f'the tracker did not keep "{printable(name, 60)}" as it was sent')
        for index, result in results.items()
        for name in _dropped(submission.edits[index], result)
    ]
    ordered = tuple(results.get(index) for index in range(len(submission.edits)))
    return Outcome(ordered, dropped=tuple(dropped))


def _dropped(edit: Edit, result: State) -> list[str]:
    if not (isinstance(edit, CreateIssue | UpdateIssue) and isinstance(result, Issue)):
        return []
    differing = diff(result.content, edit.content)
    for name in ("labels", "blocked_by"):
        if set(getattr(result.content, name)) == set(getattr(edit.content, name)):
            differing.pop(name, None)
    if isinstance(edit, UpdateIssue):
        return [name for name in diff(edit.base.content, edit.content) if name in differing]
    return [name for name, sent in differing.items() if sent not in (None, [], "")]
