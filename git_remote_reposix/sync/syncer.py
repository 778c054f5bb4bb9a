"""One round of a sync: find the saves, fetch, send, and bring the files up to date."""

import time
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from git_remote_reposix.git.shown_commits import has_own_commits
from git_remote_reposix.push.outcome import recover
from git_remote_reposix.sync import own_commits
from git_remote_reposix.sync.checkout import check_out, digest, drop_replaced_files, settle
from git_remote_reposix.sync.disk import is_being_written, is_from_full_disk, read_file
from git_remote_reposix.sync.editors import Editors
from git_remote_reposix.sync.records import Refusal, Save
from git_remote_reposix.sync.rejected import SaveRefused, cleaned_refusals, open_refusals
from git_remote_reposix.sync.removals import (
    MAX_DELETIONS,
    check_not_sparse,
    commit_before_reset,
    false_removals,
    forget_stashed_removals,
    too_many,
)
from git_remote_reposix.sync.replica import QUIET, TrackerCopy, open_copy
from git_remote_reposix.sync.resting import Patience, RestTimer
from git_remote_reposix.sync.rollbacks import Rollbacks
from git_remote_reposix.sync.scanning import Scan, is_document, scan
from git_remote_reposix.sync.sending import Sender
from git_remote_reposix.sync.storage import Storage
from git_remote_reposix.sync.targets import issue_file_of
from git_remote_reposix.sync.unseen_comments import RemovedIssues
from git_remote_reposix.sync.worktree import Worktree
from reposix.errors import ReposixError, TrackerError
from reposix.runtime import sleep
from reposix.tracker import Position, Tracker
from reposix.waits import watching_limits

_GUARD_SECONDS = 60.0
_SOON = 0.2
_HELD_SECONDS = 3.0
_STAGED = (
    "a text that was staged but not in the file had to make way for the tracker's change; to send "
    "it, copy it over the file"
)


@dataclass
class Round:
    """What one round did, and what it left to do."""

    sent: list[str] = field(default_factory=list)  # A line for each edit that was applied.
    refusals: list[Refusal] = field(default_factory=list)
    cleaned: list[Refusal] = field(default_factory=list)  # As `cleaned_refusals` lists them.
    # For each file that needs another round, the seconds until then.
    waiting: dict[str, float] = field(default_factory=dict)
    unchanged: dict[str, int] = field(default_factory=dict)  # As in `SyncState`.
    error: ReposixError | OSError | None = None  # What stopped the round.


