"""The commits of this clone that were never pushed, including those that git has rewritten since.

A rebase, a squash or an amend gives a change a new commit, and loses what the change was made to.
The original is still on its branch or in a reflog, and it shows what its writer saw.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from git_remote_reposix.git.repository import Repository

_MAX_OTHER_COMMITS = 300
_MAX_REFLOG_ENTRIES = 20
# The author and the author time. A rebase, an amend and a cherry-pick all keep them.
AUTHORSHIP = "%at %ae"


class FileChange(NamedTuple):
    """What one commit did to one file."""

    commit: str
    authorship: str
    path: str
    old: str | None  # The id of the blob before, or None if the commit added the file.
    new: str | None  # The id of the blob after, or None if the commit removed the file.


class LocalWork:
    """The changes that `tip` lacks, for a push of `commit`. They are read on first use."""

    def __init__(self, repository: Repository, tip: str, commit: str) -> None:
        self.repository = repository
        self.tip = tip
        self.commit = commit
        self._held: dict[tuple[str, str], set[str]] = {}

    def _commits(self, *arguments: str) -> list[str]:
        return self.repository.run("rev-list", *arguments, f"^{self.tip}", "--").split()

    @cached_property
    def pushed_commits(self) -> set[str]:
        return set(self._commits(self.commit))

    @cached_property
    def _on_branches(self) -> set[str]:
        return set(self._commits("--branches", self.commit))

    @cached_property
    def changes(self) -> dict[str, list[FileChange]]:
        """The changes to each path, newest first. Merges are left out, but stashes are not."""
        run, limit = self.repository.run, _MAX_OTHER_COMMITS + 3 * len(self.pushed_commits)
        options = ("--no-commit-header", f"--format=%H %P%x00{AUTHORSHIP}", f"--max-count={limit}")
        starts = ("--ignore-missing", "--reflog", "--all", self.commit, f"^{self.tip}")
        stashes = (self.repository.try_run("rev-list", "-g", "refs/stash", "--") or "").split()
        authorships, pairs = {}, []
        for line in filter(None, run("rev-list", *options, *starts, "--").split("\n")):
            ids, authorship = line.split("\0")
            commit, *parents = ids.split()
            if len(parents) == 1 or commit in stashes:
                authorships[commit] = authorship
                pairs.append(f"{commit} {parents[0]}\n")
        diff = ("diff-tree", "--stdin", "-r", "-z", "--no-renames", "--no-abbrev")
        parts = iter(run(*diff, stdin="".join(pairs).encode()).split("\0"))
        found, commit = defaultdict(list), ""
        for part in parts:
            if not part.startswith(":"):
                commit = part
                continue
            old, new = (oid if oid.strip("0") else None for oid in part.split(" ")[2:4])
            path = next(parts)
            found[path].append(FileChange(commit, authorships[commit], path, old, new))
        return dict(found)

    def pushed(self, path: str) -> list[FileChange]:
        """The changes that the pushed commits make to a file."""
        return [c for c in self.changes.get(path, ()) if c.commit in self.pushed_commits]

    def originals(self, path: str) -> list[FileChange]:
        """The pushed changes to a file, and those that they were probably rewritten from."""
        authorships = {change.authorship for change in self.pushed(path)}
        return [c for c in self.changes.get(path, ()) if c.authorship in authorships]

    def is_in_use(self, change: FileChange) -> bool:
        """Whether a change is on a branch or is pushed in some form, and is no mere leftover."""
        return change.commit in self._on_branches or change in self.originals(change.path)

    def lineage(self, path: str, blob: str) -> Iterator[FileChange]:
        """The changes that led to this text of a file, nearest first, back to its addition."""
        changes = self.changes.get(path, [])
        blobs = [blob]
        if not any(change.new == blob for change in changes):
            # A merge made this text.
            blobs += [change.new for change in self.pushed(path)[:1] if change.new]
        for wanted in blobs:
            for change in changes:
                if change.new == wanted:
                    yield change
                    if change.old and change.old not in blobs:
                        blobs.append(change.old)

    @cached_property
    def _reflogs(self) -> list[list[str]]:
        """Where each branch has been, newest first. HEAD comes last, for a detached commit."""
        logs = defaultdict(list)
        options = ("--walk-reflogs", "--no-show-signature", "--format=%H %gD")
        for refs in "--branches", "HEAD":
            for line in (self.repository.try_run("log", *options, refs, "--") or "").splitlines():
                commit, _, entry = line.partition(" ")
                logs[entry.partition("@{")[0]].append(commit)
        return list(logs.values())

    def held_before(self, commit: str, path: str) -> set[str]:
        """The blobs that `path` had on the branch of `commit`, shortly before that commit."""
        if (commit, path) not in self._held:
            log = next((log[log.index(commit) + 1 :] for log in self._reflogs if commit in log), [])
            blobs = (self.blob_at(earlier, path) for earlier in log[:_MAX_REFLOG_ENTRIES])
            self._held[commit, path] = set(filter(None, blobs))
        return self._held[commit, path]

    def blob_at(self, commit: str, path: str) -> str | None:
        return self.repository.blob_at(commit, path)
