"""Telling new work from work that the tracker already has, and that git has brought back.

A fetch renames `foo.md` to `0007.md`. Git brings `foo.md` back if it then replays a commit that
was amended or only partly applied, or an edit whose file it fails to see as renamed. Such a
replay also makes its edits again, even those that someone has undone since.
"""

import hashlib
import time
from collections import defaultdict
from collections.abc import Callable, Container, Sequence

from git_remote_reposix.git.repository import Entry
from git_remote_reposix.paths import is_sent, key_at, path_for
from git_remote_reposix.state.records import Applied, Creation
from git_remote_reposix.state.replica import read_state
from git_remote_reposix.state.store import Store
from reposix.issue import Comment, Issue, content_of, key_of, shown

_MOST_AFTER_REBUILD = 20_000


def gist(issue_id: int | None, text: str) -> str:
    """What makes two new files the same: a title, or a comment's issue and body."""
    return hashlib.sha256(f"{issue_id} {shown(text).strip()}".encode()).hexdigest()[:24]


def _gist_of(state: Issue | Comment) -> str:
    if isinstance(state, Issue):
        return gist(None, state.content.title)
    return gist(state.issue_id, state.body)


def _local_work(store: Store) -> tuple[dict[str, Entry | None], bool]:
    """The files that HEAD has otherwise than the tip, and whether HEAD lacks the tip."""
    repository, tip = store.repository, store.synced.tip
    head = repository.commit_at("HEAD")
    if head is None or tip is None or head == tip:
        return {}, False
    changed = {found.path: found.new for found in repository.differences(tip, head)}
    return changed, not repository.is_ancestor(tip, head)


def note_pushes(store: Store, kept: Container[str]) -> dict[str, Applied]:
    """Remember the new files that a fetch takes away, and return the edits to remember."""
    synced = store.synced
    if not (synced.held or synced.copies):
        return synced.applied
    changed, rewritten = _local_work(store)
    moves = [(path, target, "", "") for path, target in synced.copies.items()]
    applied = dict(synced.applied)
    for path, held in synced.held.items():
        target = path_for(key_of(held.state))
        if rewritten and held.undo:
            applied[target] = Applied(content_of(held.state), held.undo)
        if target != path and path not in kept:
            moves.append((path, target, _gist_of(held.state), held.blob))
    if moves:
        at, last_push = _time_of_rename(store), synced.last_push
        store.remember(
            [Creation(*m, bool(changed.get(m[0])), rewritten, last_push, at) for m in moves]
        )
    return applied


def _time_of_rename(store: Store) -> int | None:
    """The first second in which no local commit was made yet, or None if that tells nothing."""
    run, tip = store.repository.run, str(store.synced.tip)
    if "-" in run("for-each-ref", f"--contains={tip}", "--format=-%(HEAD)", "refs/heads/").split():
        return None  # Another branch has the old names, and may edit them at any time.
    newest = run(
        "rev-list", "-1", "--timestamp", "--ignore-missing", "--branches", "HEAD", tip, "--"
    )
    return max(int(time.time()), int(newest.split()[0]) + 1)


def after_rebuild(store: Store, tip: str) -> list[Creation]:
    """With the record of its pushes lost, a clone may have created anything that is new to it."""
    repository, synced = store.repository, store.synced
    if synced.tip is None or synced.tip == tip:
        return []
    changed, _ = _local_work(store)
    found = []
    for path, old, new in repository.differences(synced.tip, tip)[-_MOST_AFTER_REBUILD:]:
        key = key_at(path)
        if key and new and not old:
            known = _gist_of(read_state(repository.blob(new.oid), key))
            found.append(Creation("", path, known, "", False, True, synced.last_push))
        elif not key and changed.get(path) and is_sent(path) and path.isprintable():
            found.append(Creation(path, "", "", "", True, False, synced.last_push))
    return found


class Repeats:
    def __init__(
        self,
        creations: Sequence[Creation],
        last_push: str,
        exists: Callable[[str], bool],
        first_written: Callable[[str], int],
    ) -> None:
        self._first_written = first_written
        self._last_push = last_push
        self._exists = exists
        self._by_path: dict[str, list[Creation]] = defaultdict(list)
        self._by_gist: dict[str, list[Creation]] = defaultdict(list)
        for creation in reversed(creations):
            self._by_path[creation.path].append(creation)
            if creation.rewritten and self._is_fresh(creation):
                self._by_gist[creation.gist].append(creation)

    def _is_fresh(self, creation: Creation) -> bool:
        return creation.last_push == self._last_push

    def find(self, path: str, blob: str, known: str, new_paths: Container[str]) -> Creation | None:
        """What the new file at `path`, whose gist is `known`, probably was created as."""
        likely = [c for c in self._by_path.get(path, ()) if self._came_back(c, known)]
        if replay := next((c for c in likely if self.is_replay(c, path, blob)), None):
            return replay
        likely += [c for c in self._by_gist.get(known, ()) if c.path not in new_paths]
        return next((c for c in likely if not c.target or self._exists(c.target)), None)

    def _came_back(self, creation: Creation, known: str) -> bool:
        if self._is_fresh(creation) and creation.edited:
            return True
        if creation.gist != known:
            return False
        if self._is_fresh(creation) and creation.rewritten:
            return True
        # A picked or rebased commit keeps its author time. A later one repeats on purpose.
        return creation.at is None or self._first_written(creation.path) < creation.at

    def is_replay(self, creation: Creation, path: str, blob: str) -> bool:
        """The very file that was pushed, so that nothing is lost by dropping it."""
        same_file = (creation.path, creation.blob) == (path, blob)
        return same_file and creation.rewritten and self._is_fresh(creation)
