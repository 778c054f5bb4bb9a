"""The local repository, read through git's plumbing, so that no tree is parsed in Python."""

import contextlib
import fcntl
import os
import subprocess
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from reposix.errors import ReposixError

REGULAR = "100644"


class GitFailed(ReposixError):
    def __init__(self, command: str, said: bytes = b"") -> None:
        cause = " ".join(said.decode(errors="replace").split()) or "it ended early"
        super().__init__(f"git {command} failed: {cause}; check the disk, and run `git fsck`")


class Entry(NamedTuple):
    mode: str
    oid: str

    @property
    def is_file(self) -> bool:
        return self.mode.startswith("100")


class Difference(NamedTuple):
    path: str
    old: Entry | None
    new: Entry | None


def encoded(text: str) -> bytes:
    return text.encode(errors="surrogateescape")


def _decoded(data: bytes) -> str:
    return data.decode(errors="surrogateescape")


def _entry(mode: str, oid: str) -> Entry | None:
    return Entry(mode, oid) if int(mode) else None


class Repository:
    """The one that `GIT_DIR` names. `folder` is the part that all its worktrees share."""

    def __init__(self) -> None:
        self._env = os.environ | {"GIT_NO_REPLACE_OBJECTS": "1"}
        # Otherwise glibc gives zlib's memory back to the kernel after each blob of a fast-import.
        self._env.setdefault("MALLOC_TRIM_THRESHOLD_", str(4 * 1024 * 1024))
        for name in ("LITERAL", "GLOB", "NOGLOB", "ICASE"):
            self._env.pop(f"GIT_{name}_PATHSPECS", None)
        self._reader: subprocess.Popen[bytes] | None = None
        found = self.run("rev-parse", "--show-object-format", "--git-common-dir")
        self.object_format, folder = found.split("\n", 1)
        self.folder = Path(folder).absolute()

    def _finish(
        self, arguments: tuple[str, ...], stdin: bytes = b""
    ) -> subprocess.CompletedProcess[bytes]:
        return subprocess.run(("git", *arguments), input=stdin, capture_output=True, env=self._env)

    def run(self, *arguments: str, stdin: bytes = b"") -> str:
        done = self._finish(arguments, stdin)
        if done.returncode:
            raise GitFailed(arguments[0], done.stderr)
        return _decoded(done.stdout).removesuffix("\n")

    def ask(self, *arguments: str) -> str | None:
        """The output, or None if git says no."""
        done = self._finish(arguments)
        return None if done.returncode else _decoded(done.stdout).removesuffix("\n")

    def start(self, *arguments: str) -> subprocess.Popen[bytes]:
        pipe = subprocess.PIPE
        process = subprocess.Popen(("git", *arguments), stdin=pipe, stdout=pipe, env=self._env)
        # With room for a page of issues, git works on one while the tracker makes the next.
        with contextlib.suppress(OSError, AttributeError):
            assert process.stdin
            fcntl.fcntl(process.stdin, fcntl.F_SETPIPE_SZ, 1 << 20)
        return process

    def commit_at(self, name: str) -> str | None:
        return self.ask("rev-parse", "--quiet", "--verify", f"{name}^{{commit}}")

    def is_ancestor(self, older: str, newer: str) -> bool:
        return self.ask("merge-base", "--is-ancestor", older, newer) is not None

    def refs(self, prefix: str) -> dict[str, str]:
        """The refs under `prefix`, by the rest of their names."""
        listed = self.ask("for-each-ref", "--format=%(refname) %(objectname)", prefix) or ""
        return dict(line.removeprefix(prefix).split(" ") for line in listed.splitlines())

    def set_refs(self, prefix: str, refs: Mapping[str, str | None]) -> None:
        """None deletes a ref."""
        lines = [
            f"update {prefix}{name} {oid}\n" if oid else f"delete {prefix}{name}\n"
            for name, oid in refs.items()
        ]
        self.run("update-ref", "--stdin", stdin="".join(lines).encode())

    def remotes(self) -> set[str]:
        return set(self.run("remote").splitlines())

    def files(self, commit: str, *paths: str) -> Iterator[tuple[str, Entry]]:
        listed = self.run("ls-tree", "-r", "-z", "--full-tree", commit, "--", *paths)
        for line in listed.split("\0")[:-1]:
            about, path = line.split("\t", 1)
            mode, _, oid = about.split(" ")
            yield path, Entry(mode, oid)

    def differences(self, old: str, new: str) -> list[Difference]:
        return self._diff_tree(old, new, "--")

    def steps(self, old: str, new: str) -> list[Difference]:
        """What each commit that only `new` has did, oldest first. Merges are left out."""
        commits = self.run("rev-list", "--reverse", "--topo-order", new, f"^{old}", "--")
        return self._diff_tree("--stdin", "--no-commit-id", stdin=f"{commits}\n".encode())

    def _diff_tree(self, *arguments: str, stdin: bytes = b"") -> list[Difference]:
        options = ("-r", "-z", "--no-renames", "--no-abbrev", "--ignore-submodules=none")
        parts = self.run("diff-tree", *options, *arguments, stdin=stdin).split("\0")
        found = []
        for about, path in zip(parts[:-1:2], parts[1::2], strict=True):
            old_mode, new_mode, old_oid, new_oid, _ = about[1:].split(" ")
            found.append(Difference(path, _entry(old_mode, old_oid), _entry(new_mode, new_oid)))
        return found

    def renames(self, old: str, new: str, paths: Collection[str]) -> set[tuple[str, str]]:
        """Those that git sees among `paths`."""
        if not paths:
            return set()
        options = ("-r", "-z", "--find-renames", "--name-status", "--diff-filter=R")
        names = (f":(top,literal){path}" for path in paths)
        parts = self.run("diff-tree", *options, old, new, "--", *names).split("\0")
        return set(zip(parts[1::3], parts[2::3], strict=True))

    def first_written(self, path: str, old: str, new: str) -> int:
        """The earliest author time of the commits that only `new` has and that change `path`."""
        options = ("--no-commit-header", "--format=%at", new, f"^{old}")
        times = self.run("rev-list", *options, "--", f":(top,literal){path}").split()
        return min(map(int, times), default=0)

    def blob(self, oid: str) -> bytes:
        self._reader = self._reader or self.start("cat-file", "--batch")
        return ask_for_blob(self._reader, f"{oid}\n", "cat-file")

    def close(self) -> None:
        if self._reader is not None:
            with contextlib.suppress(OSError):
                self._reader.communicate()
            self._reader = None


def ask_for_blob(process: subprocess.Popen[bytes], request: str, command: str) -> bytes:
    """`cat-file --batch` and fast-import's `cat-blob` answer in the same form."""
    assert process.stdin
    assert process.stdout
    process.stdin.write(request.encode())
    process.stdin.flush()
    header = process.stdout.readline()
    if header.split()[1:2] != [b"blob"]:
        raise GitFailed(command, header)
    size = int(header.split()[2])
    data: bytes = process.stdout.read(size + 1)
    if len(data) <= size:
        raise GitFailed(command)
    return data[:-1]
