"""Git's remote-tracking ref, such as `origin/main`: what the user has seen, and no more.

Git moves this ref, and it need not be the tracker's. In a clone of a backup it holds whatever was
backed up, and so it does after `git remote set-url`, a push to a second URL or `git update-ref`.
"""

from msgspec import Struct

from git_remote_reposix.git.repository import Repository

# Options of `git rev-list` that select the commits which the helper wrote. A rebase or an amend
# gives a commit another committer.
BY_THE_HELPER = ("--basic-regexp", "--committer=^reposix <>")


class TrackingRef(Struct, frozen=True):
    """The remote-tracking ref of one remote. `remote` is None if git was given a bare URL."""

    repository: Repository
    remote: str | None

    @property
    def name(self) -> str | None:
        return self.remote and f"refs/remotes/{self.remote}/main"

    def last_fetched(self, url: str) -> str | None:
        """The newest commit that a fetch made, for a repository that has no record of its tip.

        A fetch commits on top of the tip, so all before that commit has reached the tracker. HEAD
        may belong to another remote, so it counts only if its history shows that it is this one's.
        """
        tracked = self.name and self._newest("%H", self.name)
        checked_out = self._newest("%H", "HEAD")
        if not checked_out:
            return tracked
        if tracked:
            return checked_out if self.repository.is_ancestor(tracked, checked_out) else tracked
        snapshot = self._newest("%s", "--grep=^Snapshot of ", "HEAD") or ""
        return checked_out if snapshot.startswith(f"Snapshot of {url}: ") else None

    def _newest(self, placeholder: str, *selection: str) -> str | None:
        options = ("--max-count=1", "--topo-order", "--no-commit-header", f"--format={placeholder}")
        return (
            self.repository.try_run("rev-list", *options, *BY_THE_HELPER, *selection, "--") or None
        )

    def lacks_fetched_commits(self, tip: str, commit: str) -> bool:
        """Whether a fetch brought something up to `tip` that neither this ref nor `commit` shows.

        A prefetch, a fetch with `--dry-run` and a fetch by URL all move the tip but not this ref.
        """
        shown = f"--remotes={self.remote}" if self.remote else "--remotes"
        return self._newest("%H", tip, "--not", commit, shown) is not None

    def forget_unsynced(self, tip: str | None, synced_ref: str) -> bool:
        """Keep a rebase from taking local commits for the tracker's. Return whether it would have.

        `git pull --rebase` and `git rebase` drop the commits up to the fork point: the newest one
        that is in this ref's reflog. That is right only for a commit that has been the tip, as
        the reflog of `synced_ref` tells. If there is another, this ref's reflog starts afresh.
        """
        repository, name = self.repository, self.name
        if name is None or (current := repository.commit_at(name)) is None:
            return False
        fork_point = repository.try_run("merge-base", "--fork-point", name, "HEAD")
        would_drop = fork_point is not None and not self._was_synced(fork_point, tip, synced_ref)
        # While no branch has the commit, no rebase can drop it, and the reflog may be all it has.
        if would_drop or (
            not self._was_synced(current, tip, synced_ref)
            and repository.run("for-each-ref", "--count=1", f"--contains={current}", "refs/heads/")
        ):
            self._restart_reflog(name, current, tip)
        return would_drop

    def _was_synced(self, commit: str, tip: str | None, synced_ref: str) -> bool:
        if tip is None or commit == tip:
            return commit == tip
        earlier_tips = self.repository.try_run("rev-list", "--walk-reflogs", synced_ref, "--") or ""
        lines = [commit, *(f"^{synced}" for synced in {tip, *earlier_tips.split()})]
        stdin = "".join(f"{line}\n" for line in lines).encode()
        return not self.repository.run("rev-list", "--max-count=1", "--stdin", stdin=stdin)

    def _restart_reflog(self, name: str, current: str, tip: str | None) -> None:
        """Leave `tip` as the only entry of the reflog.

        An empty reflog would not do, since git then counts the ref's own value. That value has to
        stay, or the fetch that is running fails to move the ref.
        """
        run = self.repository.run
        run("update-ref", "--no-deref", "-d", name)
        if tip is not None:
            run("update-ref", "--create-reflog", "-m", "reposix: last synced commit", name, tip)
            if current != tip:
                run("update-ref", name, current)
                run("reflog", "delete", f"{name}@{{0}}")
