"""One worktree of a clone: its branch, its index, and what git is doing in it.

Only plumbing commands change anything here, so the user's hooks, signing and identity play no part,
and no command can stop half way as a rebase does.
"""

import contextlib
import os
import shutil
import subprocess
import time
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from git_remote_reposix.git.repository import Difference, GitFailed, Repository, TreeEntry, encoded
from reposix.address import Address, parse_address
from reposix.errors import ReposixError

_SCHEME = "reposix::"
# What git keeps in its folder while a command waits for the user.
_OPERATIONS = {
    "rebase-merge": "rebase",
    "rebase-apply": "rebase",
    "MERGE_HEAD": "merge",
    "CHERRY_PICK_HEAD": "cherry-pick",
    "REVERT_HEAD": "revert",
    "BISECT_LOG": "bisect",
}
_OWN_LOCK = b"reposix sync holds this lock; if it was killed, run it again\n"
# The shell's input ends when the sync dies. `$0` is the index's lock, and `$@` are all the locks.
_UNLOCK = 'read -r _; grep -qs "^reposix sync" "$0" && rm -f "$@"'
_LOCK_SECONDS = 3.0
# Git compares each path with each file, so beyond this many it is quicker to look at all files.
MAX_PATHSPECS = 50


class Busy(ReposixError):
    """Git is at work in the worktree, or waits there for the user. A later try may succeed."""


