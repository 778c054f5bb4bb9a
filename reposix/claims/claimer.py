"""Taking one issue with a conditional write, so that no two agents get the same one."""

import math
import time
import uuid
from contextlib import aclosing, suppress
from typing import NamedTuple

from reposix import runtime
from reposix.claims.backlog import Backlog, ready_issues
from reposix.claims.journal import ClaimJournal, PendingClaim
from reposix.claims.messages import ClaimRequest
from reposix.claims.rules import (
    claim_in,
    claimed,
    has_labels,
    is_held_by,
    rivals_in,
    why_not_free,
    withdrawn,
)
from reposix.errors import (
    Conflict,
    Denied,
    Interrupted,
    NotFound,
    NothingReady,
    Refused,
    ReposixError,
    TrackerError,
    Unreachable,
)
from reposix.filters import Filter
from reposix.issue import Content, Issue, patched
from reposix.readiness import LEASE_FIELD, BlockerCheck, Links, lease_end, links_of
from reposix.terminal import printable
from reposix.tracker import Outcome, Submission, Tracker, TrackerInfo, UpdateIssue

_SEE_READY = "`reposix ready` lists what you can claim"
_RECOVERY_SECONDS = 15.0  # How long a claim whose answer was lost waits for the tracker to return.
_NO_LEASES = "this tracker cannot store a lease; claim without --for"


class Claim(NamedTuple):
    """An issue that the agent now holds."""

    issue: Issue
    # The record of the write, if there was one. Finish it once the agent has been told.
    pending: PendingClaim | None = None


async def claim(
    request: ClaimRequest, tracker: Tracker, backlog: Backlog, url: str, shown: Filter
) -> Claim:
    """Claim an issue of the project at `url`. Raises `NothingReady` if there is none to take.

    `shown` is the filter of the folder in which the agent expects the issue's file.
    """
    info = await tracker.describe()
    if request.lease_seconds is not None and info.started_status is None:
        raise ReposixError(_NO_LEASES)
    assignee = request.agent if info.assigns_any_name else (await tracker.access()).name
    if assignee is None:
        raise Denied(
            f"a claim assigns the issue to the token's user, and {url} names none; "
            "use a token that belongs to a user, and check it with `reposix doctor`"
        )
    journal = ClaimJournal(url, request.agent)
    claimer = _Claimer(request, tracker, backlog, journal, info, assignee, shown)
    if earlier := await claimer.resume():
        return earlier
    if request.issue_id is None:
        return await claimer.claim_best()
    return await claimer.claim_one(request.issue_id)


class _NotRead(Exception):
    """`BlockerCheck` has asked about an issue that has not been read from the tracker yet."""


