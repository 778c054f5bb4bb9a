"""The simulator's whole API as a `Tracker`: a change log to follow, and atomic batches."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import httpx
import msgspec

from reposix import wire
from reposix.errors import Conflict, Refused
from reposix.issue import Comment, Issue, Patch, State, diff, fields_of
from reposix.terminal import printable
from reposix.tracker import (
    Access,
    CreateComment,
    CreateIssue,
    DeleteIssue,
    Edit,
    LocalState,
    NewIssue,
    Outcome,
    Page,
    Position,
    Problem,
    ReadyPage,
    Stale,
    Step,
    Submission,
    TrackerInfo,
    UpdateComment,
    UpdateIssue,
    visibility_problems,
)
from reposix.trackers.http import READ_TIMEOUT_SECONDS, decode
from reposix.trackers.simulator.api import (
    SimulatorApi,
    decoding,
    decoding_after_write,
)
from reposix.trackers.simulator.core import is_core_cursor
from reposix.trackers.simulator.reader import LogReader
from reposix.trackers.simulator.ready import read_ready
from reposix.trackers.stepwise import links_to_postpone

_SECONDS_PER_OPERATION = 0.02
_NO_BATCH_LINKS = "this server is too old to link to an issue that is created in the same step"


class SyncTracker:
    """A `Tracker` that reads the simulator's change log and writes through its batch route."""

    def __init__(self, api: SimulatorApi, system: wire.System) -> None:
        self._api = api
        self._has_batch_links = wire.BATCH_LINKS in system.capabilities
        self._lists_ready = wire.PRIORITY_ORDER in system.capabilities
        self._info = TrackerInfo(
            statuses=tuple(system.statuses),
            atomic=True,
            live=True,
            assigns_any_name=True,
            comments="comments" in system.capabilities,
            search="search" in system.capabilities,
        )
        server_filters = "filters" in system.capabilities
        self._reader = LogReader(api, self._info, server_filters=server_filters)

    async def describe(self) -> TrackerInfo:
        return self._info

    async def access(self) -> Access:
        await self._api.require_project()
        system = await self._api.system()
        if system is None or (token := system.caller) is None:
            return Access()
        name = f'the token "{printable(token.name, 80)}"'
        if "write" not in token.can:
            missing = "write" if "delete" in token.can else "write or delete"
            step = "to change issues, use one made with --can read,write"
            return Access(name, (f"{name} in {self._api.token_source} may not {missing}; {step}",))
        # Many tokens are meant to lack `delete`, so that is mentioned but is not a failure.
        limits = [] if "delete" in token.can else ["may not delete"]
        limits += [f"expires at {printable(token.expires_at, 40)}"] if token.expires_at else []
        return Access(f"{name}, which {' and '.join(limits)}," if limits else name)

    async def read(self, position: Position, local: LocalState, *, wait: float = 0) -> Page:
        return await self._reader.read(position, local, wait)

    async def get(self, issue_id: int, local: LocalState) -> Sequence[State]:
        return await self._reader.get(issue_id, local)

    async def comments(self, issue_id: int) -> Sequence[Comment]:
        return await self._reader.comments(issue_id) or ()

    async def issues(self, ids: Collection[int]) -> Sequence[Issue]:
        return await self._reader.issues(ids)

    async def check(self, submission: Submission) -> None:
        await self._send(submission, params={"dry_run": "true"}, writes=False)

    async def apply(self, submission: Submission, record: Callable[[Step], None]) -> Outcome:
        key = {"Idempotency-Key": submission.key}
        response = await self._send(submission, headers=key, repeatable=True)
        with decoding_after_write(response):
            return _outcome(decode(response, wire.BatchResult), submission)

    async def _send(self, submission: Submission, **options: Any) -> httpx.Response:
        position = submission.position
        if position.cursor and is_core_cursor(position.cursor):
            raise self._api.replaced()
        if len(submission.edits) > wire.MAX_OPERATIONS:
            message = f"at most {wire.MAX_OPERATIONS:,} edits go in one step; send them in parts"
            raise Refused([Problem(None, message)])
        if problems := visibility_problems(submission.edits):
            raise Refused(problems)
        if not self._has_batch_links and (problems := _links_to_new_issues(submission.edits)):
            raise Refused(problems)
        seen = [cursor.split(" ")[-1] for cursor in (position.cursor, position.receipt) if cursor]
        operations = [_operation(edit) for edit in submission.edits]
        batch = wire.Batch(operations, submission.author, submission.message, seen)
        seconds = READ_TIMEOUT_SECONDS + _SECONDS_PER_OPERATION * len(operations)
        response = await self._api.project("POST", "/batch", json=batch, seconds=seconds, **options)
        if response.status_code == 409:
            with decoding(response):
                listed = decode(response, wire.ErrorBody).details.get("stale", [])
                stale = [
                    Stale(item.index, wire.state_from_wire(item), item.changed_by)
                    for item in msgspec.convert(listed, list[wire.StaleOperation])
                ]
            if stale:
                raise Conflict(stale)
        return self._api.ok(response)

    async def recover(self, submission: Submission, steps: Sequence[Step]) -> Outcome:
        path = f"/operations/{submission.key}"
        response = await self._api.project("GET", path)
        if response.status_code == 404:
            # The request may still be on its way. Cancelling the key makes "not applied" final.
            response = await self._api.project("POST", f"{path}/cancel", writes=False)
        stored = decode(self._api.ok(response), wire.StoredOutcome)
        if stored.status != 200:
            return Outcome((None,) * len(submission.edits))
        with decoding(response):
            return _outcome(msgspec.convert(stored.body, wire.BatchResult), submission)

    async def ready(
        self, labels: Sequence[str], after: str | None, free_for: str | None = None
    ) -> ReadyPage | None:
        return await read_ready(self._api, labels, after, free_for) if self._lists_ready else None

    async def search(self, words: str) -> Sequence[int]:
        response = await self._api.project("GET", "/search", params={"q": words})
        return decode(self._api.ok(response), list[int])


