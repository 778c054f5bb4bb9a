"""Moving the tip on to a commit that holds exactly the tracker's state."""

import time
from itertools import chain

from msgspec.structs import replace

from git_remote_reposix.console import Console, some, warn
from git_remote_reposix.fetch.deferred_renames import keep_names
from git_remote_reposix.fetch.history import History
from git_remote_reposix.git.fast_import import Signed, Writer
from git_remote_reposix.paths import is_sent, path_for
from git_remote_reposix.state import replays as repeats
from git_remote_reposix.state.records import FORMAT, Reading, Synced
from git_remote_reposix.state.replica import Replica
from git_remote_reposix.state.store import Store, voided
from reposix.errors import StoreReplaced, TrackerError
from reposix.issue import Comment, Gone, Issue, key_of
from reposix.terminal import count, progress
from reposix.tracker import Change, Position, Tracker

_CHECKPOINT_SECONDS = 10.0
_HELPER = "reposix"
_SOME_BLOB = "?"


async def fetch(store: Store, tracker: Tracker, console: Console) -> None:
    try:
        if store.synced.position.cursor is None:
            await _read_everything(store, tracker, console)
        else:
            await _read_changes(store, tracker, console)
    except StoreReplaced as error:
        warn(f"{error}; reading all of it again")
        store.save(voided(store.synced))
        await _read_everything(store, tracker, console)


def _fetched(synced: Synced, tip: str, position: Position) -> Synced:
    return Synced(
        FORMAT,
        synced.url,
        synced.project,
        tip,
        synced.previous,
        position,
        landed=synced.landed,
        last_push=synced.last_push,
    )


async def _read_changes(store: Store, tracker: Tracker, console: Console) -> None:
    synced, history, missed = store.synced, History(), set(store.synced.stale)
    assert synced.tip is not None
    with Writer(store.repository) as writer:
        replica = Replica(store.repository, writer, synced.tip, {*synced.held, *synced.copies})
        _take_in_pushes(synced, replica, history)

        def take(change: Change, *, is_current: bool = False) -> None:
            if taken := replica.take(change.state, is_current=is_current):
                history.add_change(change, *taken)
                missed.discard(key_of(change.state))

        position, more = synced.position, True
        while more:
            page = await tracker.read(position, replica)
            for change in page.changes:
                take(change)
            position, more = replace(position, cursor=page.cursor), page.more
        # A tracker that is polled can miss a change that a push ran into.
        for issue_id in sorted({key.issue_id for key in missed}):
            for state in await tracker.get(issue_id, replica):
                take(Change(state), is_current=True)
        tip = writer.commits(synced.tip, history.commits())
        tip, kept = keep_names(store.repository, writer, replica, synced, tip)
    if kept:
        console.say(f"not renamed until your changes are pushed: {some(kept)}")
    applied = repeats.note_pushes(store, kept)
    fetched = replace(_fetched(synced, tip, position), held=kept, applied=applied)
    if fetched != synced:
        store.save(fetched)


def _take_in_pushes(synced: Synced, replica: Replica, history: History) -> None:
    """Put what the tracker answered in place of what was pushed: `read` need not repeat it."""
    # Every pushed name is freed first, since one of them may be the real name of another issue.
    for path, target in synced.copies.items():
        history.add(_HELPER, f"{target}: drop its copy {path}", {path: (_SOME_BLOB, None)})
    for path, held in synced.held.items():
        key = key_of(held.state)
        name = path_for(key)
        line = f"{name} as the tracker stored it" if path == name else f"{path} is now {name}"
        history.add(_HELPER, f"#{key.issue_id}: {line}", {path: (held.blob, None)})
    results = sorted((h.state for h in synced.held.values()), key=lambda s: isinstance(s, Comment))
    for state in (*results, *synced.gone):
        if taken := replica.take(state, is_current=True):
            note = f"#{state.issue_id}: drop its comments" if isinstance(state, Gone) else None
            history.add(_HELPER, note, taken.files)


async def _read_everything(store: Store, tracker: Tracker, console: Console) -> None:
    repository, reading = store.repository, store.synced.reading
    if reading and not repository.commit_at(reading.commit):
        reading = None
    cursor = reading.cursor if reading else None
    with (
        Writer(repository, deltas=False) as writer,
        progress("Reading", show=console.progress) as report,
    ):
        replica = Replica(repository, writer, reading.commit if reading else None)
        done, total, more, saved_at = len(replica.issue_ids()), None, True, time.monotonic()
        while more:
            try:
                page = await tracker.read(Position(cursor), replica)
            except TrackerError:
                _checkpoint(store, writer, replica, cursor)
                raise
            for change in page.changes:
                taken = replica.take(change.state)
                done += bool(taken and not taken.before and isinstance(change.state, Issue))
            cursor, more, total = page.cursor, page.more, page.total or total
            report(done, total)
            if more and time.monotonic() - saved_at > _CHECKPOINT_SECONDS:
                _checkpoint(store, writer, replica, cursor)
                saved_at = time.monotonic()
        tip = _commit_snapshot(store, writer, replica)
    store.remember(repeats.after_rebuild(store, tip))
    store.save(_fetched(store.synced, tip, Position(cursor)))


def _checkpoint(store: Store, writer: Writer, replica: Replica, cursor: str | None) -> None:
    if cursor is not None:
        tree = writer.tree(replica.files())
        commit = writer.commit_tree(None, Signed("Part of a first read"), tree)
        writer.flush()
        store.set_refs(reading=commit)
        store.save(replace(store.synced, reading=Reading(commit, cursor)))


def _commit_snapshot(store: Store, writer: Writer, replica: Replica) -> str:
    repository, parent = store.repository, store.synced.tip
    before = repository.files(parent) if parent else ()
    local = ((path, entry) for path, entry in before if not (entry.is_file and is_sent(path)))
    tree = writer.tree(chain(local, replica.files()))
    if parent and tree == repository.run("rev-parse", f"{parent}^{{tree}}"):
        return parent
    message = f"Snapshot of {store.synced.url}: {count(len(replica.issue_ids()), 'issue')}"
    return writer.commit_tree(parent, Signed(message), tree)
