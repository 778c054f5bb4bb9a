"""Fetching: moving the tip to a new commit that holds exactly the tracker's state.

The tip is the last commit that this clone fetched or pushed.
"""

import time
from collections.abc import Callable, Collection, Container, Iterable
from functools import cache, partial
from itertools import chain

from msgspec.structs import replace

from git_remote_reposix.console import Console, short_list, warn
from git_remote_reposix.fetch.deferred_renames import defer_renames
from git_remote_reposix.fetch.history import HistoryBuilder
from git_remote_reposix.fetch.outside_issues import WorkedOn, find_worked_on, settle_outside_issues
from git_remote_reposix.fetch.stashed_removals import note_stashed_removals
from git_remote_reposix.git.fast_import import CommitInfo, ObjectWriter
from git_remote_reposix.paths import is_tracker_path, key_at, path_for
from git_remote_reposix.state import replays
from git_remote_reposix.state.records import FORMAT, RENDERING, Checkpoint, CloneState, CreatedFile
from git_remote_reposix.state.replica import Replica
from git_remote_reposix.state.store import StateStore, reset_for_new_store
from reposix.address import parse_address
from reposix.errors import StoreReplaced, TrackerError
from reposix.filters import as_outside
from reposix.issue import Comment, Gone, Issue, Key, State, key_of
from reposix.terminal import count, progress
from reposix.tracker import Change, Page, Position, Tracker
from reposix.trackers import open_tracker

_CHECKPOINT_SECONDS = 10.0
_HELPER_AUTHOR = "reposix"
_KEPT_OUTSIDE = "outside the filter: keep only the issues that have unpushed changes"
_UNKNOWN_BLOB = "?"  # This stands for the old blob of a removed file, whose id does not matter.


async def fetch(
    store: StateStore, tracker: Tracker, console: Console, keep: Collection[int] | None = None
) -> float:
    """Read what is new on the tracker, or all of it if the clone has no cursor that is valid.

    The issues in `keep` have files even if they are outside the filter. By default they are those
    with unpushed work. Returns the last page's `Page.pause`.
    """
    note_stashed_removals(store)
    work = WorkedOn()
    if store.filter.query:
        work = find_worked_on(store) if keep is None else WorkedOn(keep)
    try:
        if store.clone_state.position.cursor is None:
            return await _read_everything(store, tracker, console, work)
        return await _read_changes(store, tracker, console, work)
    except StoreReplaced as error:
        warn(f"{error}; reading all of it again")
        store.save(reset_for_new_store(store.clone_state))
        return await _read_everything(store, tracker, console, work)


def _state_after_fetch(
    store: StateStore, replica: Replica, tip: str, position: Position
) -> CloneState:
    """The state once a fetch has finished, without the records that the fetch made needless."""
    clone_state = store.clone_state
    return CloneState(
        FORMAT,
        clone_state.url,
        clone_state.project,
        tip,
        clone_state.previous_tip,
        position,
        partial_changes=clone_state.partial_changes,
        last_push=clone_state.last_push,
        rendering=RENDERING,
        filter=store.filter.query,
        was_filtered=clone_state.was_filtered or bool(store.filter.query),
        outside=tuple(sorted(replica.outside)),
        stashed_removals=clone_state.stashed_removals,
    )


async def _read_changes(
    store: StateStore, tracker: Tracker, console: Console, work: WorkedOn
) -> float:
    """Read the changes since the clone's cursor, and commit them on top of the tip."""
    clone_state, history = store.clone_state, HistoryBuilder(is_filtered=store.filter.selects)
    missed = set(clone_state.stale_keys)
    assert clone_state.tip is not None
    with ObjectWriter(store.repository) as writer:
        hidden = {*clone_state.pushed_files, *clone_state.duplicates}
        outside, keeps = clone_state.outside, work.issue_ids
        replica = Replica(
            store.repository, writer, clone_state.tip, hidden, outside=outside, keeps=keeps
        )
        _apply_push_results(clone_state, replica, history)
        if clone_state.rendering != RENDERING and (respelled := replica.render_again()):
            history.add(_HELPER_AUTHOR, "all files: write them in the current spelling", respelled)

        def apply(change: Change, *, is_current: bool = False) -> None:
            if update := replica.apply(change.state, is_current=is_current):
                history.add_change(change, *update)
                missed.discard(key_of(change.state))

        position, more, pause = clone_state.position, True, 0.0
        if clone_state.filter != store.filter.query:
            subset = Replica(store.repository, writer, None)
            page = await _read_pages(subset, tracker, console, None)
            position, more, pause = Position(page.cursor), False, page.pause
            history.add(_HELPER_AUTHOR, _snapshot_message(store, subset), replica.become(subset))
        while more:
            page = await tracker.read(position, replica)
            for change in page.changes:
                apply(change)
            position, more, pause = replace(position, cursor=page.cursor), page.more, page.pause
        for state in await _missed_states(store, tracker, replica, missed):
            apply(Change(state), is_current=True)
        if files := await settle_outside_issues(store, tracker, replica, work):
            history.add(_HELPER_AUTHOR, _KEPT_OUTSIDE, files)
        tip = writer.commits(clone_state.tip, history.commits())
        writer.flush()
        replaced = replays.replaced_files(store, replica, tip)
        tip, kept, records = defer_renames(store, writer, replica, tip, replaced)
        records = _note_lost_numbers(store, records, kept, replica)
    if kept:
        console.say(f"not renamed until your changes are pushed: {short_list(kept)}")
    store.add_created_files(records)
    applied = replays.replayable_edits(store)
    fetched = replace(
        _state_after_fetch(store, replica, tip, position), pushed_files=kept, applied_edits=applied
    )
    if fetched != clone_state:
        store.save(fetched)
    return pause


