"""Remembering what was pushed under which name, for when git brings a file or an edit back.

A fetch renames `foo.md` to `0007.md`. Any commit that lacks that fetch still means issue 7 by
`foo.md`, and git may replay or merge such a commit at any time. A replay also makes its edits
again, even those that someone has undone since.
"""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from itertools import takewhile

from git_remote_reposix.git.repository import Repository
from git_remote_reposix.paths import is_tracker_path, key_at, number_in, path_for
from git_remote_reposix.state.records import AppliedEdit, CreatedFile
from git_remote_reposix.state.replica import Replica, read_state
from git_remote_reposix.state.store import StateStore
from reposix.issue import Comment, Issue, content_of, key_of, with_lf_endings

_MAX_FILES_AFTER_REBUILD = 20_000
_MAX_USES_OF_A_NAME = 200


def fingerprint_of(issue_id: int | None, text: str) -> str:
    """A hash by which two new files count as the same.

    For an issue, pass None and its title. For a comment, pass its issue's id and its body.
    """
    return hashlib.sha256(f"{issue_id} {with_lf_endings(text).strip()}".encode()).hexdigest()[:24]


def _fingerprint_of_item(state: Issue | Comment) -> str:
    if isinstance(state, Issue):
        return fingerprint_of(None, state.content.title)
    return fingerprint_of(state.issue_id, state.body)


def guessed_numbers(record: CreatedFile) -> set[int]:
    """The numbers that a pushed file had as its name or its `id:`."""
    return set(filter(None, (number_in(record.path), record.stated_id)))


class CreatedFiles:
    """Finds the issue or comment that a name stood for in a given commit."""

    def __init__(self, repository: Repository, tip: str, records: Sequence[CreatedFile]) -> None:
        self.records = records
        self._repository = repository
        self._tip = tip
        self._is_ancestor = cache(repository.is_ancestor)
        self._by_path: dict[str, list[CreatedFile]] = defaultdict(list)
        for record in records:
            if record.target:
                self._by_path[record.path].append(record)

    def named(self, path: str) -> list[CreatedFile]:
        """What was pushed under this name, the latest first."""
        return self._by_path.get(path, [])[: -_MAX_USES_OF_A_NAME - 1 : -1]

    def is_unseen(self, record: CreatedFile, commit: str) -> bool:
        """Whether `commit` lacks the fetch that replaced the file."""
        if record.commit and self._is_ancestor(record.commit, self._tip):
            return not self._is_ancestor(record.commit, commit)
        # The record is from format 1, or a forced push has dropped its commit.
        return self._repository.blob_at(commit, record.target) is None

    def unseen(self, path: str, commit: str) -> list[CreatedFile]:
        """What was pushed under this name and not yet renamed in `commit`, the earliest first."""
        return [*takewhile(lambda record: self.is_unseen(record, commit), self.named(path))][::-1]

    def at(self, path: str, commit: str) -> CreatedFile | None:
        """What the file at `path` in `commit` made, if it is or descends from a pushed file."""
        repository = self._repository
        blob = repository.blob_at(commit, path) if path in self._by_path else None
        unseen = self.unseen(path, commit) if blob else []
        if same := next((record for record in unseen if record.blob == blob), None):
            return same
        fork = repository.try_run("merge-base", commit, self._tip) if unseen else None
        if fork is None or repository.blob_at(fork, path) is None:
            return None
        # If a push removed that file, then the name has been used again since.
        options = ("--reverse", "--no-renames", "--diff-filter=D", "--no-patch", "--format=%cn")
        span = f"{fork}..{self._tip}"
        removers = repository.run(
            "log", "--no-show-signature", *options, span, "--", f":(top,literal){path}"
        )
        return unseen[0] if removers.partition("\n")[0] in ("", "reposix") else None


def replaced_files(store: StateStore, replica: Replica, fetched: str) -> list[CreatedFile]:
    """Records of the pushed files that the commit `fetched` replaces, where they may be needed."""
    repository, clone_state = store.repository, store.clone_state
    last_push, found = clone_state.last_push, []
    for path, pushed in clone_state.pushed_files.items():
        state, target = pushed.state, path_for(key_of(pushed.state))
        if target != path or pushed.links or state.version == 1:
            from reposix.markdown import read_stamp  # An empty fetch does not load the codec.

            partial = clone_state.partial_commit
            written = repository.blob_at(partial, path) if partial else None
            found.append(
                CreatedFile(
                    path,
                    target,
                    _fingerprint_of_item(state),
                    pushed.blob,
                    last_push,
                    commit=fetched,
                    version=0 if pushed.file_content else state.version,
                    stated_id=read_stamp(repository.blob(pushed.blob)).id,
                    links=pushed.links,
                    whole_blob=None if written == pushed.blob else written,
                )
            )
    for path, target in clone_state.duplicates.items():
        original = replica.state(key) if (key := key_at(target)) else None
        fingerprint = _fingerprint_of_item(original) if original else ""
        blob = repository.blob_at(str(clone_state.tip), path) or ""
        found.append(CreatedFile(path, target, fingerprint, blob, last_push, commit=fetched))
    return found


def replayable_edits(store: StateStore) -> dict[str, AppliedEdit]:
    """The pushed edits that git will make again, because HEAD lacks their commit."""
    repository, clone_state = store.repository, store.clone_state
    edited = [pushed for pushed in clone_state.pushed_files.values() if pushed.undo]
    if not edited or repository.is_ancestor(str(clone_state.tip), "HEAD"):
        return clone_state.applied_edits
    return clone_state.applied_edits | {
        path_for(key_of(pushed.state)): AppliedEdit(content_of(pushed.state), pushed.undo)
        for pushed in edited
    }


def possibly_created_files(store: StateStore, tip: str) -> list[CreatedFile]:
    """Guess which files this clone created, after the record of its pushes was lost.

    Any issue or comment that is new in `tip` may have come from this clone.
    """
    repository, clone_state = store.repository, store.clone_state
    start = clone_state.tip or _copy_without_history(repository)
    if start is None or start == tip:
        return []
    found = []
    for path, old, new in repository.differences(start, tip)[-_MAX_FILES_AFTER_REBUILD:]:
        key = key_at(path)
        is_named = not key and is_tracker_path(path) and path.isprintable()
        if key and new and not old:
            fingerprint = _fingerprint_of_item(read_state(repository.blob(new.oid), key))
            found.append(CreatedFile("", path, fingerprint, "", clone_state.last_push))
        elif is_named and old and repository.blob_at("HEAD", path) not in (None, old.oid):
            found.append(CreatedFile(path, "", "", "", clone_state.last_push))
    return found


def _copy_without_history(repository: Repository) -> str | None:
    """HEAD, if it has the files of a clone, as in a shallow or squashed copy of one."""
    head = repository.commit_at("HEAD")
    return head if head and any(key_at(path) for path, _ in repository.files(head)) else None
