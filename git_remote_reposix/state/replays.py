"""Telling new work from work that the tracker already has and that git has replayed.

A fetch renames `foo.md` to `0007.md`. Git brings `foo.md` back if it then replays a commit that was
amended or only partly applied, or an edit whose file it does not see as renamed. Pushing that file
would create the issue twice. A replay also makes its edits again, even those that someone has
undone since.
"""

import hashlib
import time
from collections import defaultdict
from collections.abc import Callable, Container, Sequence

from git_remote_reposix.git.repository import TreeEntry
from git_remote_reposix.paths import is_tracker_path, key_at, path_for
from git_remote_reposix.state.records import AppliedEdit, CreatedFile
from git_remote_reposix.state.replica import read_state
from git_remote_reposix.state.store import StateStore
from reposix.issue import Comment, Issue, content_of, key_of, shown

_MAX_FILES_AFTER_REBUILD = 20_000


def fingerprint_of(issue_id: int | None, text: str) -> str:
    """A hash by which two new files count as the same.

    For an issue, pass None and its title. For a comment, pass its issue's id and its body.
    """
    return hashlib.sha256(f"{issue_id} {shown(text).strip()}".encode()).hexdigest()[:24]


def _fingerprint_of_item(state: Issue | Comment) -> str:
    if isinstance(state, Issue):
        return fingerprint_of(None, state.content.title)
    return fingerprint_of(state.issue_id, state.body)


def _local_changes(store: StateStore) -> tuple[dict[str, TreeEntry | None], bool]:
    """The files in which HEAD differs from the tip, and whether HEAD's history lacks the tip."""
    repository, tip = store.repository, store.clone_state.tip
    head = repository.commit_at("HEAD")
    if head is None or tip is None or head == tip:
        return {}, False
    changed = {found.path: found.new for found in repository.differences(tip, head)}
    return changed, not repository.is_ancestor(tip, head)


def remember_pushes(store: StateStore, kept: Container[str]) -> dict[str, AppliedEdit]:
    """Store the new files that this fetch renames, and return the edits that git may replay.

    `kept` has the paths whose rename is put off.
    """
    clone_state = store.clone_state
    if not (clone_state.pushed_files or clone_state.duplicates):
        return clone_state.applied_edits
    changed, rewritten = _local_changes(store)
    moves = [(path, target, "", "") for path, target in clone_state.duplicates.items()]
    applied = dict(clone_state.applied_edits)
    for path, pushed in clone_state.pushed_files.items():
        target = path_for(key_of(pushed.state))
        if rewritten and pushed.undo:
            applied[target] = AppliedEdit(content_of(pushed.state), pushed.undo)
        if target != path and path not in kept:
            moves.append((path, target, _fingerprint_of_item(pushed.state), pushed.blob))
    if moves:
        at, last_push = _time_of_rename(store), clone_state.last_push
        store.add_created_files(
            [CreatedFile(*m, bool(changed.get(m[0])), rewritten, last_push, at) for m in moves]
        )
    return applied


def _time_of_rename(store: StateStore) -> int | None:
    """A time that is later than every local commit so far, and not in the past.

    It is None if the time of a commit cannot show whether the commit is a replay.
    """
    run, tip = store.repository.run, str(store.clone_state.tip)
    if "-" in run("for-each-ref", f"--contains={tip}", "--format=-%(HEAD)", "refs/heads/").split():
        return None  # Another branch has the old names, and may edit them at any time.
    newest = run(
        "rev-list", "-1", "--timestamp", "--ignore-missing", "--branches", "HEAD", tip, "--"
    )
    return max(int(time.time()), int(newest.split()[0]) + 1)


def possibly_created_files(store: StateStore, tip: str) -> list[CreatedFile]:
    """Guess which files this clone created, after the record of its pushes was lost.

    Any issue or comment that is new in `tip` may have come from this clone.
    """
    repository, clone_state = store.repository, store.clone_state
    if clone_state.tip is None or clone_state.tip == tip:
        return []
    changed, _ = _local_changes(store)
    found = []
    for path, old, new in repository.differences(clone_state.tip, tip)[-_MAX_FILES_AFTER_REBUILD:]:
        key = key_at(path)
        if key and new and not old:
            fingerprint = _fingerprint_of_item(read_state(repository.blob(new.oid), key))
            found.append(CreatedFile("", path, fingerprint, "", False, True, clone_state.last_push))
        elif not key and changed.get(path) and is_tracker_path(path) and path.isprintable():
            found.append(CreatedFile(path, "", "", "", True, False, clone_state.last_push))
    return found


class ReplayDetector:
    """Recognises a new file in a push as one that an earlier push has already created.

    `exists` says whether a numbered path is still on the tracker. `first_written` gives the
    earliest author time of the pushed commits that change a path.
    """

    def __init__(
        self,
        created_files: Sequence[CreatedFile],
        last_push: str,
        exists: Callable[[str], bool],
        first_written: Callable[[str], int],
    ) -> None:
        self._first_written = first_written
        self._last_push = last_push
        self._exists = exists
        self._by_path: dict[str, list[CreatedFile]] = defaultdict(list)
        self._by_fingerprint: dict[str, list[CreatedFile]] = defaultdict(list)
        for created in reversed(created_files):
            self._by_path[created.path].append(created)
            if created.rewritten and self._is_since_last_push(created):
                self._by_fingerprint[created.fingerprint].append(created)

    def _is_since_last_push(self, created: CreatedFile) -> bool:
        return created.last_push == self._last_push

    def find(
        self, path: str, blob: str, fingerprint: str, new_paths: Container[str]
    ) -> CreatedFile | None:
        """The earlier file that the new file at `path` probably repeats, if there is one."""
        likely = [c for c in self._by_path.get(path, ()) if self._came_back(c, fingerprint)]
        if replay := next((c for c in likely if self.is_replay(c, path, blob)), None):
            return replay
        likely += [c for c in self._by_fingerprint.get(fingerprint, ()) if c.path not in new_paths]
        return next((c for c in likely if not c.target or self._exists(c.target)), None)

    def _came_back(self, created: CreatedFile, fingerprint: str) -> bool:
        """Whether a new file with the name of `created` is that file again, and not new work."""
        if self._is_since_last_push(created) and created.edited:
            return True
        if created.fingerprint != fingerprint:
            return False
        if self._is_since_last_push(created) and created.rewritten:
            return True
        # A cherry-picked or rebased commit keeps its author time. A commit that was authored after
        # the rename is therefore no replay: its author means to create the file again.
        return created.renamed_at is None or self._first_written(created.path) < created.renamed_at

    def is_replay(self, created: CreatedFile, path: str, blob: str) -> bool:
        """Whether this is exactly the file that was pushed, so that skipping it loses nothing."""
        same_file = (created.path, created.blob) == (path, blob)
        return same_file and created.rewritten and self._is_since_last_push(created)
