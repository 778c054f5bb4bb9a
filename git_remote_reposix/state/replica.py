"""The tracker as a clone holds it: the files of one commit, read on demand, and changes to them.

The codec is imported where it is used, so that a fetch with nothing new does not load YAML.
"""

from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from typing import NamedTuple

from git_remote_reposix.git.fast_import import Writer
from git_remote_reposix.git.repository import REGULAR, Entry, Repository
from git_remote_reposix.paths import comments_folder, key_at, path_for
from reposix.issue import Comment, Gone, Issue, Key, State, key_of
from reposix.tracker import is_outdated

# Asking git for one issue costs a process; beyond this many, one listing of all is cheaper.
_MOST_SINGLE_READS = 12


class Taken(NamedTuple):
    """The effect of a new state: for each file that it changed, the blob before and after."""

    before: Issue | Comment | None
    files: dict[str, tuple[str | None, str | None]]


def read_state(data: bytes, key: Key) -> Issue | Comment:
    from reposix.markdown import read_comment, read_issue

    name = path_for(key)
    return (
        read_issue(data, name) if key.comment_id is None else read_comment(data, key.issue_id, name)
    )


def render(state: Issue | Comment) -> bytes:
    from reposix.markdown import render_item

    return render_item(state)


class Replica:
    """A `Known`. `hidden` are the paths in `commit` that the tracker did not write."""

    def __init__(
        self,
        repository: Repository,
        writer: Writer,
        commit: str | None,
        hidden: Container[str] = (),
    ) -> None:
        self._repository = repository
        self._writer = writer
        self._unlisted = commit  # None once every file is in `_blobs`.
        self._hidden = hidden
        self._blobs: dict[int, dict[int | None, str]] = {}
        self._gone: dict[Key, int] = {}

    def _list(self, commit: str, *paths: str) -> None:
        loaded = set(self._blobs)
        for path, entry in self._repository.files(commit, *paths):
            key = key_at(path)
            if key and key.issue_id not in loaded and entry.is_file and path not in self._hidden:
                self._blobs.setdefault(key.issue_id, {})[key.comment_id] = entry.oid

    def _all(self) -> dict[int, dict[int | None, str]]:
        if self._unlisted is not None:
            self._list(self._unlisted)
            self._unlisted = None
        return self._blobs

    def _of(self, issue_id: int) -> dict[int | None, str]:
        if self._unlisted is not None and issue_id not in self._blobs:
            if len(self._blobs) < _MOST_SINGLE_READS:
                self._list(self._unlisted, path_for(Key(issue_id)), comments_folder(issue_id))
            else:
                self._all()
        return self._blobs.setdefault(issue_id, {})

    def has(self, key: Key) -> bool:
        return key.comment_id in self._of(key.issue_id)

    def _has_issue(self, issue_id: int) -> bool:
        return self.has(Key(issue_id))

    def state(self, key: Key) -> Issue | Comment | None:
        oid = self._of(key.issue_id).get(key.comment_id)
        return read_state(self._writer.blob(oid), key) if oid else None

    def issue_ids(self) -> Collection[int]:
        return {issue_id for issue_id, blobs in self._all().items() if None in blobs}

    def issue(self, issue_id: int) -> Issue | None:
        state = self.state(Key(issue_id))
        return state if isinstance(state, Issue) else None

    def comments(self, issue_id: int) -> Sequence[Comment]:
        ids = sorted(part for part in self._of(issue_id) if part is not None)
        states = (self.state(Key(issue_id, comment_id)) for comment_id in ids)
        return [state for state in states if isinstance(state, Comment)]

    def take(self, state: State, *, is_current: bool = False) -> Taken | None:
        """None if it is nothing new. Unless it `is_current`, a state may be an old one repeated."""
        key = key_of(state)
        blobs = self._of(key.issue_id)
        data = None if isinstance(state, Gone) else render(state)
        old, new = blobs.get(key.comment_id), None if data is None else self._writer.oid(data)
        if old and old == new:
            return None
        before = self.state(key)
        last_version = before.version if before else self._gone.get(key)
        if is_outdated(state, None if is_current else last_version, self._has_issue):
            return None
        if data is None or new is None:
            self._gone[key] = state.version
            files = self._remove(
                key.issue_id, list(blobs) if key.comment_id is None else [key.comment_id]
            )
            return Taken(before, files) if files else None
        self._writer.add(data)
        blobs[key.comment_id] = new
        return Taken(before, {path_for(key): (old, new)})

    def _remove(
        self, issue_id: int, parts: Iterable[int | None]
    ) -> dict[str, tuple[str | None, str | None]]:
        blobs = self._blobs[issue_id]
        return {path_for(Key(issue_id, p)): (blobs.pop(p), None) for p in parts if p in blobs}

    def files(self) -> Iterator[tuple[str, Entry]]:
        for issue_id, blobs in self._all().items():
            for comment_id, oid in blobs.items():
                yield path_for(Key(issue_id, comment_id)), Entry(REGULAR, oid)
