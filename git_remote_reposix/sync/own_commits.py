"""Sending the commits that the user has made and not pushed, with no rebase.

If the helper accepts them as they are, they are pushed. Otherwise their files are saves like any
others, and a merge commit then keeps the commits in the branch's history. A branch that does
not follow the tracker keeps its commits to itself.
"""

from pathlib import PurePosixPath

from git_remote_reposix.console import short_list
from git_remote_reposix.fetch.history import ALLOW_BULK_DELETE
from git_remote_reposix.git.shown_commits import has_own_commits
from git_remote_reposix.paths import is_tracker_path
from git_remote_reposix.push.refusal import PushRejected
from git_remote_reposix.sync.replica import QUIET, TrackerCopy
from git_remote_reposix.sync.scanning import Scan
from git_remote_reposix.sync.storage import Storage
from git_remote_reposix.sync.worktree import Worktree
from reposix.errors import ReposixError

# The commit does not say what its writer meant, so neither does its file.
_NEEDS_THE_USER = ("misplaced change", "already applied")


async def try_push(storage: Storage, copy: TrackerCopy, scan: Scan) -> bool:
    """Push the branch as `git push` would, and return whether that worked."""
    worktree = storage.worktree
    if not worktree.is_on_trackers_branch():
        _refuse_committed_edits(worktree, scan, copy.tip)
        return False
    # The helper would take a text that a sync has sent for something new.
    synced = {text.name for text in storage.named_texts()}
    if any(p in storage.state.notes or PurePosixPath(p).name in synced for p in scan.committed):
        return False
    if not worktree.repository.is_ancestor(copy.tip, scan.head):
        return False
    try:
        await _push(copy, scan.head)
    except PushRejected as rejected:
        if rejected.reason in _NEEDS_THE_USER:
            raise ReposixError("\n".join(rejected.lines)) from rejected
        return False
    return True


async def _push(copy: TrackerCopy, commit: str) -> None:
    from git_remote_reposix.push.pusher import Pusher  # Most syncs have no commit to push.

    await Pusher(copy.store, copy.tracker, QUIET).push(commit)


def _refuse_committed_edits(worktree: Worktree, scan: Scan, tip: str) -> None:
    """Edits that were committed on a side branch may be drafts, so only the user sends them."""
    for path in sorted(filter(is_tracker_path, scan.committed)):
        if has_own_commits(worktree.repository, scan.head, tip, path):
            name = worktree.branch()
            raise ReposixError(
                f"{f'the branch {name}' if name else 'the detached HEAD'} has commits of its own "
                f"that change {path}, and nothing was sent; run `git switch main`, or to send "
                f"them, `git push {worktree.remote} HEAD:main` or "
                f"`git branch -u {worktree.remote}/main`"
            )


def allows_bulk_delete(storage: Storage, scan: Scan) -> bool:
    """Whether the message of an unpushed commit lifts the guard on deletes."""
    search = ("--max-count=1", "--fixed-strings", f"--grep=[{ALLOW_BULK_DELETE}]")
    span = f"{scan.fork}..{scan.head}"
    return bool(storage.worktree.repository.run("rev-list", *search, span, "--"))


def check_local_files(storage: Storage, scan: Scan, tip: str) -> None:
    """Refuse to merge files that are no issues, such as a README that another worktree pushed."""
    worktree = storage.worktree
    differences = worktree.repository.differences(scan.fork, tip) if scan.fork != tip else []
    incoming = {path: new for path, _, new in differences if not is_tracker_path(path)}
    if not incoming or worktree.repository.is_ancestor(tip, scan.head):
        return
    at_head = worktree.entries_at(scan.head, incoming)
    differing = {path for path, new in incoming.items() if at_head.get(path) != new}
    if both := differing & (scan.committed | worktree.changed_paths(differing)):
        raise ReposixError(
            f"{short_list(sorted(both))} changed both here and in another branch of this clone; "
            "commit, and run `git pull --rebase`"
        )


async def merged_with_tip(storage: Storage, copy: TrackerCopy, scan: Scan) -> str:
    """A commit with the tip and the branch's commits, once their issue files are settled.

    On the tracker's branch it becomes the tip.
    """
    worktree = storage.worktree
    for path in scan.committed & scan.notes.keys():
        storage.state.notes.setdefault(path, scan.notes[path])
    storage.save()
    if not worktree.is_on_trackers_branch():
        return _merge_into_branch(worktree, scan, copy.tip)
    local = {path for path in scan.committed if not is_tracker_path(path)}
    files = dict.fromkeys(local) | worktree.entries_at(scan.head, local)
    message = "Merge the commits that a sync has sent"
    merge = worktree.commit([copy.tip, scan.head], files, message, "reposix sync")
    try:
        await _push(copy, merge)
    except PushRejected as rejected:
        raise ReposixError("\n".join(rejected.lines)) from rejected
    return copy.tip


def _merge_into_branch(worktree: Worktree, scan: Scan, tip: str) -> str:
    if worktree.repository.is_ancestor(tip, scan.head):
        return scan.head
    files = {
        path: new
        for path, _, new in worktree.repository.differences(scan.head, tip)
        if is_tracker_path(path) or path not in scan.committed
    }
    return worktree.commit([scan.head, tip], files, "Merge the tracker's changes", "reposix sync")
