"""Pushing one commit: the checks, in order, and then the one write."""

import secrets
from dataclasses import dataclass

from msgspec.structs import replace

from git_remote_reposix.console import Console, some, warn
from git_remote_reposix.fetch.fetcher import fetch
from git_remote_reposix.fetch.history import ALLOW_BULK_DELETE
from git_remote_reposix.git.fast_import import Writer
from git_remote_reposix.push.custom_fields import CustomFields
from git_remote_reposix.push.old_copies import harm_of, is_reverted
from git_remote_reposix.push.outcome import about, is_whole, recover, take_in
from git_remote_reposix.push.plan import Context, Plan, plan_push
from git_remote_reposix.state.records import Push
from git_remote_reposix.state.replica import Replica
from git_remote_reposix.state.store import Store, voided
from reposix.errors import (
    Conflict,
    Interrupted,
    InvalidFile,
    Refused,
    StoreReplaced,
    TrackerError,
)
from reposix.issue import Gone, diff, key_of
from reposix.terminal import count, printable
from reposix.tracker import (
    CreateComment,
    CreateIssue,
    DeleteComment,
    DeleteIssue,
    Edit,
    Outcome,
    Submission,
    Tracker,
    UpdateComment,
    UpdateIssue,
)

# Git knows these two by their exact spelling, and adds its own advice.
_FETCH_FIRST = "fetch first"
_NON_FAST_FORWARD = "non-fast forward"

_MOST_DELETIONS = 5
_PULL = "run `git pull --rebase`, then push again"


class Rejected(Exception):
    """`reason` is for git's line about the ref, and `lines` are for the user."""

    def __init__(self, reason: str, *lines: str) -> None:
        self.reason = reason
        self.lines = lines