class _Claimer(NamedTuple):
    """The steps of one `claim`."""

    request: ClaimRequest
    tracker: Tracker
    backlog: Backlog
    journal: ClaimJournal
    info: TrackerInfo
    assignee: str
    shown: Filter

    async def resume(self) -> Claim | None:
        """An issue that this agent claimed without learning of it, if that fits the request."""
        for pending in self.journal.abandoned():
            found = None
            try:
                found = await self._still_held(pending)
            finally:
                if found is None:
                    pending.abandon()
            if found:
                return Claim(found, pending)
        return None

    async def _still_held(self, pending: PendingClaim) -> Issue | None:
        [edit] = pending.submission.edits
        assert isinstance(edit, UpdateIssue)
        is_applied = (await self._recover(pending)).results[0] is not None
        issue = await self._read(edit.base.id) if is_applied else None
        has_lapsed = (lease_end(edit.content) or math.inf) <= time.time()
        if issue is None or claim_in(issue.content) != claim_in(edit.content) or has_lapsed:
            pending.finish()
            return None
        if self.request.issue_id == issue.id:
            pending.finish()  # The agent knows of the issue, and this request renews it.
        is_wanted = self.request.issue_id is None and has_labels(issue.content, self.request.labels)
        return issue if is_wanted else None

    async def claim_best(self) -> Claim:
        """Go down the list, and list again for as long as others have been changing it."""
        tried: set[tuple[int, int]] = set()
        while True:
            before, labels = len(tried), self.request.labels
            candidates = ready_issues(self.tracker, self.backlog, labels, self.assignee)
            async with aclosing(candidates):
                async for issue, is_current in candidates:
                    if (issue.id, issue.version) in tried or self._why_not_free(issue):
                        continue
                    tried.add((issue.id, issue.version))
                    listed = issue if is_current else None
                    if isinstance(result := await self._take(issue.id, listed), Claim):
                        return result
            if len(tried) == before:
                named = f" with the label {', '.join(map(printable, labels))}" if labels else ""
                raise NothingReady(f"no issue{named} is ready that nobody else has")

    async def claim_one(self, issue_id: int) -> Claim:
        result = await self._take(issue_id, None)
        if result is None:
            raise NotFound(f"there is no issue {issue_id}; {_SEE_READY}")
        if isinstance(result, str):
            raise NothingReady(f"issue {issue_id} {result}; {_SEE_READY}")
        return result

    async def _take(self, issue_id: int, listed: Issue | None) -> Claim | str | None:
        """Claim the issue, or say why it cannot be claimed. None if it does not exist.

        `listed` is the issue as the tracker has just listed it, which needs no further check.
        """
        issue = listed or await self._read(issue_id)
        while issue:
            is_renewal = self.request.issue_id and is_held_by(
                issue.content, self.assignee, self.info
            )
            if not is_renewal:
                if reason := self._why_not_free(issue):
                    return reason
                if issue is not listed and await self._is_blocked(issue):
                    return "waits for another issue (see its blocked_by and its parent's)"
            seconds = self.request.lease_seconds
            content = claimed(issue.content, self.assignee, self.info, time.time(), seconds)
            if content == issue.content:
                return Claim(issue)
            if not self.shown.matches(content, self.info):
                raise ReposixError(
                    f"a claimed issue would leave this folder, whose filter is {self.shown.query}; "
                    "use a filter that keeps it, such as status=active, or claim by URL"
                )
            try:
                return await self._write(issue, content, is_renewal=bool(is_renewal))
            except Conflict as conflict:
                current = conflict.stale[0].current
                issue = current if isinstance(current, Issue) else None
        return None

    def _why_not_free(self, issue: Issue) -> str | None:
        if reason := why_not_free(issue.content, self.assignee, self.info, time.time()):
            return reason
        if not has_labels(issue.content, self.request.labels):
            return "does not have that label"
        return "is outside the filter in the tracker's URL" if issue.is_outside else None

    async def _read(self, issue_id: int) -> Issue | None:
        states = await self.tracker.get(issue_id, self.backlog.local)
        self.backlog.take(states)
        return states[0] if isinstance(states[0], Issue) else None

    async def _is_blocked(self, issue: Issue) -> bool:
        """Apply the rule on blockers, reading from the tracker only the issues that it looks at."""
        current: dict[int, Issue | None] = {issue.id: issue}

        def find(issue_id: int) -> Links | None:
            if issue_id not in current:
                raise _NotRead(issue_id)
            found = current[issue_id]
            return links_of(found.content, self.info.closed_statuses) if found else None

        while True:
            try:
                return BlockerCheck(find).is_blocked(issue.id)
            except _NotRead as missing:
                current[missing.args[0]] = await self._read(missing.args[0])

    async def _write(self, issue: Issue, content: Content, *, is_renewal: bool) -> Claim | str:
        submission = self._submission(issue, content, "Renew" if is_renewal else "Claim")
        # A renewal whose answer is lost can simply be sent again, so it needs no record.
        pending = PendingClaim(submission) if is_renewal else self.journal.begin(submission)
        try:
            result, is_whole = await self._apply(pending)
        except Refused as refusal:
            raise await self._explained(refusal, issue, content) from refusal
        except BaseException:
            pending.abandon()
            raise
        if is_whole:
            return Claim(result, pending)
        try:
            await self._withdraw(result, issue.content)
        finally:
            pending.finish()
        if rivals := rivals_in(result.content, self.assignee, issue.content):
            return f"was claimed by {printable(rivals[0], 100)} at the same moment"
        if LEASE_FIELD in content.custom and LEASE_FIELD not in result.content.custom:
            raise ReposixError(_NO_LEASES)
        raise ReposixError(
            f"the tracker did not keep the claim on issue {issue.id}; check that "
            f"{printable(self.assignee, 100)} may be assigned issues and may start them"
        )

    async def _explained(self, refusal: Refused, issue: Issue, content: Content) -> ReposixError:
        """The error to report for a refused claim, which may be refused only for its lease."""
        if self.request.lease_seconds is not None:
            with suppress(TrackerError):
                unleased = patched(content, {LEASE_FIELD: None})
                await self.tracker.check(self._submission(issue, unleased, "Claim"))
                return ReposixError(_NO_LEASES)
        return ReposixError(f"cannot claim issue {issue.id}: {refusal}")

    async def _apply(self, pending: PendingClaim) -> tuple[Issue, bool]:
        """Send a write. Returns the issue, and whether the tracker kept all that was sent.

        If the write is known to have failed, its record is finished.
        """
        try:
            outcome = await self.tracker.apply(pending.submission, pending.record)
        except Interrupted as error:
            outcome = await self._recover(pending)
            if outcome.results[0] is None:
                pending.finish()
                raise error.cause from error
        except TrackerError:
            pending.finish()
            raise
        [result] = outcome.results
        assert isinstance(result, Issue)
        self.backlog.take([result], outcome.receipt)
        return result, not outcome.dropped

    async def _withdraw(self, issue: Issue, before: Content) -> None:
        """Take back a claim that the tracker kept in part, or kept beside someone else's."""
        while (content := withdrawn(issue.content, self.assignee, before)) != issue.content:
            try:
                await self._apply(PendingClaim(self._submission(issue, content, "Give up")))
                return
            except Conflict as conflict:
                if not isinstance(current := conflict.stale[0].current, Issue):
                    return
                issue = current

    async def _recover(self, pending: PendingClaim) -> Outcome:
        deadline = runtime.current_time() + _RECOVERY_SECONDS
        while True:
            try:
                return await self.tracker.recover(pending.submission, pending.steps)
            except Unreachable as error:
                if runtime.current_time() > deadline:
                    raise Unreachable(
                        f"{error}; a claim may have arrived, so run `reposix claim` again, "
                        "which returns that issue if it did"
                    ) from error
            await runtime.sleep(0.25)

    def _submission(self, base: Issue, content: Content, verb: str) -> Submission:
        edits = (UpdateIssue(base, content),)
        message = f"{verb} issue {base.id}"
        return Submission(uuid.uuid4().hex, edits, author=self.request.agent, message=message)
