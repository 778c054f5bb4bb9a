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


class _Commit(NamedTuple):
    parents: list[str]
    authorship: str


class LocalWork:
    """The changes that `tip` lacks, for a push of `commit`. They are read on first use."""

    def __init__(self, repository: Repository, tip: str, commit: str) -> None:
        self.repository = repository
        self.tip = tip
        self.commit = commit

    def _commits(self, *arguments: str) -> list[str]:
        return self.repository.run("rev-list", *arguments, f"^{self.tip}", "--").split()

    @cached_property
    def pushed_commits(self) -> set[str]:
        return set(self._commits(self.commit))

    @cached_property
    def _on_branches(self) -> set[str]:
        return set(self._commits("--branches", self.commit))

    @cached_property
    def _unpushed(self) -> dict[str, _Commit]:
        """Every commit that the tip lacks, newest first."""
        limit = _MAX_OTHER_COMMITS + 3 * len(self.pushed_commits)
        options = ("--no-commit-header", f"--format=%H %P%x00{AUTHORSHIP}", f"--max-count={limit}")
        starts = ("--ignore-missing", "--reflog", "--all", self.commit, f"^{self.tip}")
        found = {}
        for line in filter(
            None, self.repository.run("rev-list", *options, *starts, "--").split("\n")
        ):
            ids, authorship = line.split("\0")
            commit, *parents = ids.split()
            found[commit] = _Commit(parents, authorship)
        return found

    @cached_property
    def was_rewritten(self) -> bool:
        """Whether git had a hand in the pushed commits, as by a rebase, a merge or a squash."""
        return not self.pushed_commits <= self._first_hand

    @cached_property
    def _related(self) -> set[str]:
        """The pushed commits, and those that they were probably rewritten from."""
        commits = self._of_this_branch
        copied = {
            found.authorship
            for commit, found in self._unpushed.items()
            if commit in commits and not self.is_written_on_this_branch(found.authorship)
        }
        return commits | {c for c, found in self._unpushed.items() if found.authorship in copied}

    @cached_property
    def _of_this_branch(self) -> set[str]:
        return self.pushed_commits | set(self._earlier_forms())

    @cached_property
    def _own_authorships(self) -> set[str]:
        own = self._of_this_branch & self._first_hand & self._unpushed.keys()
        return {self._unpushed[commit].authorship for commit in own}

    def is_written_on_this_branch(self, authorship: str) -> bool:
        """Whether the pushed branch has had the original of the commits with this authorship.

        A commit elsewhere that has the same authorship was then merely made in the same second.
        """
        return authorship in self._own_authorships

    def _earlier_forms(self) -> Iterator[str]:
        """Where the pushed branch has been since it last had nothing to push."""
        for log in self._branch_logs:
            places = [commit for commit, _ in log]
            start = places.index(self.commit) if self.commit in places else len(log)
            for place in range(start, len(log)):
                commit, reason = log[place]
                if (
                    reason.startswith("reset:")
                    and place > start
                    and self._is_squash(log, place - 1)
                ):
                    continue
                if commit not in self._unpushed:
                    break
                yield commit
                if reason.startswith(("reset:", "branch:")):
                    break

    def _is_squash(self, log: list[tuple[str, str]], place: int) -> bool:
        """Whether an entry of a reflog commits again what a `git reset` had just taken back."""
        if place + 2 >= len(log) or not log[place + 1][1].startswith("reset:"):
            return False
        trees = (f"{log[at][0]}^{{tree}}" for at in (place, place + 2))
        return len(set(self.repository.run("rev-parse", *trees).split())) == 1

    @cached_property
    def pushed_in_some_form(self) -> dict[str, list[FileChange]]:
        """By path, the pushed changes and their originals."""
        return self._changes_in(self._related)

    @cached_property
    def all_changes(self) -> dict[str, list[FileChange]]:
        """By path, also the changes on other branches and those that were dropped or squashed."""
        # Each rebase leaves copies of what has been pushed since, and each copy costs a diff.
        options = ("--no-commit-header", f"--format={AUTHORSHIP}", f"-{10 * _MAX_OTHER_COMMITS}")
        done = set(self.repository.run("rev-list", *options, self.tip, "--").split("\n"))
        open_work = (
            commit
            for place, (commit, found) in enumerate(self._unpushed.items())
            if place < _MAX_REFLOG_ENTRIES or found.authorship not in done
        )
        return self._changes_in({*open_work, *self._on_branches, *self._related})

    def _changes_in(self, commits: set[str]) -> dict[str, list[FileChange]]:
        """The changes to each path, newest first. Merges are left out, but stashes are not."""
        stashes = (self.repository.try_run("rev-list", "-g", "refs/stash", "--") or "").split()
        pairs = "".join(
            f"{commit} {found.parents[0]}\n"
            for commit, found in self._unpushed.items()
            if commit in commits and (len(found.parents) == 1 or commit in stashes)
        )
        diff = ("diff-tree", "--stdin", "-r", "-z", "--no-renames", "--no-abbrev")
        parts = iter(self.repository.run(*diff, stdin=pairs.encode()).split("\0"))
        changes, commit = defaultdict(list), ""
        for part in parts:
            if not part.startswith(":"):
                commit = part
                continue
            old, new = (oid if oid.strip("0") else None for oid in part.split(" ")[2:4])
            path = next(parts)
            changes[path].append(
                FileChange(commit, self._unpushed[commit].authorship, path, old, new)
            )
        return dict(changes)

    def originals(self, path: str) -> list[FileChange]:
        """The pushed changes to a file, and those that they were probably rewritten from."""
        return self.pushed_in_some_form.get(path, [])

    def pushed(self, path: str) -> list[FileChange]:
        """The changes that the pushed commits make to a file."""
        return [change for change in self.originals(path) if change.commit in self.pushed_commits]

    def is_pushed_in_some_form(self, change: FileChange) -> bool:
        return change.commit in self._related

    def is_in_use(self, change: FileChange) -> bool:
        """Whether a change is on a branch or is pushed in some form, and is no mere leftover."""
        return change.commit in self._on_branches or change.commit in self._related

    def lineage(self, path: str, blob: str, until: str | None = None) -> Iterator[FileChange]:
        """The changes that led to this text of a file, nearest first.

        They go back to the file's addition, or to the blob `until`.
        """
        changes = self.all_changes.get(path, [])
        blobs = [blob]
        if not any(change.new == blob for change in changes):
            # A merge made this text.
            blobs += [change.new for change in self.pushed(path)[:1] if change.new]
        for wanted in blobs:
            for change in changes:
                if change.new == wanted:
                    yield change
                    if change.old and change.old not in (*blobs, until):
                        blobs.append(change.old)

    def _reflog(self, refs: str) -> dict[str, list[tuple[str, str]]]:
        """For each ref, the commits that it has been at and what moved it there, newest first."""
        logs = defaultdict(list)
        options = (
            "-g",
            "--no-show-signature",
            "--format=%H %gD %gs",
            f"-{10 * _MAX_OTHER_COMMITS}",
        )
        for line in filter(
            None, (self.repository.try_run("log", *options, refs, "--") or "").split("\n")
        ):
            commit, entry, reason = line.split(" ", 2)
            logs[entry.partition("@{")[0]].append((commit, reason))
        return logs

    @cached_property
    def _branch_logs(self) -> list[list[tuple[str, str]]]:
        return list(self._reflog("--branches").values())

    @cached_property
    def _first_hand(self) -> set[str]:
        return {
            commit
            for log in self._branch_logs
            for place, (commit, reason) in enumerate(log)
            if reason.startswith("commit: ")
            and not (commit in self.pushed_commits and self._is_squash(log, place))
        }

    def was_replayed(self, commit: str) -> bool:
        """Whether a rebase or the like made this commit, and no `git commit` on a branch."""
        entries = (entry for log in self._branch_logs for entry in log)
        return not any(at == commit and reason.startswith("commit") for at, reason in entries)

    def is_first_hand(self, commit: str) -> bool:
        """Whether a plain `git commit` made this commit, so that it is no copy of another."""
        return commit in self._first_hand

    @cached_property
    def reflogs(self) -> list[list[tuple[str, str]]]:
        """Where each branch has been and why, newest first. HEAD is last, for a detached commit."""
        return [*self._branch_logs, *self._reflog("HEAD").values()]

    @cached_property
    def _places(self) -> list[list[str]]:
        return [[commit for commit, _ in log] for log in self.reflogs]

    def held_before(self, commit: str, path: str) -> set[str]:
        """The blobs that `path` had on the branch of `commit`, shortly before that commit."""
        log = next((log[log.index(commit) + 1 :] for log in self._places if commit in log), [])
        blobs = (self.blob_at(earlier, path) for earlier in log[:_MAX_REFLOG_ENTRIES])
        return set(filter(None, blobs))

    def blob_at(self, commit: str, path: str) -> str | None:
        return self.repository.blob_at(commit, path)
