"""The local repository, read through git's plumbing commands."""

import contextlib
import fcntl
import io
import os
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import IO, NamedTuple

from reposix.errors import ReposixError
from reposix.places import GIT_LOCATIONS

REGULAR_FILE = "100644"
_DIFF_TREE = ("diff-tree", "-r", "-z", "--no-renames", "--no-abbrev", "--ignore-submodules=none")
_OBJECT_ID = re.compile("[0-9a-f]{40}|[0-9a-f]{64}")


class GitFailed(ReposixError):
    """A git command that the helper ran has failed."""

    def __init__(self, command: str, stderr: bytes = b"") -> None:
        cause = " ".join(stderr.decode(errors="replace").split()) or "it ended early"
        super().__init__(f"git {command} failed: {cause}; check the disk, and run `git fsck`")


class TreeEntry(NamedTuple):
    """The mode and the object id that a git tree has for one path."""

    mode: str
    oid: str

    @property
    def is_file(self) -> bool:
        """Whether this is a regular file, and not a symbolic link or a submodule."""
        return self.mode.startswith("100")


class Difference(NamedTuple):
    """A path that differs between two commits. `old` or `new` is None where it does not exist."""

    path: str
    old: TreeEntry | None
    new: TreeEntry | None


def encoded(text: str) -> bytes:
    """The bytes of a name that came from git, even if they are not UTF-8."""
    return text.encode(errors="surrogateescape")


def _decoded(data: bytes) -> str:
    return data.decode(errors="surrogateescape")


def _entry(mode: str, oid: str) -> TreeEntry | None:
    return TreeEntry(mode, oid) if int(mode) else None


def _differences_in(output: str) -> list[Difference]:
    """Read what `_DIFF_TREE` has printed."""
    parts, found = output.split("\0"), []
    for header, path in zip(parts[:-1:2], parts[1::2], strict=True):
        old_mode, new_mode, old_oid, new_oid, _ = header[1:].split(" ")
        found.append(Difference(path, _entry(old_mode, old_oid), _entry(new_mode, new_oid)))
    return found


