"""Running a sync once, and telling the user what each round did."""

import contextlib
import os

from msgspec.structs import replace

from git_remote_reposix.console import warn
from git_remote_reposix.sync.resting import Patience
from git_remote_reposix.sync.storage import OWN_FOLDER, REJECTED, Storage
from git_remote_reposix.sync.syncer import Round, Syncer
from git_remote_reposix.sync.worktree import Worktree
from reposix.errors import TrackerError
from reposix.runtime import sleep
from reposix.terminal import count, printable
from reposix.tracker import Tracker

# How long one sync waits, in all, for files that are still being written.
_MAX_WAIT_SECONDS = 3.0


async def sync_once(worktree: Worktree, tracker: Tracker, *, allow_bulk_delete: bool) -> bool:
    """Return whether every save reached the tracker, and the files are up to date.

    A refusal fails one sync of each agent. Agents share a folder, and one agent's sync sends the
    others' saves too, so the first agent to hear of a refusal may not be the one who wrote it.
    """
    agent = os.environ.get("REPOSIX_AGENT", "").strip()
    syncer = Syncer(worktree, tracker, Patience(), allow_bulk_delete=allow_bulk_delete)
    syncer.storage.load()
    earlier = {r.name for r in syncer.storage.state.refusals if agent in r.reported_to}
    announce(done := await syncer.run())
    announced, waited = {r.name for r in done.refusals}, 0.0
    while done.waiting and not done.error and waited < _MAX_WAIT_SECONDS:
        await sleep(seconds := max(min(done.waiting.values()), 0.05))
        announce(done := await syncer.run(done.waiting, fetch=False))
        announced, waited = announced | {r.name for r in done.refusals}, waited + seconds
    state = syncer.storage.state
    old = [r for r in state.refusals if r.name in earlier and agent in r.reported_to]
    new = {r.name: r for r in state.refusals if r not in old}
    # A watcher or another agent's sync may have got to a file first.
    announce(Round(refusals=[r for r in new.values() if r.name not in announced]))
    if done.error:
        announce_error(done.error, "run `reposix sync` again later")
    else:
        warn(*(f"{path}: not synced, as it is still being written" for path in done.waiting))
        warn(*(f"{path}: not sent: {cause}" for path, cause in state.drafts.items()))
    if old:
        warn(
            f"{count(len(old), 'save')} from before did not reach the tracker; see `reposix status`"
        )
    if new:
        _mark_reported(syncer.storage, set(new), agent)
    return not (done.error or done.waiting or state.drafts or announced or new)


def _mark_reported(storage: Storage, names: set[str], agent: str) -> None:
    # If this cannot be saved, the next sync reports them once more.
    with contextlib.suppress(OSError), storage.locked():
        storage.state.refusals = [
            replace(r, reported_to=r.reported_to | {agent}) if r.name in names else r
            for r in storage.state.refusals
        ]


def announce(done: Round) -> None:
    for line in done.sent:
        print(printable(line), flush=True)
    for refusal in done.refusals:
        path, cause = refusal.saved_as, refusal.cause
        warn(cause if cause.startswith(f"{path}:") else f"{path}: {cause}")
        if not refusal.is_removal:
            warn(f"your text is in {REJECTED}/{refusal.name}")
    for refusal in done.cleaned:
        warn(
            f"{refusal.saved_as}: its refused text was removed with {OWN_FOLDER}/; if you still "
            f"need the text, run `git show {refusal.blob}`"
        )
    for path, version in done.unchanged.items():
        warn(f"{path}: unchanged, as the text was version {version}; to revert, remove `version:`")


def announce_error(error: Exception, next_step: str) -> None:
    warn(*str(error).split("\n"))
    if isinstance(error, TrackerError):
        warn(f"your edits wait in their files; {next_step}")
