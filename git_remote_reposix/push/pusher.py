"""Pushing one commit: first the checks, in order, and then a single submission to the tracker."""

import secrets
from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from git_remote_reposix.console import Console, short_list, warn
from git_remote_reposix.fetch.fetcher import fetch
from git_remote_reposix.fetch.history import ALLOW_BULK_DELETE
from git_remote_reposix.git.fast_import import ObjectWriter
from git_remote_reposix.git.local_work import LocalWork
from git_remote_reposix.push.custom_fields import CustomFields
from git_remote_reposix.push.deletions import (
    check_carried_removals,
    check_deletions,
    find_unseen_comments,
    unseen_comments_rejection,
)
from git_remote_reposix.push.notices import (
    repeated_creations,
    replaced_texts,
    reverted_creations,
    rewritten_texts,
)
from git_remote_reposix.push.outcome import is_complete, record_outcome, recover, with_path
from git_remote_reposix.push.outside_files import find_outside_files
from git_remote_reposix.push.plan import Plan, PlanContext, blobs_to_read, plan_push
from git_remote_reposix.push.refusal import PushRejected
from git_remote_reposix.state.records import PushRecord
from git_remote_reposix.state.replica import Replica
from git_remote_reposix.state.store import StateStore, reset_for_new_store
from reposix.errors import (
    Conflict,
    Interrupted,
    InvalidFile,
    Refused,
    StoreReplaced,
    TrackerError,
)
from reposix.issue import Gone, Key, diff, key_of
from reposix.terminal import printable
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

# Git recognises these two reasons by their exact spelling, and adds its own advice.
_FETCH_FIRST = "fetch first"
_NON_FAST_FORWARD = "non-fast forward"

_PULL_ADVICE = "run `git pull --rebase`, then push again"