class Repository:
    """Runs git commands in the repository that holds `cwd`, or else that `GIT_DIR` names.

    `folder` is the git directory that all worktrees of the repository share.
    """

    def __init__(self, cwd: Path | None = None) -> None:
        self._cwd = cwd
        self._env = os.environ | {"GIT_NO_REPLACE_OBJECTS": "1"}
        for name in GIT_LOCATIONS if cwd else ():
            self._env.pop(name, None)
        # Otherwise glibc gives zlib's memory back to the kernel after each blob of a fast-import.
        self._env.setdefault("MALLOC_TRIM_THRESHOLD_", str(4 * 1024 * 1024))
        for name in ("LITERAL", "GLOB", "NOGLOB", "ICASE"):
            self._env.pop(f"GIT_{name}_PATHSPECS", None)
        self._reader: subprocess.Popen[bytes] | None = None
        self._finder: subprocess.Popen[bytes] | None = None
        self._answers: dict[tuple[str, ...], str] = {}
        self._blobs: dict[str, bytes] = {}
        found = self.run("rev-parse", "--show-object-format", "--git-common-dir")
        self.object_format, folder = found.split("\n", 1)
        self.folder = Path(cwd or "", folder).absolute()

    def _execute(
        self, arguments: tuple[str, ...], stdin: bytes = b"", env: Mapping[str, str] | None = None
    ) -> subprocess.CompletedProcess[bytes]:
        return subprocess.run(
            ("git", *arguments),
            input=stdin,
            capture_output=True,
            cwd=self._cwd,
            env={**self._env, **(env or {})},
        )

    def run(self, *arguments: str, stdin: bytes = b"", env: Mapping[str, str] | None = None) -> str:
        """Run a git command and return its output. Raise `GitFailed` if it fails."""
        done = self._execute(arguments, stdin, env)
        if done.returncode:
            raise GitFailed(arguments[0], done.stderr)
        return _decoded(done.stdout).removesuffix("\n")

    def try_run(self, *arguments: str) -> str | None:
        """Run a git command and return its output, or None if it fails."""
        done = self._execute(arguments)
        return None if done.returncode else _decoded(done.stdout).removesuffix("\n")

    def _run_on(self, commits: Iterable[str], *arguments: str) -> str:
        """Run a command that reads only `commits`. For ids, its answer is kept until `close`.

        Git has to unpack the whole top folder to look at one file, which is slow in a large clone.
        """
        if not all(map(_OBJECT_ID.fullmatch, commits)):
            return self.run(*arguments)
        if arguments not in self._answers:
            self._answers[arguments] = self.run(*arguments)
        return self._answers[arguments]

    def uncommitted_blobs(self) -> tuple[str, ...]:
        """The ids that the work tree's new and changed `*.md` files would have if committed."""
        options = ("--porcelain", "-z", "--no-renames", "--untracked-files=all")
        listed = self.try_run("--no-optional-locks", "status", *options, "--", ":(top)*.md") or ""
        top = self.try_run("rev-parse", "--show-toplevel")
        paths = (Path(f"{top}/{entry[3:]}") for entry in listed.split("\0")[:-1])
        names = "".join(f"{path}\n" for path in paths if path.is_file() and "\n" not in str(path))
        return tuple(self.run("hash-object", "--stdin-paths", stdin=encoded(names)).split())

    def start(self, *arguments: str) -> subprocess.Popen[bytes]:
        """Start a git command with pipes to its stdin and stdout."""
        pipe = subprocess.PIPE
        process = subprocess.Popen(
            ("git", *arguments), stdin=pipe, stdout=pipe, cwd=self._cwd, env=self._env
        )
        # If a whole page of issues fits in the pipe, git can store it while the next is fetched.
        if sys.platform == "linux":
            with contextlib.suppress(OSError, AttributeError):
                assert process.stdin
                fcntl.fcntl(process.stdin, fcntl.F_SETPIPE_SZ, 1 << 20)
        return process

    def commit_at(self, name: str) -> str | None:
        """The id of the commit that a ref or an id names, or None if there is no such commit."""
        return self.try_run("rev-parse", "--quiet", "--verify", f"{name}^{{commit}}")

    def is_ancestor(self, older: str, newer: str) -> bool:
        return self.try_run("merge-base", "--is-ancestor", older, newer) is not None

    def refs(self, prefix: str, *others: str) -> dict[str, str]:
        """The refs under `prefix` by the rest of their names, and `others` by their full names."""
        command = ("for-each-ref", "--format=%(refname) %(objectname)", prefix, *others)
        listed = self.try_run(*command) or ""
        return dict(line.removeprefix(prefix).split(" ") for line in listed.splitlines())

    def set_refs(self, prefix: str, refs: Mapping[str, str | None]) -> None:
        """Move refs under `prefix` in one transaction. A value of None deletes the ref."""
        lines = [
            f"update {prefix}{name} {oid}\n" if oid else f"delete {prefix}{name}\n"
            for name, oid in refs.items()
        ]
        self.run("update-ref", "--create-reflog", "--stdin", stdin="".join(lines).encode())

    def remotes(self) -> set[str]:
        return set(self.run("remote").splitlines())

    def files(self, commit: str, *paths: str) -> Iterator[tuple[str, TreeEntry]]:
        """The files of a commit: all of them, or only those at or under `paths`."""
        command = ("ls-tree", "-r", "-z", "--full-tree", commit, "--", *sorted(paths))
        listed = self._run_on([commit], *command) if paths else self.run(*command)
        for line in listed.split("\0")[:-1]:
            header, path = line.split("\t", 1)
            mode, _, oid = header.split(" ")
            yield path, TreeEntry(mode, oid)

    def differences(self, old: str, new: str) -> list[Difference]:
        return _differences_in(self._run_on([old, new], *_DIFF_TREE, old, new, "--"))

    def staged_differences(self, commit: str, *paths: str) -> list[Difference]:
        """How the index differs from a commit: in all files, or only in `paths`."""
        command = ("diff-index", "--cached", "-z", "--no-renames", "--no-abbrev", commit)
        return _differences_in(self.run("--literal-pathspecs", *command, "--", *paths))

    def commit_differences(self, old: str, new: str) -> list[Difference]:
        """What each commit in `old..new` changed, oldest first. Merge commits are left out."""
        commits = self.run("rev-list", "--reverse", "--topo-order", new, f"^{old}", "--")
        command = (*_DIFF_TREE, "--stdin", "--no-commit-id")
        return _differences_in(self.run(*command, stdin=f"{commits}\n".encode()))

    def load_blobs(self, oids: Iterable[str]) -> None:
        """Read many blobs at once for `blob`, which saves a round trip to git for each."""
        if wanted := "".join(f"{oid}\n" for oid in dict.fromkeys(oids)):
            command = ("cat-file", "--batch", "--buffer")
            output = io.BytesIO(self._execute(command, wanted.encode()).stdout)
            # `blob` reports a blob that is missing or cut short, if it is ever asked for.
            with contextlib.suppress(GitFailed):
                for oid in wanted.split():
                    self._blobs[oid] = _read_blob(output, "cat-file")

    def blob(self, oid: str) -> bytes:
        if oid in self._blobs:
            return self._blobs[oid]
        self._reader = self._reader or self.start("cat-file", "--batch")
        return request_blob(self._reader, f"{oid}\n", "cat-file")

    def blob_at(self, commit: str, path: str) -> str | None:
        """The id of a file's blob in a commit, or None if there is no such file or commit."""
        if not path.isprintable():  # A request to cat-file is one line.
            return self.try_run("rev-parse", "--quiet", "--verify", f"{commit}:{path}")
        self._finder = self._finder or self.start("cat-file", "--batch-check")
        assert self._finder.stdin
        assert self._finder.stdout
        self._finder.stdin.write(encoded(f"{commit}:{path}\n"))
        self._finder.stdin.flush()
        found = _decoded(self._finder.stdout.readline()).split()
        return found[0] if found[1:2] == ["blob"] and found[-1].isdigit() else None

    def close(self) -> None:
        for process in filter(None, (self._reader, self._finder)):
            with contextlib.suppress(OSError):
                process.communicate()
        self._reader = self._finder = None
        self._answers.clear()
        self._blobs.clear()


def request_blob(process: subprocess.Popen[bytes], request: str, command: str) -> bytes:
    """Read a blob from `cat-file --batch` or from fast-import, which answer in the same form."""
    assert process.stdin
    assert process.stdout
    process.stdin.write(request.encode())
    process.stdin.flush()
    return _read_blob(process.stdout, command)


def _read_blob(output: IO[bytes], command: str) -> bytes:
    header = output.readline()
    if header.split()[1:2] != [b"blob"]:
        raise GitFailed(command, header)
    size = int(header.split()[2])
    data = output.read(size + 1)
    if len(data) <= size:
        raise GitFailed(command)
    return data[:-1]
