"""Finding out which changes by other people a file from an older version would overwrite.

Saving a stale editor buffer makes such a file, and so does `git reset --soft origin/main`. The
file's `version:` line is never sent to the tracker as a condition. It only tells the helper how far
back to look in the clone's own history.
"""

import contextlib
from typing import NamedTuple

from git_remote_reposix.git.repository import GitFailed, Repository
from git_remote_reposix.paths import path_for
from git_remote_reposix.state.replica import read_state, render
from reposix.errors import InvalidFile
from reposix.issue import Comment, Content, Issue, Key, content_of, diff, key_of
from reposix.merge import merge

_MAX_COMMITS = 100


class OldCopy(NamedTuple):
    """A pushed file whose `version:` line is older than the version that the clone has."""

    path: str
    version: int  # The version that the file names.
    base: Issue | Comment  # The newer version that the clone has.
    content: Content  # What the push would store.


class OverwrittenFields(NamedTuple):
    """The fields that other people changed, and that pushing an old copy would overwrite."""

    undone: list[str]  # For these fields, the file still has the value from before the change.
    replaced: list[str]  # For these it has a third value, as it would after a resolved conflict.


def overwritten_fields(copy: OldCopy, repository: Repository, tip: str) -> OverwrittenFields:
    """Compare an old copy with each change that the clone has fetched since the copy's version."""
    key = key_of(copy.base)
    max_count = f"--max-count={min(copy.base.version - copy.version, _MAX_COMMITS)}"
    fetched = ("rev-list", max_count, "--fixed-strings", "--committer=reposix <>", tip)
    undone: set[str] = set()
    replaced: set[str] = set()
    for commit in repository.run(*fetched, "--", f":(top){path_for(key)}").split():
        before, after = (_state_at(repository, at, key) for at in (f"{commit}^", commit))
        if before and after and after.version > copy.version:
            merged = merge(content_of(before), copy.content, content_of(after))
            undone |= diff(copy.content, merged.content).keys() - merged.conflicts
            replaced.update(merged.conflicts)
    changes = diff(content_of(copy.base), copy.content)
    return OverwrittenFields(
        *([name for name in changes if name in found] for found in (undone, replaced))
    )


def is_reverted(path: str, repository: Repository, tip: str, commit: str) -> bool:
    """Whether a pushed commit that changes the file has "revert" in its message."""
    search = ("rev-list", "--max-count=1", "--regexp-ignore-case", "--grep=revert")
    return bool(repository.run(*search, commit, f"^{tip}", "--", f":(top,literal){path}"))


def _state_at(repository: Repository, commit: str, key: Key) -> Issue | Comment | None:
    """The issue or comment in `commit`, or None unless its file is as the tracker wrote it."""
    with contextlib.suppress(GitFailed, InvalidFile):
        data = repository.blob(f"{commit}:{path_for(key)}")
        if render(state := read_state(data, key)) == data:
            return state
    return None
