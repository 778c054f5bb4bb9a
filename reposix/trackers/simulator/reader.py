"""Reading a project from a server that has a change log: a snapshot first, and then the log."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from reposix import wire
from reposix.issue import MAX_ID, Comment, Gone, Issue, State
from reposix.tracker import Change, LocalState, Page, Position, TrackerInfo, deleted_comments
from reposix.trackers.http import READ_TIMEOUT_SECONDS, decode
from reposix.trackers.simulator.api import SimulatorApi, decoding
from reposix.trackers.simulator.core import is_core_cursor
from reposix.trackers.simulator.long_polls import LongPolls

# During a first read the cursor is `snapshot <last id read> <log cursor of the first page>`.
_SNAPSHOT = "snapshot"
_MAX_IDS_PER_REQUEST = 200
# On a server that cannot filter a snapshot, the comments of each issue cost a request. For a
# subset with more issues than this, the whole snapshot is read.
_MAX_LISTED_ISSUES = 100
# The log repeats the comments of an issue after an entry of these kinds.
_KINDS_WITH_COMMENTS = ("created", "imported", "restored")


class LogReader:
    """`read`, `get` and `issues` for `SyncTracker`. The server does the filtering if it can."""

    def __init__(self, api: SimulatorApi, info: TrackerInfo, *, server_filters: bool) -> None:
        self._api = api
        self._info = info
        self._filter = api.address.filter
        self._server_filters = server_filters
        self._long_polls = LongPolls()

    def _selection(self) -> dict[str, Any]:
        """The filter, as the parameters of a list."""
        wanted = self._filter
        statuses = wanted.statuses_in(self._info) if wanted.statuses else ()
        return {"status": statuses, "label": wanted.labels, "assignee": wanted.assignee}

    def _comments_parameter(self) -> dict[str, str]:
        return {} if self._filter.comments else {"comments": "false"}

    def _filter_parameters(self) -> dict[str, Any]:
        return self._selection() | self._comments_parameter() if self._server_filters else {}

    async def read(self, position: Position, local: LocalState, wait: float) -> Page:
        if position.cursor is None:
            has_to_list = self._filter.query and not self._server_filters
            page = await self._read_list() if has_to_list else None
            return page or await self._read_snapshot(0, None)
        if position.cursor.startswith(f"{_SNAPSHOT} "):
            _, after, start = position.cursor.split(" ", 2)
            return await self._read_snapshot(int(after), start)
        if is_core_cursor(position.cursor):
            raise self._api.replaced()
        return await self._read_log(position, local, wait)

    async def _snapshot(self, **params: Any) -> tuple[wire.Snapshot, list[Issue], list[Comment]]:
        response = await self._api.project("GET", "/snapshot", params=params)
        page = decode(self._api.ok(response), wire.Snapshot)
        with decoding(response):
            issues = [wire.issue_from_wire(issue) for issue in page.issues]
        return page, issues, [wire.comment_from_wire(comment) for comment in page.comments]

    async def _read_snapshot(self, after: int, start: str | None) -> Page:
        selection = self._filter_parameters()
        page, issues, comments = await self._snapshot(after=after, seen=start, **selection)
        changes = [*map(Change, issues), *map(Change, comments)]
        start = start or page.cursor
        if page.more and issues:
            return Page(changes, f"{_SNAPSHOT} {issues[-1].id} {start}", True, page.total)
        # If anything was written between the pages, the log brings the earlier ones up to date.
        return Page(changes, start, page.cursor != start, page.total)

    async def _read_list(self) -> Page | None:
        """A first read through the list of issues. None if the snapshot would be cheaper."""
        start, _, _ = await self._snapshot(after=MAX_ID)
        limit = _MAX_LISTED_ISSUES + 1 if self._filter.comments else None
        issues = await self._api.listing(**self._selection(), limit=limit)
        if len(issues) == limit:
            return None
        changes = [Change(issue) for issue in issues]
        for issue in issues if self._filter.comments else ():
            changes += map(Change, await self.comments(issue.id) or ())
        return Page(changes, start.cursor, True, len(issues))

    async def _read_log(self, position: Position, local: LocalState, wait: float) -> Page:
        async def poll(seconds: float) -> tuple[wire.Changes, list[Change]]:
            params = {"since": position.cursor, "seen": position.receipt, "wait": seconds or None}
            response = await self._api.project(
                "GET",
                "/changes",
                params=params | self._filter_parameters(),
                seconds=READ_TIMEOUT_SECONDS + seconds,
            )
            log = decode(self._api.ok(response), wire.Changes)
            with decoding(response):
                return log, [
                    Change(wire.state_from_wire(entry), entry.author, entry.at, entry.message)
                    for entry in log.changes
                ]

        log, changes = await self._long_polls.run(poll, wait)
        if self._filter.selects and (ids := self._to_read_again(log, changes, local)):
            changes += map(Change, await self._whole_issues(ids, local))
        return Page(changes, log.cursor, log.more)

    def _to_read_again(
        self, log: wire.Changes, changes: Sequence[Change], local: LocalState
    ) -> set[int]:
        """The issues of which a page of the log tells too little.

        Those are the held issues whose entries the server left out, and the issues that have come
        inside, since the caller has missed their comments.
        """
        is_inside: dict[int, bool] = {}
        entered = set()
        for entry, change in zip(log.changes, changes, strict=True):
            if isinstance(issue := change.state, Issue):
                if issue.id not in is_inside:
                    held = None if entry.kind in _KINDS_WITH_COMMENTS else local.issue(issue.id)
                    is_inside[issue.id] = bool(held and not held.is_outside)
                matches = self._filter.matches(issue.content, self._info)
                if matches and not is_inside[issue.id] and entry.kind not in _KINDS_WITH_COMMENTS:
                    entered.add(issue.id)
                is_inside[issue.id] = matches
        left_out = {number for number in log.outside if number in is_inside or local.issue(number)}
        return left_out | entered if self._filter.comments else left_out

    async def _whole_issues(self, ids: Collection[int], local: LocalState) -> list[State]:
        """Those of the issues that exist, each as `get` gives it."""
        if not self._server_filters:
            return [state for number in sorted(ids) for state in await self.get(number, local)]
        # Read before the requests, so that what the caller adds meanwhile does not look deleted.
        held = {number: local.comments(number) for number in ids if self._filter.comments}
        issues, comments = await self._by_id(ids, **self._comments_parameter())
        by_issue: dict[int, list[Comment]] = {issue.id: [] for issue in issues}
        for comment in comments:
            by_issue[comment.issue_id].append(comment)
        gone = (deleted_comments(held.get(number, ()), now) for number, now in by_issue.items())
        return [*issues, *comments, *(one for some in gone for one in some)]

    async def _by_id(self, ids: Iterable[int], **params: str) -> tuple[list[Issue], list[Comment]]:
        all_issues, all_comments = [], []
        for some in _in_batches(sorted(ids)):
            after, more = 0, True
            while more:
                page, issues, comments = await self._snapshot(id=some, after=after, **params)
                all_issues += issues
                all_comments += comments
                after, more = issues[-1].id if issues else 0, page.more and bool(issues)
        return all_issues, all_comments

    async def issues(self, ids: Collection[int]) -> Sequence[Issue]:
        if self._server_filters:
            return (await self._by_id(ids, comments="false"))[0]
        return await self._api.issues(ids)

    async def comments(self, issue_id: int) -> list[Comment] | None:
        """None if the issue does not exist."""
        response = await self._api.project("GET", f"/issues/{issue_id}/comments")
        if response.status_code == 404:
            return None
        listed = decode(self._api.ok(response), list[wire.WireComment])
        return [wire.comment_from_wire(comment) for comment in listed]

    async def get(self, issue_id: int, local: LocalState) -> Sequence[State]:
        # Read before the requests, so that what the caller adds meanwhile does not look deleted.
        held, before = local.issue(issue_id), local.comments(issue_id)
        issue = await self._api.issue(issue_id)
        comments = (
            await self.comments(issue_id) if issue and (self._filter.comments or before) else []
        )
        if issue is None or comments is None:
            await self._api.require_project()
            return [Gone(issue_id, None, held.version if held else 0)]
        return [issue, *comments, *deleted_comments(before, comments)]


def _in_batches(ids: Sequence[int]) -> Iterator[Sequence[int]]:
    for start in range(0, len(ids), _MAX_IDS_PER_REQUEST):
        yield ids[start : start + _MAX_IDS_PER_REQUEST]
