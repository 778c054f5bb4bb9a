"""Finding what a file that was written from an older version does to the changes made since.

A stale editor buffer makes such a file, and so does `git reset --soft origin/main`. Its version
is no condition for the tracker; it only says where to look in the clone's own history.
"""

import contextlib
from typing import NamedTuple

from git_remote_reposix.git.repository import GitFailed, Repository
from git_remote_reposix.paths import path_for
from git_remote_reposix.state.replica import read_state, render
from reposix.errors import InvalidFile
from reposix.issue import Comment, Content, Issue, Key, content_of, diff, key_of
from reposix.merge import merge

_MOST_COMMITS = 100


class OldCopy(NamedTuple):
    path: str
    version: int
    base: Issue | Comment
    content: Content


class Harm(NamedTuple):
    """Fields that others changed."""

    undone: list[str]  # The file still has what was there before.
    replaced: list[str]  # It has a third value, as it also would after a conflict was resolved.


def harm_of(copy: OldCopy, repository: Repository, tip: str) -> Harm:
    key = key_of(copy.base)
    most = f"--max-count={min(copy.base.version - copy.version, _MOST_COMMITS)}"
    fetched = ("rev-list", most, "--fixed-strings", "--committer=reposix <>", tip)
    undone: set[str] = set()
    replaced: set[str] = set()
    for commit in repository.run(*fetched, "--", f":(top){path_for(key)}").split():
        before, after = (_state_at(repository, at, key) for at in (f"{commit}^", commit))
        if before and after and after.version > copy.version:
            merged = merge(content_of(before), copy.content, content_of(after))
            undone |= diff(copy.content, merged.content).keys() - merged.conflicts
            replaced.update(merged.conflicts)
    changes = diff(content_of(copy.base), copy.content)
    return Harm(*([name for name in changes if name in found] for found in (undone, replaced)))


def is_reverted(path: str, repository: Repository, tip: str, commit: str) -> bool:
    """Whether a pushed commit that changes the file says that it reverts, as git's own do."""
    search = ("rev-list", "--max-count=1", "--regexp-ignore-case", "--grep=revert")
    return bool(repository.run(*search, commit, f"^{tip}", "--", f":(top,literal){path}"))


def _state_at(repository: Repository, commit: str, key: Key) -> Issue | Comment | None:
    """None unless the file is there, in the tracker's own layout."""
    with contextlib.suppress(GitFailed, InvalidFile):
        data = repository.blob(f"{commit}:{path_for(key)}")
        if render(state := read_state(data, key)) == data:
            return state
    return None