def _outcome(result: wire.BatchResult, submission: Submission) -> Outcome:
    if len(result.results) != len(submission.edits):
        raise msgspec.ValidationError("Expected one result for each operation")
    return Outcome(tuple(map(wire.state_from_wire, result.results)), result.cursor)


def _links_to_new_issues(edits: Sequence[Edit]) -> list[Problem]:
    return [
        Problem(index, f"{_NO_BATCH_LINKS}; upgrade it, or {step}")
        for index in range(len(edits))
        if (step := links_to_postpone(edits, index))
    ]


def _with_index_links(fields: Patch) -> Patch:
    """`fields` with each `NewIssue.link` in the form that a batch takes."""

    def encode(link: int) -> int | dict[str, int]:
        return link if link >= 0 else {"issue_index": NewIssue.from_link(link).index}

    links: Patch = {}
    if fields.get("parent"):
        links["parent"] = encode(fields["parent"])
    if fields.get("blocked_by"):
        links["blocked_by"] = [encode(link) for link in fields["blocked_by"]]
    return fields | links


def _operation(edit: Edit) -> wire.Operation:
    match edit:
        case CreateIssue(content):
            return wire.Create(_with_index_links(fields_of(content)))
        case UpdateIssue(base, content):
            return wire.Update(
                base.id, base.version, _with_index_links(diff(base.content, content))
            )
        case DeleteIssue(base):
            return wire.Delete(base.id, base.version)
        case CreateComment(issue, body):
            if isinstance(issue, NewIssue):
                return wire.CreateComment(body, issue_index=issue.index)
            return wire.CreateComment(body, issue_id=issue)
        case UpdateComment(comment, body):
            return wire.UpdateComment(comment.issue_id, comment.id, comment.version, body)
        case _:
            return wire.DeleteComment(edit.base.issue_id, edit.base.id, edit.base.version)