class Syncer:
    """Runs the rounds of one `reposix sync`. Other syncs and git may run between them."""

    def __init__(
        self,
        worktree: Worktree,
        tracker: Tracker,
        patience: Patience,
        *,
        allow_bulk_delete: bool,
        check: Callable[[], None] = lambda: None,
    ) -> None:
        """`check` is called before a round looks at the files, and may raise to stop it."""
        self.storage = Storage(worktree)
        self.position = Position()  # How far the worktree's files have followed the tracker.
        self.pause = 0.0  # How long the tracker asks to be left alone before the next poll.
        self.editors = Editors(worktree.top)
        self._worktree = worktree
        self._tracker = tracker
        self._timer = RestTimer(worktree.top, patience)
        self._rollbacks = Rollbacks(worktree)
        self._allow_bulk_delete = allow_bulk_delete
        self._check = check
        self._deleted_at: list[float] = []

    async def run(self, among: Collection[str] | None = None, *, fetch: bool = True) -> Round:
        """Sync every file, or those under `among`.

        Without `fetch`, the tracker is asked only if there is something to send or to finish.
        """
        done = Round()
        try:
            await self._run_locked(done, among, fetch)
        except OSError as error:  # The state cannot be saved. That is no worse than a crash.
            done.error = done.error or self._explained(error)
        return done

    async def _run_locked(self, done: Round, among: Collection[str] | None, fetch: bool) -> None:
        with self.storage.locked():
            state, done.cleaned = self.storage.state, cleaned_refusals(self.storage)
            state.refusals = open_refusals(self.storage)
            try:
                self._check_worktree()
                with (
                    watching_limits(self.storage.note_limit),
                    open_copy(self._worktree, self._tracker) as copy,
                ):
                    sender = Sender(self.storage, copy)
                    done.sent, done.refusals = sender.sent, sender.refusals
                    await self._sync(copy, sender, done, among, fetch)
            except (ReposixError, OSError) as error:
                done.error = self._explained(error)
                state.problem = str(done.error)
                state.connected &= not isinstance(error, TrackerError)
            state.refusals = open_refusals(self.storage)
            drop_replaced_files(self.storage)

    def _explained(self, error: ReposixError | OSError) -> ReposixError | OSError:
        if is_from_full_disk(error, self._worktree.git_folder):
            return ReposixError(
                f"the disk that holds {self._worktree.top} is full; your edits stay in their "
                "files; make room, and the next sync finishes the work"
            )
        return error

    async def _sync(
        self,
        copy: TrackerCopy,
        sender: Sender,
        done: Round,
        among: Collection[str] | None,
        fetch: bool,
    ) -> None:
        storage, state = self.storage, self.storage.state
        fetch = fetch or bool(state.journal or state.problem)
        await recover(copy.store, self._tracker, QUIET)
        await sender.recover()
        if copy.store.clone_state.position.cursor is None:
            await copy.fetch()  # Only this tells which of the branch's commits the tracker has.
            fetch = True
        found = await self._scan_and_let_rest(copy, among)
        if (
            among is not None
            and found.head != state.head
            and commit_before_reset(storage, found.head)
        ):
            among, found = None, self._scan(copy, None)  # A soft reset sends no event for a file.
        if found.fork != found.head and await own_commits.try_push(storage, copy, found):
            done.sent.append("pushed the commits of this branch")
            found, fetch = self._scan(copy, among), True
        check_not_sparse(self._worktree, found)
        rolled_back = self._rollbacks.removals_in(found)
        waits = {s: wait for s, wait in self._timer.waits(found).items() if s not in rolled_back}
        done.waiting = {save.path: seconds for save, seconds in waits.items()}
        ready = [save for save in found.saves if save not in waits]
        idle = done.waiting.keys() | (state.drafts.keys() - (among or ()))
        to_do = {*(save.path for save in ready), *state.notes, *found.unreadable} - idle
        if not (fetch or to_do or found.head != copy.tip):
            return
        await copy.fetch()
        storage.forget_limit()
        state.connected, state.drafts = True, dict(found.unreadable)
        if ready:
            done.unchanged = state.unchanged = {}
        own_commits.check_local_files(storage, found, copy.tip)
        guarded = await self._guarded(copy, found, ready, rolled_back, sender)
        await sender.send(found, guarded, list(waits))
        self._deleted_at += [time.monotonic()] * sender.deletions
        if found.committed.isdisjoint(done.waiting) and not self._would_hide(copy, found, waits):
            await self._check_out(copy, found, sender)
            forget_stashed_removals(copy.store, {s.path for s in ready if s.data is None})
        state.problem, self.pause = None, copy.pause
        self.position = copy.store.clone_state.position
        # These files were saved while the round worked, or wait for another file.
        left = {s.path for s in scan(storage, copy.tip, [s.path for s in ready]).saves}
        # No event tells when a program closes a file that was kept from being replaced.
        held = (path for path in state.notes if is_being_written(self._worktree.top / path))
        done.waiting = (
            dict.fromkeys(held, _HELD_SECONDS)
            | dict.fromkeys(left - state.drafts.keys(), max([_SOON, *waits.values()]))
            | done.waiting
        )

    def _would_hide(self, copy: TrackerCopy, found: Scan, waiting: Collection[Save]) -> bool:
        """Whether a checkout would hide from the next round why a removal is not a delete."""
        return any(save.data is None for save in waiting) and bool(
            commit_before_reset(self.storage, found.head)
            or RemovedIssues(self.storage, copy, found, waiting).refused_by_clone()
        )

    def _check_worktree(self) -> None:
        self._worktree.wait_for_git()
        self._worktree.check_idle()
        self._check()

    async def _scan_and_let_rest(self, copy: TrackerCopy, among: Collection[str] | None) -> Scan:
        """Scan, and wait for the texts that are almost at rest, which saves a second round."""
        found = self._scan(copy, among)
        if seconds := self._timer.short_wait(found):
            await sleep(seconds)
            self._check_worktree()
            if self._worktree.head() != found.head:
                return self._scan(copy, among)
            self._name_editors(found)
        return found

    def _scan(self, copy: TrackerCopy, among: Collection[str] | None) -> Scan:
        found = scan(self.storage, copy.tip, among)
        if among is not None and any(save.data is None for save in found.saves):
            return self._scan(copy, None)  # The file may have been moved anywhere.
        self._name_editors(found)
        return found

    def _name_editors(self, found: Scan) -> None:
        found.editors = {s.path: e for s in found.saves if (e := self.editors.writer_of(s.path))}

    async def _guarded(
        self,
        copy: TrackerCopy,
        found: Scan,
        ready: list[Save],
        rolled_back: Mapping[Save, SaveRefused],
        sender: Sender,
    ) -> list[Save]:
        """The saves less the removals that must not become deletes. Those files come back."""
        removed = {save.path: save for save in ready if save.data is None}
        if not removed:
            return ready
        # A comment that is removed with its issue goes with that issue, or else comes back.
        deletes = [save for path, save in removed.items() if issue_file_of(path) not in removed]
        recent = sum(time.monotonic() - at < _GUARD_SECONDS for at in self._deleted_at)
        is_confirmed = self._allow_bulk_delete or own_commits.allows_bulk_delete(
            self.storage, found
        )
        if len(deletes) + recent > MAX_DELETIONS and not is_confirmed:
            refused, deletes = {deletes[0]: too_many(deletes)}, []
        else:
            issues = RemovedIssues(self.storage, copy, found, deletes)
            refused = issues.refused_by_clone()
            if not is_confirmed and (await self._tracker.describe()).deletes:
                refused = await issues.refused_by_tracker() | refused
            refused |= {save: rolled_back[save] for save in deletes if save in rolled_back}
            refused.update(false_removals(self.storage, found, deletes, copy.store.clone_state))
        for save, why in refused.items():
            sender.refuse(save, found.notes[save.path].shown, why)
        allowed = set(deletes) - refused.keys()
        for save in set(removed.values()) - allowed:
            settle(self.storage, save, found.notes[save.path].shown)
        return [save for save in ready if save.data is not None or save in allowed]

    async def _check_out(self, copy: TrackerCopy, found: Scan, sender: Sender) -> None:
        worktree, storage = self._worktree, self.storage
        target = copy.tip
        if found.fork != found.head and has_own_commits(worktree.repository, found.head, copy.tip):
            target = await own_commits.merged_with_tip(storage, copy, found)
        if storage.state.notes or found.head != target or not copy.store.is_tip_tracked():
            self._keep_staged_texts(found, target, sender)
            check_out(storage, found.head, target, copy.tip, list(storage.state.notes))
        storage.state.head = target
        if copy.tip != copy.earlier_tip:
            worktree.repository.try_run("gc", "--auto", "--quiet")  # As `git fetch` does.

    def _keep_staged_texts(self, found: Scan, target: str, sender: Sender) -> None:
        """Set aside each text that only the index has, before the checkout replaces it there."""
        repository = self._worktree.repository
        changes = repository.differences(found.head, target) if found.head != target else []
        paths = {d.path for d in changes if is_document(d.path)} - self.storage.state.notes.keys()
        for path, old, new in self._worktree.staged(found.head, paths):
            shown = repository.blob(old.oid) if old and old.is_file else None
            is_unedited = digest(read_file(self._worktree.top / path)) == digest(shown)
            if new and new.is_file and is_unedited:
                sender.refuse(Save(path, repository.blob(new.oid)), shown, SaveRefused(_STAGED))
