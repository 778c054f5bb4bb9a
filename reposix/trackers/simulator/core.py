"""A server with only the core API as a `Tracker`: full listings, and one write an issue."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import msgspec

from reposix.errors import Conflict, Refused
from reposix.issue import STATUSES, Comment, Gone, Issue, State, diff, fields_of, with_lf_endings
from reposix.stored_issues import StoredIssues, stored_issues
from reposix.terminal import one_of, printable
from reposix.tracker import (
    Access,
    Change,
    CreateComment,
    CreateIssue,
    DeleteIssue,
    Edit,
    LocalState,
    Page,
    Position,
    Problem,
    Stale,
    TrackerInfo,
    UpdateIssue,
)
from reposix.trackers.http import decode
from reposix.trackers.simulator.api import (
    MAX_SINGLE_READS,
    SimulatorApi,
    decoding_after_write,
    issue_from_json,
    issues_in,
)
from reposix.trackers.stepwise import StepwiseTracker

_CURSOR = "core"  # The first word of each cursor. With no change log, a read lists all issues.
_INFO = TrackerInfo(STATUSES, comments=False, assigns_any_name=True)


def is_core_cursor(cursor: str) -> bool:
    return cursor.partition(" ")[0] == _CURSOR


class CoreTracker(StepwiseTracker):
    """A `Tracker` for a server that has conditional writes but no change log and no batches."""

    _has_conditional_writes = True

    def __init__(self, api: SimulatorApi) -> None:
        self._api = api
        self._filter = api.address.filter

    async def describe(self) -> TrackerInfo:
        return _INFO

    async def access(self) -> Access:
        await self._listing()
        return Access(unknown=("this server does not say who may write",))

    async def _listing(self) -> dict[int, Issue]:
        return {issue.id: issue for issue in await self._api.listing()}

    async def _fetch(self, issue_id: int, version: int) -> Issue | Gone:
        return await self._api.issue(issue_id) or Gone(issue_id, None, version)

    async def read(self, position: Position, local: LocalState, *, wait: float = 0) -> Page:
        # Read before the request, so that an issue created meanwhile does not look deleted.
        held = stored_issues(local)
        response = self._api.ok(await self._api.project("GET", "/issues"))
        if position.cursor == self._cursor(response.content, held.forms):
            return Page((), position.cursor)
        listing = {one.id: self._filter.marked(one, _INFO) for one in issues_in(response)}
        # The caller takes no interest in an issue outside the filter, unless it holds that issue.
        wanted = [one for one in listing.values() if not one.is_outside or one.id in held.forms]
        forms = {issue.id: held.form_of(issue) for issue in wanted}
        changes = [
            Change(issue, at=issue.updated_at)
            for issue in wanted
            if forms[issue.id] != held.forms.get(issue.id) and self._is_news(issue, held)
        ]
        deleted = map(held.issue, sorted(held.forms.keys() - listing.keys()))
        changes += [Change(Gone(old.id, None, old.version)) for old in deleted]
        total = None if self._filter.selects else len(listing)
        return Page(changes, self._cursor(response.content, forms), total=total)

    def _cursor(self, listing: bytes, forms: Mapping[int, object]) -> str:
        """A digest of a listing, and of the issues that a caller holds once it has taken that.

        While both stay the same, nothing can have changed, so the listing is not even decoded. A
        caller's issues change by its own writes too, which the listing may since have lost.
        """
        digest = hashlib.sha256(listing)
        digest.update(msgspec.json.encode([self._filter.query, sorted(forms.items())]))
        return f"{_CURSOR} {digest.hexdigest()}"

    def _is_news(self, listed: Issue, held: StoredIssues[Any]) -> bool:
        if listed.id not in held.forms:
            return True
        before = held.issue(listed.id)
        if _has_another_history(before, listed):
            raise self._api.replaced()
        return (before.version, before.is_outside) != (listed.version, listed.is_outside)

    async def get(self, issue_id: int, local: LocalState) -> Sequence[State]:
        held = local.issue(issue_id)
        state = await self._fetch(issue_id, held.version if held else 0)
        if isinstance(state, Gone):
            # A 404 may also mean that the project is missing. The listing raises if it is.
            return [(await self._listing()).get(issue_id, state)]
        return [state]

    async def comments(self, issue_id: int) -> Sequence[Comment]:
        return ()

    async def issues(self, ids: Collection[int]) -> Sequence[Issue]:
        return await self._api.issues(ids)

    async def search(self, words: str) -> Sequence[int]:
        raise Refused([Problem(None, "this server has no search; use grep")])

    async def _read_targets(self, edits: Sequence[Edit]) -> Sequence[State | None]:
        if len(edits) <= MAX_SINGLE_READS:
            return await super()._read_targets(edits)
        listing = await self._listing()
        bases = [e.base if isinstance(e, UpdateIssue | DeleteIssue) else None for e in edits]
        return [b and listing.get(b.id, Gone(b.id, None, b.version)) for b in bases]

    async def _current(self, edit: Edit) -> State | None:
        if isinstance(edit, UpdateIssue | DeleteIssue):
            return await self._fetch(edit.base.id, edit.base.version)
        return None

    def _is_stale(self, edit: Edit, current: State) -> bool:
        if isinstance(edit, UpdateIssue | DeleteIssue) and isinstance(current, Issue):
            return current.version != edit.base.version or super()._is_stale(edit, current)
        return super()._is_stale(edit, current)

    async def _problems(self, edit: Edit, current: State | None) -> Sequence[str]:
        if not isinstance(edit, CreateIssue | UpdateIssue | DeleteIssue):
            return ["this server has no comments; put the text in the issue's body"]
        if isinstance(edit, DeleteIssue) or edit.content.status in STATUSES:
            return []
        if isinstance(edit, UpdateIssue) and edit.content.status == edit.base.content.status:
            return []
        return [f'unknown status "{printable(edit.content.status, 60)}"; use {one_of(STATUSES)}']

    async def _creation_note(self, edit: Edit, done: Sequence[State]) -> str:
        """An id below the one that the new issue will get, since ids only grow."""
        if created := [s.id for s in done if isinstance(s, Issue) and s.version == 1]:
            return str(max(created))
        return str(max(await self._listing(), default=0))

    async def _find_created(self, edit: CreateIssue | CreateComment, note: str) -> State | None:
        assert isinstance(edit, CreateIssue)
        sent = edit.content
        for issue in (await self._listing()).values():
            has = issue.content
            same_body = with_lf_endings(has.body) == with_lf_endings(sent.body)
            # If someone has edited the issue since, only its title can be compared.
            if (
                issue.id > int(note)
                and has.title == sent.title
                and (same_body or issue.version > 1)
            ):
                return issue
        return None

    async def _write(self, edit: Edit, current: State | None, note: str = "") -> State:
        if isinstance(edit, CreateIssue):
            fields = {k: v for k, v in fields_of(edit.content).items() if v not in (None, [])}
            response = await self._api.project("POST", "/issues", json=fields)
        else:
            assert isinstance(edit, UpdateIssue | DeleteIssue)
            base = edit.base
            patch = diff(base.content, edit.content) if isinstance(edit, UpdateIssue) else None
            response = await self._api.project(
                "DELETE" if patch is None else "PATCH",
                f"/issues/{base.id}",
                json=patch,
                headers={"If-Match": f'"{base.version}"'},
            )
            if response.status_code in (404, 409):
                now = await self._fetch(base.id, base.version)
                if self._is_stale(edit, now):
                    raise Conflict([Stale(0, now)])
            if response.is_success and patch is None:
                return Gone(base.id, None, base.version)
        self._api.ok(response)
        with decoding_after_write(response):
            return issue_from_json(decode(response, dict[str, Any]))


def _has_another_history(held: Issue, listed: Issue) -> bool:
    """Whether `listed` cannot have followed from `held`, so the store must have been replaced.

    A core server does not identify its store, so there is no other way to notice this.
    """
    if listed.version == held.version and diff(held.content, listed.content):
        return True
    return listed.version < held.version or listed.created_at != held.created_at