class Pusher(Struct):
    """Checks a commit and sends its edits to the tracker, with the options of one `git push`."""

    store: StateStore
    tracker: Tracker
    console: Console
    force: bool = False
    dry_run: bool = False
    allow_bulk_delete: bool = False

    async def push(self, commit: str) -> None:
        """Push `commit`, or raise `PushRejected`. The caller holds the store's lock."""
        tip = await self._tip_for(commit)
        work = LocalWork(self.store.repository, tip, commit)
        plan = await self._plan(work)
        author, subjects, messages = self._read_log(tip, commit)
        if self.store.clone_state.was_filtered:
            check_carried_removals(plan, work, self.store.clone_state.stashed_removals)
        if not (f"[{ALLOW_BULK_DELETE}]" in messages or self.allow_bulk_delete):
            check_deletions(plan, work, is_forced=self.force)
            await self._check_comments_of_deleted(plan, work)
        warnings = self._check_old_copies(plan, tip)
        submission = Submission(
            secrets.token_hex(16),
            tuple(plan.edits),
            self.store.clone_state.position,
            author,
            subjects,
        )
        push = PushRecord(commit, submission, tuple(plan.sources), plan.unsent, plan.duplicates)
        warnings += replaced_texts(push, self.store.clone_state.pushed_files, tip)
        warnings += repeated_creations(self.store, push)
        try:
            await (self._dry_run(push) if self.dry_run else self._send(push))
        except TrackerError as error:
            raise self._rejection(push, error) from error
        warn(*warnings, *reverted_creations(self.store, commit, messages))
        warn(*await rewritten_texts(push, self.tracker))
        self.console.say(
            *(f"{path}: already created as {to}" for path, to in plan.duplicates.items())
        )
        if plan.not_deleted:
            warn(
                f"outside the filter, so not deleted on the tracker: {short_list(plan.not_deleted)}"
            )
        if plan.local:
            self.console.say(
                f"kept in this clone, not sent to the tracker: {short_list(sorted(plan.local))}"
            )

    async def _tip_for(self, commit: str) -> str:
        """Return the tip to compare `commit` with, or reject a push that needs a pull first."""
        store = self.store
        if store.clone_state.tip is None:
            raise PushRejected(
                _FETCH_FIRST, f"nothing was fetched from this tracker yet; {_PULL_ADVICE}"
            )
        if store.clone_state.position.cursor is None:
            is_forced_blindly = self.force and store.pushes_are_unknown
            if store.clone_state.store_replaced or self.dry_run or is_forced_blindly:
                raise PushRejected(
                    _FETCH_FIRST, f"this clone must read the tracker again; {_PULL_ADVICE}"
                )
            before = store.clone_state.tip
            await fetch(store, self.tracker, self.console)
            after = store.clone_state.tip
            if after != before and not store.repository.is_ancestor(after, commit):
                raise PushRejected(
                    _FETCH_FIRST, f"the tracker has changes that you lack; {_PULL_ADVICE}"
                )
        tip = store.clone_state.tip
        starts = filter(None, (tip, store.clone_state.partial_commit))
        if any(store.repository.is_ancestor(start, commit) for start in starts):
            return tip
        if not self.force:
            raise PushRejected(
                _NON_FAST_FORWARD,
                f"this branch lacks {tip[:7]}, the last commit fetched or pushed, and would undo "
                f"it; {_PULL_ADVICE}",
            )
        # After a push that stopped part of the way, the tip only holds the user's own changes.
        fetched = f"{tip}^" if store.clone_state.partial_commit else tip
        if store.tracking_ref.lacks_fetched_commits(fetched, commit):
            remote = store.tracking_ref.remote or "REMOTE"
            raise PushRejected(
                _FETCH_FIRST,
                f"the tracker has changes that {remote}/main does not show yet, and --force would "
                f"undo them; run `git fetch {remote}` and look at them, or {_PULL_ADVICE}",
            )
        return tip

    async def _plan(self, work: LocalWork) -> Plan:
        """Plan the edits, and reject the push if any file cannot be sent."""
        store, repository, clone_state = self.store, self.store.repository, self.store.clone_state
        hidden = {*clone_state.pushed_files, *clone_state.duplicates}
        replica = Replica(repository, ObjectWriter(repository), work.tip, hidden)
        outside = await find_outside_files(store, self.tracker, replica, work)
        repository.load_blobs(blobs_to_read(outside.differences))
        context = PlanContext(
            replace(clone_state, pushed_files=clone_state.pushed_files | outside.returned),
            await self.tracker.describe(),
            repository.blob,
            replica.has,
            store.created_files,
            CustomFields(repository, work.tip),
            work,
            bool(store.filter.query),
            outside.issue_ids,
        )
        try:
            plan = plan_push(outside.differences, context)
        except InvalidFile as error:
            # A file at the tip is neither the tracker's nor listed as pushed: the state is damaged.
            if not self.dry_run:
                store.discard_state()
                store.save(store.clone_state)
            raise PushRejected(_FETCH_FIRST, _PULL_ADVICE) from error
        plan.problems += outside.problems
        # A file that came back as it was is at the next tip too, so the next fetch must know it.
        unedited = outside.returned.keys() - {source.path for source in plan.sources}
        plan.unsent = {path: outside.returned[path] for path in unedited} | plan.unsent
        if plan.misplaced and not self.force:
            advice = (
                "take that back, and make the change in the right file; or if it belongs here, "
                "run `git push --force`"
            )
            raise PushRejected("misplaced change", *plan.misplaced, advice)
        if plan.problems:
            advice = "nothing was pushed; put that right, commit, and push again"
            raise PushRejected("invalid files", *plan.problems, advice)
        if plan.behind:
            self._expect(
                key_of(outside.returned[p].state) for p in outside.returned.keys() & plan.behind
            )
            lines = [
                f"{path}: the tracker holds other text than you pushed" for path in plan.behind
            ]
            raise PushRejected(_FETCH_FIRST, *lines, _PULL_ADVICE)
        if plan.replayed and not self.force:
            advice = "take back your change and push again, or to insist, run `git push --force`"
            raise PushRejected("already applied", *plan.replayed, advice)
        return plan

    async def _check_comments_of_deleted(self, plan: Plan, work: LocalWork) -> None:
        """Reject the deletion of an issue with a comment that its remover did not have."""
        pushed = self.store.clone_state.pushed_files.values()
        if unseen := await find_unseen_comments(plan, work, self.tracker, pushed):
            are_hidden = not self.store.filter.comments
            if not are_hidden:
                self._expect(key_of(comment) for some in unseen.values() for comment in some)
            raise unseen_comments_rejection(unseen, plan, work, are_hidden=are_hidden)

    def _expect(self, keys: Iterable[Key]) -> None:
        """Have the next fetch get these issues or comments."""
        clone_state = self.store.clone_state
        if (stale := {*clone_state.stale_keys, *keys}) and not self.dry_run:
            self.store.save(replace(clone_state, stale_keys=tuple(stale)))

    def _read_log(self, tip: str, commit: str) -> tuple[str | None, str | None, str]:
        """Read the pushed commits' author, their subjects, and their whole messages."""
        options = ("--no-commit-header", "--encoding=UTF-8", "--format=%P%x00%an%x00%s%x00%B%x00")
        parts = self.store.repository.run("rev-list", *options, commit, f"^{tip}", "--").split("\0")
        commits = [parts[start : start + 4] for start in range(0, len(parts) - 3, 4)]
        messages = "\n".join(body for *_, body in commits)
        own = [found for found in commits if len(found[0].split()) < 2] or commits
        if not own:
            return None, None, ""
        subjects = "; ".join(dict.fromkeys(subject for _, _, subject, _ in reversed(own)))
        return printable(own[0][1], 90) or None, printable(subjects, 400) or None, messages

    def _check_old_copies(self, plan: Plan, tip: str) -> list[str]:
        """Reject old copies that undo others' work by mistake. Return warnings for the rest."""
        refusals = [found.refusal for found in plan.overwritten if found.refusal]
        if refusals and not self.force:
            advice = (
                f"run `git checkout {tip[:12]} -- FILE` and make your edit again; or if you mean "
                "to undo that, give the file the current `version:` and `updated_at:` lines in a "
                "commit of its own"
            )
            raise PushRejected("old copy", *refusals, advice)
        return [found.warning for found in plan.overwritten]

    async def _dry_run(self, push: PushRecord) -> None:
        edits = push.submission.edits
        lines = [
            with_path(push, index, f"would {_describe(edit)}") for index, edit in enumerate(edits)
        ]
        self.console.say(*lines or ["nothing would be sent"])
        if edits:
            await self.tracker.check(push.submission)

    async def _send(self, push: PushRecord) -> None:
        """Write the push to the journal, send it, and record its outcome."""
        store = self.store
        if not push.submission.edits:
            record_outcome(store, push, Outcome(()), self.console)
            return
        store.begin_push(push)
        try:
            outcome = await self.tracker.apply(push.submission, store.record_step)
        except Interrupted as error:
            await self._recover_interrupted(error.cause)
            return
        except TrackerError:
            store.save(replace(store.clone_state, pending_key=None))
            raise
        record_outcome(store, push, outcome, self.console)
        if not is_complete(outcome):
            raise PushRejected("not all applied", "the tracker did not apply it all; push again")

    async def _recover_interrupted(self, cause: TrackerError) -> None:
        """Ask what became of a push that got no answer. Raise unless all of it was applied."""
        try:
            outcome = await recover(self.store, self.tracker, self.console)
        except TrackerError as error:
            raise PushRejected(
                "interrupted",
                str(cause),
                "the push may have arrived; the next push or pull finds out, and repeats nothing",
            ) from error
        if outcome is None or not is_complete(outcome):
            raise cause

    def _rejection(self, push: PushRecord, error: TrackerError) -> PushRejected:
        """Explain a tracker's error to the user, and save what the next fetch must know of it."""
        clone_state = self.store.clone_state
        if isinstance(error, Refused):
            return PushRejected(
                "refused by the tracker",
                *(with_path(push, p.index, p.message) for p in error.problems),
            )
        if isinstance(error, StoreReplaced):
            clone_state, lines = reset_for_new_store(clone_state), [str(error)]
        elif isinstance(error, Conflict):
            stale = {*clone_state.stale_keys, *(key_of(item.current) for item in error.stale)}
            clone_state, lines = replace(clone_state, stale_keys=tuple(stale)), []
            for item in error.stale:
                what = "deleted" if isinstance(item.current, Gone) else "changed"
                who = item.changed_by or "someone else"
                lines.append(
                    with_path(push, item.index, f"{who} {what} {key_of(item.current).label}")
                )
        else:
            return PushRejected("tracker error", str(error))
        if not self.dry_run:
            self.store.save(clone_state)
        return PushRejected(_FETCH_FIRST, *lines, _PULL_ADVICE)


def _describe(edit: Edit) -> str:
    """What an edit would do, for the output of `--dry-run`."""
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
