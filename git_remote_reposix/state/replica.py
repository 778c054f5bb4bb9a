"""The clone's copy of the tracker: the files of one commit, and the changes that a fetch applies.

The codec is imported where it is used, so that a fetch with nothing new does not load YAML.
"""

from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from git_remote_reposix.git.fast_import import ObjectWriter
from git_remote_reposix.git.repository import REGULAR_FILE, Repository, TreeEntry
from git_remote_reposix.paths import comments_folder, key_at, path_for
from reposix.filters import as_outside
from reposix.issue import Comment, Gone, Issue, Key, State, key_of
from reposix.stored_issues import StoredIssues
from reposix.tracker import is_outdated

# Listing one issue's files costs a git process. Beyond this many, listing all files is cheaper.
_MAX_SINGLE_READS = 12

# For each path, the id of its blob before and after. None means that there is no file.
BlobChanges = Mapping[str, tuple[str | None, str | None]]


class ReplicaUpdate(NamedTuple):
    """What changed in a replica when it took a new state of an issue or comment."""

    # The issue or comment that the replica had before, if any.
    before: Issue | Comment | None
    # For each path that changed, the id of its blob before and after.
    files: dict[str, tuple[str | None, str | None]]


class _IssueFile(NamedTuple):
    """All that a replica stores of one issue."""

    issue_id: int
    blob: str
    is_outside: bool


def read_state(data: bytes, key: Key) -> Issue | Comment:
    """Parse a file that the tracker wrote."""
    from reposix.markdown import read_comment, read_issue

    name = path_for(key)
    return (
        read_issue(data, name) if key.comment_id is None else read_comment(data, key.issue_id, name)
    )


def render(state: Issue | Comment) -> bytes:
    """The file for an issue or comment, as a fetch writes it."""
    from reposix.markdown import render_item

    return render_item(state)


