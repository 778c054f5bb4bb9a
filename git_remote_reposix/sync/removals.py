"""Deciding which removed files are deletes. Every other removed file comes back."""

import contextlib
from collections.abc import Collection, Iterator, Sequence
from itertools import takewhile

from msgspec.structs import replace

from git_remote_reposix.console import short_list
from git_remote_reposix.git.local_work import LocalWork
from git_remote_reposix.paths import folder_of
from git_remote_reposix.push.carried_removals import find_carried
from git_remote_reposix.state.records import CloneState
from git_remote_reposix.state.store import StateStore
from git_remote_reposix.sync.checkout import digest
from git_remote_reposix.sync.disk import read_file
from git_remote_reposix.sync.records import Save
from git_remote_reposix.sync.rejected import SaveRefused
from git_remote_reposix.sync.scanning import Scan
from git_remote_reposix.sync.storage import Storage
from git_remote_reposix.sync.worktree import Worktree
from reposix.errors import ReposixError
from reposix.issue import Issue, Item, content_of, diff
from reposix.markdown import read_stamp
from reposix.saves import SavedText
from reposix.terminal import count
from reposix.tracker import DeleteComment, DeleteIssue, TrackerInfo

MAX_DELETIONS = 5


def too_many(removals: Sequence[Save]) -> SaveRefused:
    return SaveRefused(
        f"{count(len(removals), 'file')} came back and nothing was deleted "
        f"({short_list(save.path for save in removals)}), since the limit is {MAX_DELETIONS} at a "
        "time, or in a minute for a watcher; if you mean it, use `reposix sync --allow-bulk-delete`"
    )


def check_not_sparse(worktree: Worktree, scan: Scan) -> None:
    """Stop if a sparse checkout hides a file with unsent changes, which then looks removed."""
    if hidden := worktree.left_out([save.path for save in scan.saves if save.data is None]):
        raise ReposixError(
            f"the sparse checkout leaves out {short_list(sorted(hidden))}, which may have unsent "
            "changes, and nothing was sent; run `git sparse-checkout disable`, and sync again"
        )


def deletion_of(shown: SavedText, current: Item, info: TrackerInfo) -> DeleteIssue | DeleteComment:
    """The edit that deletes what the user saw as `shown`. Raises `SaveRefused`."""
    if isinstance(current, Issue) and not info.deletes:
        closed = info.closed_statuses
        advice = f"set `status: {closed[-1]}`" if closed else "close it"
        raise SaveRefused(f"this tracker cannot delete issues, so the file came back; {advice}")
    seen = shown.content_or_none(current)
    is_another = shown.stamp.created_at is not None and not shown.is_copy_of(current)
    if seen is None or is_another or diff(seen, content_of(current)):
        raise SaveRefused("someone changed it meanwhile; read it, then remove it again")
    return DeleteIssue(current) if isinstance(current, Issue) else DeleteComment(current)


def false_removals(
    storage: Storage, scan: Scan, removals: Sequence[Save], clone_state: CloneState
) -> Iterator[tuple[Save, SaveRefused]]:
    """The files that are missing because they were renamed, or were never removed on purpose."""
    others: dict[object, str] = {}
    for path in scan.local:
        with contextlib.suppress(OSError):
            others[digest(read_file(storage.worktree.top / path))] = path
    for save in scan.saves:
        if save.data is not None:
            others[digest(save.data)] = save.path
            if (stamp := read_stamp(save.data)).id:
                others[folder_of(save.path) is None, stamp.id, stamp.created_at] = save.path
    before_reset = commit_before_reset(storage, scan.head)
    carried = list(clone_state.stashed_removals)
    if clone_state.was_filtered and (
        paths := [s.path for s in removals if s.path in scan.committed]
    ):
        carried += find_carried(paths, LocalWork(storage.worktree.repository, scan.fork, scan.head))
    for save in removals:
        shown = scan.notes[save.path].shown or b""
        stamp = read_stamp(shown)
        identity = folder_of(save.path) is None, stamp.id, stamp.created_at
        if moved := others.get(digest(shown)) or others.get(identity):
            cause = (
                f"it was renamed to {moved}, but the tracker names files by id, so it came back; "
                f"to delete it, remove {moved} as well"
            )
            yield save, SaveRefused(cause)
        elif save.path in carried:
            cause = "its removal only repeats or undoes what the filter did, so it came back"
            yield save, SaveRefused(f"{cause}; to delete it, remove it again")
        elif before_reset and not storage.worktree.repository.blob_at(before_reset, save.path):
            cause = (
                "this branch got it only through `git reset`, and you may never have seen it, so "
                "it came back; to delete it, remove it again"
            )
            yield save, SaveRefused(cause)


def forget_stashed_removals(store: StateStore, came_back: Collection[str]) -> None:
    """Once a file has come back, its next removal is the user's own."""
    stashed = store.clone_state.stashed_removals
    if (left := tuple(path for path in stashed if path not in came_back)) != stashed:
        store.save(replace(store.clone_state, stashed_removals=left))


def commit_before_reset(storage: Storage, head: str) -> str | None:
    """The last commit that was checked out, if a `git reset` has moved the branch since."""
    log = next(reversed(LocalWork(storage.worktree.repository, head, head).reflogs), [])

    def left_files_alone(entry: tuple[str, str]) -> bool:
        return entry[0] != storage.state.head and entry[1].startswith(("reset:", "commit"))

    since = list(takewhile(left_files_alone, log))
    was_reset = any(reason.startswith("reset:") for _, reason in since)
    return log[len(since)][0] if was_reset and len(since) < len(log) else None