class Worktree:
    """A folder that is checked out from a clone of a tracker.

    `top` is that folder, and `git_folder` holds what git keeps for this worktree alone.
    """

    def __init__(self, top: Path, git_folder: Path, remote: str, url: str) -> None:
        self.top = top
        self.git_folder = git_folder
        self.remote = remote
        self._url = url
        self.address: Address = parse_address(url)
        self.repository = Repository(top)
        self._index_lock = git_folder / "index.lock"

    @property
    def tracking_ref(self) -> str:
        return f"refs/remotes/{self.remote}/main"

    def has_new_url(self) -> bool:
        """Whether the remote has been given another URL or filter since this object was made."""
        return self.repository.try_run("remote", "get-url", self.remote) not in (self._url, None)

    def head(self) -> str:
        if (commit := self.repository.commit_at("HEAD")) is None:
            raise ReposixError(
                f"{self.top} has no commit yet; run `git pull --set-upstream {self.remote} main`"
            )
        return commit

    def branch(self) -> str | None:
        """The name of the checked-out branch, or None if HEAD is detached."""
        ref = self.repository.try_run("symbolic-ref", "--quiet", "HEAD")
        return ref and ref.removeprefix("refs/heads/")

    def is_on_trackers_branch(self) -> bool:
        """Whether the branch is `main`, or has the tracker as its upstream."""
        upstream = self.repository.try_run("rev-parse", "--symbolic-full-name", "@{upstream}")
        return upstream == self.tracking_ref or self.branch() == "main"

    def fork_point(self, head: str, tip: str | None) -> str:
        """The last commit of the tracker's history that `head` has."""
        fork = head if head == tip else self.repository.try_run("merge-base", head, tip or "")
        if fork is None:
            raise ReposixError(
                f"the branch in {self.top} shares no commit with the tracker; run `git pull`, or "
                "`git switch main`"
            )
        return fork

    def check_idle(self) -> None:
        """Raise `Busy` if the user has a rebase or the like under way, or no checkout yet."""
        if not (self.git_folder / "index").exists():  # Every file would look removed.
            raise Busy(f"no files are checked out in {self.top}; run `git checkout` there")
        for name, operation in _OPERATIONS.items():
            if (self.git_folder / name).exists():
                end = "reset" if operation == "bisect" else "--abort"
                raise Busy(
                    f"a {operation} is under way in {self.top}, and is left alone; finish it, or "
                    f"run `git {operation} {end}`"
                )

    def changed_paths(self, among: Collection[str] | None = None) -> set[str]:
        """The files that differ from HEAD or are new: all, or at least those under `among`."""
        if among is not None and not among:
            return set()
        options = ("--porcelain", "-z", "--no-renames", "--untracked-files=all")
        command = ("--no-optional-locks", "status", *options, "--", *_pathspecs(among))
        entries = self.repository.run("--literal-pathspecs", *command).split("\0")[:-1]
        if unmerged := [e[3:] for e in entries if "U" in e[:2] or e[:2] in ("AA", "DD")]:
            raise Busy(f"{unmerged[0]} has a conflict from git; resolve it, and `git add` the file")
        return {entry[3:] for entry in entries}

    def staged(self, head: str, paths: Collection[str]) -> list[Difference]:
        """The changes to `paths` that have been added to the index since `head`."""
        changes = self.repository.staged_differences(head, *_pathspecs(paths)) if paths else []
        return [change for change in changes if change.path in paths]

    def left_out(self, paths: Collection[str]) -> set[str]:
        """Those of `paths` that a sparse checkout keeps out of the folder."""
        command = ("--literal-pathspecs", "ls-files", "-t", "-z", "--", *_pathspecs(paths))
        entries = self.repository.run(*command).split("\0") if paths else ()
        return {entry[2:] for entry in entries if entry.startswith("S ")}.intersection(paths)

    def entries_at(self, commit: str, paths: Collection[str]) -> dict[str, TreeEntry]:
        """What `commit` has for those of `paths` that it has."""
        specs = (f":(literal){path}" for path in _pathspecs(paths))
        listed = self.repository.files(commit, *specs) if paths else ()
        return {path: entry for path, entry in listed if path in paths}

    def commit(
        self,
        parents: list[str],
        files: Mapping[str, TreeEntry | None],
        message: str,
        committer: str,
    ) -> str:
        """Write a commit that changes `files` in its first parent. No branch moves."""
        env = self._private_index()
        self.repository.run("read-tree", parents[0], env=env)
        self._update_index(files, env)
        tree = self.repository.run("write-tree", env=env)
        for role in ("AUTHOR", "COMMITTER"):
            env |= {f"GIT_{role}_NAME": committer, f"GIT_{role}_EMAIL": ""}
        options = (part for parent in parents for part in ("-p", parent))
        command = ("commit-tree", "--no-gpg-sign", *options, "-m", message, tree)
        return self.repository.run(*command, env=env)

    def wait_for_git(self) -> None:
        """Wait until no git command is changing the files, which may be missing meanwhile.

        The caller holds the sync's lock, so a lock of our own was left by a sync that was killed.
        """
        deadline = time.monotonic() + _LOCK_SECONDS
        with contextlib.suppress(FileNotFoundError):
            while self._index_lock.read_bytes() != _OWN_LOCK:
                if time.monotonic() > deadline:
                    raise Busy(
                        f"another git command is at work in {self.top}; try again when it has "
                        f"ended, or if none is running, remove {self._index_lock}"
                    )
                time.sleep(0.02)
            for lock in self._locks():
                lock.unlink(missing_ok=True)

    def _locks(self) -> list[Path]:
        """The locks that a sync can leave behind if it is killed. The index's comes last."""
        refs = f"refs/heads/{self.branch()}", self.tracking_ref
        ref_locks = (self.repository.folder / f"{ref}.lock" for ref in refs)
        return [self.git_folder / "HEAD.lock", *ref_locks, self._index_lock]

    @contextlib.contextmanager
    def _unlocking_if_killed(self) -> Iterator[None]:
        """Keep a shell that removes our locks if this process dies, so that git keeps working."""
        command = ["/bin/sh", "-c", _UNLOCK, *map(str, [self._index_lock, *self._locks()])]
        with subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True) as shell:
            try:
                yield
            finally:
                shell.kill()

    @contextlib.contextmanager
    def excluding_git(self, head: str) -> Iterator[None]:
        """Hold git's own lock on the index. Raise `Busy` if HEAD is no longer at `head`."""
        with self._unlocking_if_killed():
            while True:
                self.wait_for_git()
                with contextlib.suppress(FileExistsError):
                    lock = self._index_lock.open("xb")
                    break
            try:
                with lock:  # On a full disk this fails, and the empty lock must not stay.
                    lock.write(_OWN_LOCK)
                self.check_idle()
                if self.head() != head:
                    raise Busy(f"a git command moved the branch in {self.top} meanwhile; try again")
                yield
            finally:
                self._index_lock.unlink(missing_ok=True)

    def stage(self, files: Mapping[str, TreeEntry | None]) -> None:
        """Set these entries of the index, and no others. Call this inside `excluding_git`."""
        index, env = self.git_folder / "index", self._private_index()
        shutil.copy2(index, env["GIT_INDEX_FILE"])  # Git compares files with the index's time.
        self._update_index(files, env)
        # Without the files' sizes and times, git would read them again at each command.
        if present := [path for path, entry in files.items() if entry]:
            specs = _pathspecs(present) or ["."]
            command = ("--literal-pathspecs", "add", "--refresh", "--", *specs)
            with contextlib.suppress(GitFailed):
                self.repository.run(*command, env=env)
        os.replace(env["GIT_INDEX_FILE"], index)

    def move_refs(self, head: str, new_head: str, tip: str) -> None:
        """Move HEAD, and the remote-tracking ref to `tip`. Call this inside `excluding_git`."""
        lines = f"update {self.tracking_ref} {tip}\n"
        lines += f"update HEAD {new_head} {head}\n" if new_head != head else ""
        command = ("update-ref", "-m", "reposix sync", "--stdin")
        self.repository.run(*command, stdin=encoded(lines))

    def _private_index(self) -> dict[str, str]:
        """The environment in which git uses an empty index that is ours alone."""
        path = self.git_folder / "reposix-index"
        for leftover in (path, path.with_suffix(".lock")):
            leftover.unlink(missing_ok=True)
        return {"GIT_INDEX_FILE": str(path)}

    def _update_index(self, files: Mapping[str, TreeEntry | None], env: Mapping[str, str]) -> None:
        absent = TreeEntry("0", "0" * (40 if self.repository.object_format == "sha1" else 64))
        lines = (f"{' '.join(entry or absent)}\t{path}\0" for path, entry in files.items())
        command = ("update-index", "-z", "--index-info")
        self.repository.run(*command, stdin=encoded("".join(lines)), env=env)


def find_worktree(folder: Path) -> Worktree | None:
    """The worktree of a tracker's clone that holds `folder`, or None if there is none."""
    try:
        repository = Repository(folder)
        top, git_folder = repository.run("rev-parse", "--show-toplevel", "--git-dir").split("\n")
    except (GitFailed, OSError):
        return None
    # Git expands `url.*.insteadOf` here, as it does for the helper.
    urls = {
        name: repository.try_run("remote", "get-url", name) or "" for name in repository.remotes()
    }
    remotes = sorted(name for name, url in urls.items() if url.startswith(_SCHEME))
    if not remotes:
        return None
    if len(remotes) > 1:
        upstream = repository.try_run("rev-parse", "--abbrev-ref", "@{upstream}")
        remotes.sort(key=lambda name: (f"{name}/main" != upstream, name != "origin"))
    return Worktree(Path(top), (folder / git_folder).resolve(), remotes[0], urls[remotes[0]])


def _pathspecs(paths: Collection[str] | None) -> Collection[str]:
    return paths if paths is not None and len(paths) <= MAX_PATHSPECS else ()