class Replica:
    """The issues and comments in a commit, read on demand, with a fetch's changes on top.

    It implements the protocol `LocalState`. `hidden` has the paths in `commit` that the
    tracker did not write, which the replica ignores. An issue outside the filter loses its files,
    unless it is among `keeps`. `outside` has the ids of those that still have files.
    """

    def __init__(
        self,
        repository: Repository,
        writer: ObjectWriter,
        commit: str | None,
        hidden: Container[str] = (),
        *,
        outside: Iterable[int] = (),
        keeps: Container[int] = (),
    ) -> None:
        self.outside = set(outside)
        self._keeps = keeps
        self._repository = repository
        self._writer = writer
        self._unloaded_commit = commit  # This becomes None once every file is in `_blobs`.
        self._hidden = hidden
        self._blobs: dict[int, dict[int | None, str]] = {}
        self._deleted_versions: dict[Key, int] = {}

    def _load(self, commit: str, *paths: str) -> None:
        loaded = set(self._blobs)
        for path, entry in self._repository.files(commit, *paths):
            key = key_at(path)
            if key and key.issue_id not in loaded and entry.is_file and path not in self._hidden:
                self._blobs.setdefault(key.issue_id, {})[key.comment_id] = entry.oid

    def _all_blobs(self) -> dict[int, dict[int | None, str]]:
        if self._unloaded_commit is not None:
            self._load(self._unloaded_commit)
            self._unloaded_commit = None
        return self._blobs

    def _blobs_of(self, issue_id: int) -> dict[int | None, str]:
        """The blob ids of an issue's files by comment id, with the issue's own file under None."""
        if self._unloaded_commit is not None and issue_id not in self._blobs:
            if len(self._blobs) < _MAX_SINGLE_READS:
                self._load(
                    self._unloaded_commit, path_for(Key(issue_id)), comments_folder(issue_id)
                )
            else:
                self._all_blobs()
        return self._blobs.setdefault(issue_id, {})

    def has(self, key: Key) -> bool:
        return key.comment_id in self._blobs_of(key.issue_id)

    def _has_issue(self, issue_id: int) -> bool:
        return self.has(Key(issue_id))

    def state(self, key: Key) -> Issue | Comment | None:
        oid = self._blobs_of(key.issue_id).get(key.comment_id)
        state = read_state(self._writer.blob(oid), key) if oid else None
        return as_outside(state) if isinstance(state, Issue) and state.id in self.outside else state

    def issue_ids(self) -> Collection[int]:
        return {issue_id for issue_id, blobs in self._all_blobs().items() if None in blobs}

    def stored_issues(self) -> StoredIssues[_IssueFile]:
        """Writing an issue and hashing it is far quicker than parsing its file."""

        def form_of(issue: Issue) -> _IssueFile:
            return _IssueFile(issue.id, self._writer.oid(render(issue)), issue.is_outside)

        def load(file: _IssueFile) -> Issue:
            issue = read_state(self._writer.blob(file.blob), Key(file.issue_id))
            assert isinstance(issue, Issue)
            return as_outside(issue) if file.is_outside else issue

        files = {
            issue_id: _IssueFile(issue_id, blobs[None], issue_id in self.outside)
            for issue_id, blobs in self._all_blobs().items()
            if None in blobs
        }
        return StoredIssues(files, form_of, load)

    def issue(self, issue_id: int) -> Issue | None:
        state = self.state(Key(issue_id))
        return state if isinstance(state, Issue) else None

    def comments(self, issue_id: int) -> Sequence[Comment]:
        ids = sorted(part for part in self._blobs_of(issue_id) if part is not None)
        states = (self.state(Key(issue_id, comment_id)) for comment_id in ids)
        return [state for state in states if isinstance(state, Comment)]

    def apply(self, state: State, *, is_current: bool = False) -> ReplicaUpdate | None:
        """Take a state from the tracker, and return what changed, or None if nothing did.

        A state that is older than the replica's is dropped, unless the caller knows that it
        `is_current`.
        """
        key = key_of(state)
        blobs = self._blobs_of(key.issue_id)
        is_outside = isinstance(state, Issue) and state.is_outside
        data = None if isinstance(state, Gone) else render(state)
        old, new = blobs.get(key.comment_id), None if data is None else self._writer.oid(data)
        if old and old == new and not is_outside and key.issue_id not in self.outside:
            return None
        before = self.state(key)
        last_version = before.version if before else self._deleted_versions.get(key)
        if is_outdated(state, None if is_current else last_version, self._has_issue):
            return None
        if key.comment_id is None:
            (self.outside.add if is_outside else self.outside.discard)(key.issue_id)
        if is_outside and key.issue_id not in self._keeps:
            files = self.drop(key.issue_id)
            return ReplicaUpdate(before, files) if files else None
        if old and old == new:
            return None
        if data is None or new is None:
            self._deleted_versions[key] = state.version
            files = self._remove(
                key.issue_id, list(blobs) if key.comment_id is None else [key.comment_id]
            )
            return ReplicaUpdate(before, files) if files else None
        self._writer.add(data)
        blobs[key.comment_id] = new
        return ReplicaUpdate(before, {path_for(key): (old, new)})

    def drop(self, issue_id: int) -> dict[str, tuple[str | None, str | None]]:
        """Remove the files of an issue that is outside the filter."""
        self.outside.discard(issue_id)
        return self._remove(issue_id, list(self._blobs_of(issue_id)))

    def become(self, other: "Replica") -> BlobChanges:
        """Take the files of `other` in place of these, and return the blobs that changed."""
        old, new = ({path: entry.oid for path, entry in one.files()} for one in (self, other))
        self._blobs, self.outside = other._blobs, other.outside
        changes = {path: (old.get(path), new.get(path)) for path in old | new}
        return {path: blobs for path, blobs in changes.items() if blobs[0] != blobs[1]}

    def render_again(self) -> dict[str, tuple[str | None, str | None]]:
        """Write every file as this release does, and return the blobs that changed."""
        files: dict[str, tuple[str | None, str | None]] = {}
        for issue_id, blobs in self._all_blobs().items():
            for comment_id, old in blobs.items():
                key = Key(issue_id, comment_id)
                data = render(read_state(self._writer.blob(old), key))
                if (new := self._writer.oid(data)) != old:
                    self._writer.add(data)
                    blobs[comment_id], files[path_for(key)] = new, (old, new)
        return files

    def _remove(
        self, issue_id: int, parts: Iterable[int | None]
    ) -> dict[str, tuple[str | None, str | None]]:
        blobs = self._blobs[issue_id]
        return {path_for(Key(issue_id, p)): (blobs.pop(p), None) for p in parts if p in blobs}

    def files(self) -> Iterator[tuple[str, TreeEntry]]:
        for issue_id, blobs in self._all_blobs().items():
            for comment_id, oid in blobs.items():
                yield path_for(Key(issue_id, comment_id)), TreeEntry(REGULAR_FILE, oid)