@dataclass
class Pusher:
    store: Store
    tracker: Tracker
    console: Console
    force: bool = False
    dry_run: bool = False
    allow_bulk_delete: bool = False

    async def push(self, commit: str) -> None:
        tip = await self._tip_for(commit)
        plan = await self._plan(tip, commit)
        author, subjects, has_override = self._read_log(tip, commit)
        self._check_deletions(plan, has_override)
        warnings = self._check_old_copies(plan, tip, commit)
        submission = Submission(
            secrets.token_hex(16), tuple(plan.edits), self.store.synced.position, author, subjects
        )
        push = Push(commit, submission, tuple(plan.sources), plan.unsent, plan.copies)
        try:
            await (self._rehearse(push) if self.dry_run else self._send(push))
        except TrackerError as error:
            raise self._rejection(push, error) from error
        warn(*warnings)
        self.console.say(*(f"{path}: already created as {to}" for path, to in plan.copies.items()))
        if plan.local:
            self.console.say(
                f"kept in this clone, not sent to the tracker: {some(sorted(plan.local))}"
            )

    async def _tip_for(self, commit: str) -> str:
        """The commit whose tree the pushed one is compared with."""
        store = self.store
        if store.synced.tip is None:
            raise Rejected(_FETCH_FIRST, f"nothing was fetched from this tracker yet; {_PULL}")
        if store.synced.position.cursor is None:
            if store.synced.replaced or self.dry_run:
                raise Rejected(_FETCH_FIRST, f"this clone must read the tracker again; {_PULL}")
            before = store.synced.tip
            await fetch(store, self.tracker, self.console)
            if store.synced.tip != before:
                raise Rejected(_FETCH_FIRST, f"the tracker has changes that you lack; {_PULL}")
        tip = store.synced.tip
        starts = filter(None, (tip, store.synced.unfinished))
        if not self.force and not any(store.repository.is_ancestor(s, commit) for s in starts):
            raise Rejected(
                _NON_FAST_FORWARD,
                f"this branch lacks {tip[:7]}, the last commit fetched or pushed, and would undo "
                f"it; {_PULL}",
            )
        return tip

    async def _plan(self, tip: str, commit: str) -> Plan:
        store, repository, synced = self.store, self.store.repository, self.store.synced
        replica = Replica(repository, Writer(repository), tip, {*synced.held, *synced.copies})
        context = Context(
            synced,
            await self.tracker.describe(),
            repository.blob,
            replica.has,
            store.creations,
            CustomFields(repository, tip),
            lambda path: repository.first_written(path, tip, commit),
        )
        try:
            plan = plan_push(repository.differences(tip, commit), context)
        except InvalidFile as error:
            # The tip has a file that the state should have accounted for.
            if not self.dry_run:
                store.forget()
                store.save(store.synced)
            raise Rejected(_FETCH_FIRST, _PULL) from error
        if plan.problems:
            advice = "nothing was pushed; put that right, commit, and push again"
            raise Rejected("invalid files", *plan.problems, advice)
        if plan.behind:
            lines = [
                f"{path}: the tracker holds other text than you pushed" for path in plan.behind
            ]
            raise Rejected(_FETCH_FIRST, *lines, _PULL)
        if plan.replayed and not self.force:
            advice = "take back your change and push again, or to insist, run `git push --force`"
            raise Rejected("already applied", *plan.replayed, advice)
        return plan

    def _read_log(self, tip: str, commit: str) -> tuple[str | None, str | None, bool]:
        """The author and the message for the tracker's history, and whether any lifts the guard."""
        options = ("--no-commit-header", "--encoding=UTF-8", "--format=%P%x00%an%x00%s%x00%B%x00")
        parts = self.store.repository.run("rev-list", *options, commit, f"^{tip}", "--").split("\0")
        commits = [parts[start : start + 4] for start in range(0, len(parts) - 3, 4)]
        has_override = any(f"[{ALLOW_BULK_DELETE}]" in body for *_, body in commits)
        own = [found for found in commits if len(found[0].split()) < 2] or commits
        if not own:
            return None, None, False
        subjects = "; ".join(dict.fromkeys(subject for _, _, subject, _ in reversed(own)))
        return printable(own[0][1], 90) or None, printable(subjects, 400) or None, has_override

    def _check_deletions(self, plan: Plan, has_override: bool) -> None:
        removed = [source.path for source in plan.sources if source.blob is None]
        most = 0 if self.force else _MOST_DELETIONS
        if len(removed) > most and not (has_override or self.allow_bulk_delete):
            limit = "a forced push deletes nothing" if self.force else f"the limit is {most}"
            raise Rejected(
                "bulk delete",
                f"this push would delete {count(len(removed), 'file')} from the tracker "
                f"({some(removed)}), and {limit}",
                f"if you mean it, run `git push -o {ALLOW_BULK_DELETE}`, or put "
                f"[{ALLOW_BULK_DELETE}] in a commit's message",
            )

    def _check_old_copies(self, plan: Plan, tip: str, commit: str) -> list[str]:
        """Refuse those that undo others' work by mistake, and return a warning for the rest."""
        repository, refusals, warnings = self.store.repository, [], []
        for copy in plan.old_copies:
            undone, replaced = harm_of(copy, repository, tip)
            start, now = (
                f"{copy.path}: this was written from version {copy.version}",
                copy.base.version,
            )
            if undone and not self.force and not is_reverted(copy.path, repository, tip, commit):
                refusals.append(f"{start}, and would undo the {some(undone)} of version {now}")
            elif fields := dict.fromkeys(undone + replaced):
                warnings.append(f"{start}, and replaces the {some(fields)} of version {now}")
        if refusals:
            advice = (
                f"run `git checkout {tip[:12]} -- FILE` and make your edit again; or if you mean "
                "to undo that, put the newer number in the file's `version:` line"
            )
            raise Rejected("old copy", *refusals, advice)
        return warnings

    async def _rehearse(self, push: Push) -> None:
        edits = push.submission.edits
        lines = [about(push, index, f"would {_intent(edit)}") for index, edit in enumerate(edits)]
        self.console.say(*lines or ["nothing would be sent"])
        if edits:
            await self.tracker.check(push.submission)

    async def _send(self, push: Push) -> None:
        store = self.store
        if not push.submission.edits:
            take_in(store, push, Outcome(()), self.console)
            return
        store.begin(push)
        try:
            outcome = await self.tracker.apply(push.submission, store.record)
        except Interrupted as error:
            await self._find_out(error.cause)
            return
        except TrackerError:
            store.save(replace(store.synced, pending=None))
            raise
        take_in(store, push, outcome, self.console)
        if not is_whole(outcome):
            raise Rejected("not all applied", "the tracker did not apply it all; push again")

    async def _find_out(self, cause: TrackerError) -> None:
        try:
            outcome = await recover(self.store, self.tracker, self.console)
        except TrackerError as error:
            raise Rejected(
                "interrupted",
                str(cause),
                "the push may have arrived; the next push or pull finds out, and repeats nothing",
            ) from error
        if outcome is None or not is_whole(outcome):
            raise cause

    def _rejection(self, push: Push, error: TrackerError) -> Rejected:
        synced = self.store.synced
        if isinstance(error, Refused):
            return Rejected(
                "refused by the tracker", *(about(push, p.index, p.message) for p in error.problems)
            )
        if isinstance(error, StoreReplaced):
            synced, lines = voided(synced), [str(error)]
        elif isinstance(error, Conflict):
            stale = {*synced.stale, *(key_of(item.current) for item in error.stale)}
            synced, lines = replace(synced, stale=tuple(stale)), []
            for item in error.stale:
                what = "deleted" if isinstance(item.current, Gone) else "changed"
                who = item.changed_by or "someone else"
                lines.append(about(push, item.index, f"{who} {what} {key_of(item.current).label}"))
        else:
            return Rejected("tracker error", str(error))
        if not self.dry_run:
            self.store.save(synced)
        return Rejected(_FETCH_FIRST, *lines, _PULL)


def _intent(edit: Edit) -> str:
    match edit:
        case CreateIssue(content):
            return f'create the issue "{printable(content.title, 80)}"'
        case UpdateIssue(base, content):
            return f"update issue {base.id}: {', '.join(diff(base.content, content))}"
        case CreateComment():
            return "add a comment"
        case UpdateComment(comment):
            return f"update {key_of(comment).label}"
        case DeleteIssue() | DeleteComment():
            return f"delete {key_of(edit.base).label}"