async def _missed_states(
    store: StateStore, tracker: Tracker, replica: Replica, missed: Collection[Key]
) -> list[State]:
    """Ask directly for what a read left out, such as a change that made a push fail."""
    states: list[State] = []
    for issue_id in sorted({key.issue_id for key in missed}):
        states += await tracker.get(issue_id, replica)
    if not store.filter.comments:  # Then `get` leaves out the comments that a sync has just made.
        for issue_id in sorted({key.issue_id for key in missed if key.comment_id}):
            states += (one for one in await tracker.comments(issue_id) if key_of(one) in missed)
    return states


def _note_lost_numbers(
    store: StateStore, records: Iterable[CreatedFile], kept: Container[str], replica: Replica
) -> list[CreatedFile]:
    """Warn of guessed numbers that now mean other issues, and note the files that may use them.

    A push can tell from a commit what its writer meant, but an uncommitted file has no such past.
    """
    uncommitted = cache(store.repository.uncommitted_blobs)
    noted, warnings = [], []
    for record in records:
        key = key_at(record.target)
        if key and key.comment_id is None and record.path not in kept:
            guessed = sorted(replays.guessed_numbers(record) - {key.issue_id})
            if lost := [number for number in guessed if replica.has(Key(number))]:
                record = replace(record, uncommitted=uncommitted())
                start = f"{record.path} is now {record.target}"
                warnings += [f"{start}, and {number} now means another issue" for number in lost]
        noted.append(record)
    if warnings:
        advice = "correct the old number in any link or comment that you have not committed"
        warn(*warnings, advice)
    return noted


def _apply_push_results(clone_state: CloneState, replica: Replica, history: HistoryBuilder) -> None:
    """Replace each pushed file with the tracker's answer to its push.

    The tracker's list of changes does not have to repeat those answers.
    """
    # Remove all pushed files first, since a name that the user chose may belong to another issue.
    for path, target in clone_state.duplicates.items():
        history.add(
            _HELPER_AUTHOR, f"{target}: drop its copy {path}", {path: (_UNKNOWN_BLOB, None)}
        )
    for path, pushed in clone_state.pushed_files.items():
        key = key_of(pushed.state)
        name = path_for(key)
        line = f"{name} as the tracker stored it" if path == name else f"{path} is now {name}"
        history.add(_HELPER_AUTHOR, f"#{key.issue_id}: {line}", {path: (pushed.blob, None)})
    results = [pushed.state for pushed in clone_state.pushed_files.values()]
    results.sort(key=lambda state: isinstance(state, Comment))  # A comment needs its issue first.
    for state in (*results, *clone_state.deleted):
        # Only a read brings an issue inside, since that brings the comments too.
        result = state
        if isinstance(state, Issue) and state.id in clone_state.outside:
            result = as_outside(state)
        if update := replica.apply(result, is_current=True):
            note = f"#{state.issue_id}: drop its comments" if isinstance(state, Gone) else None
            history.add(_HELPER_AUTHOR, note, update.files)


