"""Finding the saves in a worktree that the tracker does not have yet."""

import contextlib
import os
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from git_remote_reposix.git.repository import encoded
from git_remote_reposix.git.shown_commits import has_own_commits
from git_remote_reposix.paths import is_tracker_path
from git_remote_reposix.sync.checkout import digest, late_saves, settled_texts
from git_remote_reposix.sync.disk import read_file
from git_remote_reposix.sync.records import FileNote, Save
from git_remote_reposix.sync.storage import Storage
from git_remote_reposix.sync.worktree import MAX_PATHSPECS, Worktree
from reposix.local_names import is_editor_temp_file

_MISPLACED = "in a clone, an issue goes at the top and a comment in comments/NUMBER/; move it"


@dataclass
class Scan:
    """How a worktree differs from what it was last given, whether committed or not."""

    head: str
    # The last commit of the branch that holds no unpushed work of the user's.
    fork: str
    # The paths that the commits since `fork` change.
    committed: set[str]
    # The texts from replaced files come first, since they are the oldest.
    saves: list[Save] = field(default_factory=list)
    # For each issue or comment file that was looked at.
    notes: dict[str, FileNote] = field(default_factory=dict)
    # Changed files that are not meant for the tracker.
    local: set[str] = field(default_factory=set)
    # The cause for each file that cannot be read as a save.
    unreadable: dict[str, str] = field(default_factory=dict)
    # The buffer that each file was saved from, where that is known.
    editors: dict[str, str] = field(default_factory=dict)


def is_document(path: str) -> bool:
    """Whether a file at this path is meant for the tracker."""
    return is_tracker_path(path) and not is_editor_temp_file(PurePosixPath(path).name)


def _is_misplaced(path: str) -> bool:
    """Whether a local file was probably meant for the tracker, as `issues/bug.md` is on a mount."""
    return path.startswith(("issues/", "comments/")) and is_document(PurePosixPath(path).name)


def valid_name(path: str) -> str:
    """A path as JSON can hold it, even if it is not UTF-8."""
    return encoded(path).decode(errors="replace")


def _as_committed(worktree: Worktree, head: str, paths: Collection[str]) -> set[str]:
    """Those of a few paths that plainly hold no save, such as files that a sync has just written.

    This is much quicker than `git status`, which reads the whole index and the whole folder.
    """
    documents = set(filter(is_document, paths)) if len(paths) <= MAX_PATHSPECS else set()
    entries, same = worktree.entries_at(head, documents), set()
    for path in documents:
        entry, file = entries.get(path), worktree.top / path
        with contextlib.suppress(OSError):
            if entry is None:
                is_same = not os.path.lexists(file)
            else:
                is_same = entry.is_file and read_file(file) == worktree.repository.blob(entry.oid)
            same.update([path] if is_same else [])
    return same


def scan(storage: Storage, tip: str | None, among: Collection[str] | None = None) -> Scan:
    """Look at every file, or at those under `among` and those that earlier syncs left."""
    worktree, state = storage.worktree, storage.state
    repository, head = worktree.repository, worktree.head()
    is_ahead = tip is not None and head != tip and has_own_commits(repository, head, tip)
    fork = worktree.fork_point(head, tip) if is_ahead else head
    committed = {d.path for d in repository.differences(fork, head)} if is_ahead else set()
    found = Scan(head, fork, committed, late_saves(storage))
    misplaced = filter(_is_misplaced, state.drafts)
    if among is not None:
        among = {*among, *misplaced} - _as_committed(worktree, head, among)
    changed = worktree.changed_paths(among)
    paths = {*changed, *committed, *state.notes, *state.drafts, *(s.path for s in found.saves)}
    found.local = {path for path in changed if not is_document(path)}
    for path in [path for path in found.local if _is_misplaced(path)]:
        found.local.remove(path)
        found.unreadable[valid_name(path)] = _MISPLACED
    documents = set(filter(is_document, paths))
    for path in [path for path in documents if path != valid_name(path)]:
        documents.remove(path)
        found.unreadable[valid_name(path)] = "its name is not UTF-8; rename it"
    entries = worktree.entries_at(fork, documents)
    for path in sorted(documents):
        entry = entries.get(path)
        forked = repository.blob(entry.oid) if entry and entry.is_file else None
        found.notes[path] = note = state.notes.get(path, FileNote(forked))
        try:
            data = read_file(worktree.top / path)
        except OSError as error:
            found.unreadable[path] = f"it cannot be read ({error.strerror}); check its permissions"
            continue
        if data is None and note.shown is not None and os.path.lexists(worktree.top / path):
            found.unreadable[path] = "it must stay a regular file; restore it with `git restore`"
        elif data and digest(data) == digest(forked) and note.sent is None and path in state.notes:
            found.notes[path] = state.notes[path] = FileNote(forked)  # Git has restored it.
        elif data == b"" and note.shown is None:
            found.local.add(path)  # Nothing has been written yet.
        elif digest(data) not in settled_texts(note):
            found.saves.append(Save(path, data))
    return found