async def _read_everything(
    store: StateStore, tracker: Tracker, console: Console, work: WorkedOn
) -> float:
    """Read the whole tracker into one commit, resuming from a checkpoint if there is one."""
    repository, checkpoint = store.repository, store.clone_state.checkpoint
    is_same_filter = store.clone_state.filter == store.filter.query
    if checkpoint and not (is_same_filter and repository.commit_at(checkpoint.commit)):
        checkpoint = None
    with ObjectWriter(repository, deltas=False) as writer:
        start = checkpoint.commit if checkpoint else None
        replica = Replica(repository, writer, start, keeps=work.issue_ids)
        if store.clone_state.rendering != RENDERING:
            replica.render_again()  # An earlier release may have begun this read.
        save = partial(_save_checkpoint, store, writer, replica)
        cursor = checkpoint.cursor if checkpoint else None
        page = await _read_pages(replica, tracker, console, cursor, save)
        await settle_outside_issues(store, tracker, replica, work)
        if store.pushes_are_unknown:
            await _find_earlier_pushes(store, tracker, console, writer, replica)
        tip = _commit_snapshot(store, writer, replica)
    store.add_created_files(replays.possibly_created_files(store, tip))
    store.save(_state_after_fetch(store, replica, tip, Position(page.cursor)))
    return page.pause


async def _read_pages(
    replica: Replica,
    tracker: Tracker,
    console: Console,
    cursor: str | None,
    save_checkpoint: Callable[[str | None], None] = lambda cursor: None,
) -> Page:
    """Fill `replica` by a first read that starts or resumes at `cursor`. Returns its last page."""
    with progress("Reading", show=console.progress) as report:
        done, total, saved_at = len(replica.issue_ids()), None, time.monotonic()
        while True:
            try:
                page = await tracker.read(Position(cursor), replica)
            except TrackerError:
                save_checkpoint(cursor)
                raise
            for change in page.changes:
                update = replica.apply(change.state)
                done += bool(update and not update.before and isinstance(change.state, Issue))
            cursor, total = page.cursor, page.total or total
            report(done, total)
            if not page.more:
                return page
            if time.monotonic() - saved_at > _CHECKPOINT_SECONDS:
                save_checkpoint(cursor)
                saved_at = time.monotonic()


async def _find_earlier_pushes(
    store: StateStore, tracker: Tracker, console: Console, writer: ObjectWriter, replica: Replica
) -> None:
    """Move the tip from the last fetched commit to the last one that the tracker has received."""
    from git_remote_reposix.fetch import earlier_pushes  # This loads the codec.

    info, fetched = await tracker.describe(), store.clone_state.tip
    assert fetched is not None
    heads = ["HEAD", *filter(None, [store.tracking_ref.name])]
    if not (commits := earlier_pushes.commits_in_doubt(store.repository, fetched, heads)):
        return
    if store.filter.query:  # A push may have left its issues and comments outside the filter.
        replica = Replica(store.repository, writer, None)
        address = parse_address(store.clone_state.url)
        async with open_tracker(address, "git-remote-reposix") as whole:
            await _read_pages(replica, whole, console, None)
    new_status = (*info.ready_statuses, *info.statuses)[0]
    tip, suspects = earlier_pushes.last_pushed(
        store.repository, replica, fetched, commits, new_status
    )
    store.add_created_files(suspects)
    store.clone_state = replace(store.clone_state, tip=tip)


def _save_checkpoint(
    store: StateStore, writer: ObjectWriter, replica: Replica, cursor: str | None
) -> None:
    """Store what was read so far, so that an interrupted read can resume at `cursor`."""
    if cursor is not None:
        tree = writer.tree(replica.files())
        commit = writer.commit_tree(None, CommitInfo("Part of a first read"), tree)
        writer.flush()
        store.set_refs(reading=commit)
        state = replace(store.clone_state, rendering=RENDERING, filter=store.filter.query)
        store.save(replace(state, checkpoint=Checkpoint(commit, cursor)))


def _commit_snapshot(store: StateStore, writer: ObjectWriter, replica: Replica) -> str:
    """Commit the replica's files with the tip's local files. Keep the tip if nothing differs."""
    repository, parent = store.repository, store.clone_state.tip
    before = repository.files(parent) if parent else ()
    local = (
        (path, entry) for path, entry in before if not (entry.is_file and is_tracker_path(path))
    )
    tree = writer.tree(chain(local, replica.files()))
    if parent and tree == repository.run("rev-parse", f"{parent}^{{tree}}"):
        return parent
    return writer.commit_tree(parent, CommitInfo(_snapshot_message(store, replica)), tree)


def _snapshot_message(store: StateStore, replica: Replica) -> str:
    return f"Snapshot of {store.filtered_url}: {count(len(replica.issue_ids()), 'issue')}"
