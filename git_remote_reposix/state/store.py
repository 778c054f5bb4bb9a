"""One remote's state on disk: files in `$GIT_DIR/reposix/NAME/`, and refs in `refs/reposix/NAME/`.

state.json      `Synced`, replaced atomically
journal.jsonl   the `Push` in flight, then each `Step` of it
created.json    recent `Creation`s; read only for a push or a fetch of new files

synced          keeps the tip alive, and is all that a rebuild needs
main            the same commit, for git to read; absent after a failed fetch
pending         keeps the commit of the push in flight alive
reading         keeps an unfinished first read alive
"""

import contextlib
import fcntl
import hashlib
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Self, TypeVar

import msgspec
from msgspec.structs import replace

from git_remote_reposix.console import warn
from git_remote_reposix.git.repository import GitFailed, Repository, encoded
from git_remote_reposix.state.records import FORMAT, Creation, Landed, Push, Synced
from reposix.address import Address
from reposix.errors import NewerFormat
from reposix.tracker import Step

T = TypeVar("T")

_STATE, _JOURNAL, _CREATED = "state.json", "journal.jsonl", "created.json"
_ROOT = "reposix"
_NAMELESS = "url-"
_MOST_CREATIONS = 20_000


class _Format(msgspec.Struct):
    format: int


class _Landed(msgspec.Struct):
    landed: tuple[Landed, ...] = ()


class Store:
    """`synced` is current inside `locked`."""

    synced: Synced

    def __init__(self, repository: Repository, remote: str, address: Address) -> None:
        self.repository = repository
        self._remote = remote
        self._url = address.url
        self._project = f"{address.kind} {address.project}"
        self._root = repository.folder / _ROOT
        self._name = _safe_name(remote)
        self._refs: dict[str, str] = {}
        if not (self._root / self._name).exists():
            self._adopt()

    @property
    def prefix(self) -> str:
        return f"refs/reposix/{self._name}/"

    @property
    def _folder(self) -> Path:
        return self._root / self._name

    def _adopt(self) -> None:
        """Follow `git remote rename`, and let a bare URL or a second name share the state."""
        for path in sorted(self._root.glob(f"*/{_STATE}")):
            other, found = path.parent.name, _decode(_read(path), Synced)
            if found is None or found.url != self._url:
                continue
            is_named = other in map(_safe_name, self.repository.remotes())
            if is_named or self._name.startswith(_NAMELESS):
                self._name = other
                return
            prefix = f"refs/reposix/{other}/"
            refs = self.repository.refs(prefix)
            self.repository.set_refs(self.prefix, refs)
            path.parent.rename(self._folder)
            self.repository.set_refs(prefix, dict.fromkeys(refs))
            return

    def has_read(self) -> bool:
        """Whether this clone has ever read from this URL."""
        found = _decode(_read(self._folder / _STATE), Synced)
        return found is not None and found.url == self._url

    def recent_commits(self, most: int) -> list[str]:
        """Those behind the ref that git reads, which is put back if a failed fetch removed it."""
        command = ("rev-list", f"--max-count={most}", f"{self.prefix}main", "--")
        listed = self.repository.ask(*command)
        if listed is None and (tip := self.repository.commit_at(f"{self.prefix}synced")):
            self.repository.ask("update-ref", f"{self.prefix}main", tip, "")
            listed = self.repository.ask(*command)
        return (listed or "").split()

    @contextlib.contextmanager
    def locked(self) -> Iterator[Self]:
        for folder in (self._root, self._folder):
            if not folder.is_dir():
                with contextlib.suppress(FileNotFoundError, IsADirectoryError):
                    folder.unlink()
                folder.mkdir(exist_ok=True)
        with _cleared(self._folder / "lock").open("ab") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                warn("waiting for another fetch or push in this clone")
                fcntl.flock(lock, fcntl.LOCK_EX)
            self._load()
            yield self

    def _load(self) -> None:
        data = _read(self._folder / _STATE)
        if (stamp := _decode(data, _Format)) and stamp.format > FORMAT:
            raise NewerFormat(str(self._folder / _STATE), stamp.format, FORMAT)
        self._refs = self.repository.refs(self.prefix)
        found = _decode(data, Synced)
        if found is None or not self._fits_refs(found):
            self.forget()
        elif found.project != self._project:
            self.synced = replace(voided(found), project=self._project)
        else:
            self.synced = found
            self._move_refs()

    def _fits_refs(self, found: Synced) -> bool:
        ref = self._refs.get("synced")
        if found.tip == ref:
            return True
        tip = found.tip and self.repository.commit_at(found.tip)
        return ref in (found.previous, None) and tip is not None and tip == found.tip

    def forget(self) -> None:
        """Keep only the tip, from which the next fetch goes on."""
        tip = self._refs.get("synced")
        if tip is None and not self._name.startswith(_NAMELESS):
            tip = self.repository.commit_at(f"refs/remotes/{self._remote}/main")
        if tip is not None:
            warn(f"the state in {self._folder} is missing or damaged; it will be rebuilt")
        self.synced = Synced(FORMAT, self._url, self._project, tip)

    def save(self, synced: Synced) -> None:
        """The file is written first; `_load` finishes the rest after a crash."""
        previous = self._refs.get("synced")
        self.synced = replace(synced, previous=previous, url=self._url)
        self._write(_STATE, msgspec.json.encode(self.synced))
        self._move_refs()
        if synced.pending is None:
            _cleared(self._folder / _JOURNAL).unlink(missing_ok=True)

    def _move_refs(self) -> None:
        synced = self.synced
        wanted = {"synced": synced.tip, "main": synced.tip}
        if synced.pending is None:
            wanted["pending"] = None
        if synced.reading is None:
            wanted["reading"] = None
        self.set_refs(**wanted)

    def set_refs(self, **wanted: str | None) -> None:
        if moved := {name: oid for name, oid in wanted.items() if self._refs.get(name) != oid}:
            try:
                self.repository.set_refs(self.prefix, moved)
            except GitFailed:
                # We hold the lock, so one of git's on these refs is from a run that was killed.
                for stale in (self.repository.folder / self.prefix).glob("*.lock"):
                    stale.unlink(missing_ok=True)
                self.repository.set_refs(self.prefix, moved)
            self._refs = {name: oid for name, oid in (self._refs | moved).items() if oid}

    def begin(self, push: Push) -> None:
        self.set_refs(pending=push.commit)
        self._write(_JOURNAL, msgspec.json.encode(push) + b"\n")
        self.save(replace(self.synced, pending=push.submission.key))

    def record(self, step: Step) -> None:
        with (self._folder / _JOURNAL).open("ab") as journal:
            journal.write(msgspec.json.encode(step) + b"\n")
            journal.flush()
            os.fsync(journal.fileno())

    def journal(self) -> tuple[Push, list[Step]] | None:
        """None if it is damaged. A last line that was cut short never counted."""
        first, *rest = _read(self._folder / _JOURNAL).split(b"\n")
        push = _decode(first, Push)
        steps = _decode(b"[%b]" % b",".join(rest[:-1]), list[Step])
        if push is None or steps is None or push.submission.key != self.synced.pending:
            return None
        return (push, steps) if self.repository.commit_at(push.commit) else None

    def creations(self) -> list[Creation]:
        return _decode(_read(self._folder / _CREATED), list[Creation]) or []

    def remember(self, creations: Sequence[Creation]) -> None:
        if creations:
            kept = [*self.creations()[-_MOST_CREATIONS:], *creations]
            self._write(_CREATED, msgspec.json.encode(kept))

    def _write(self, name: str, data: bytes) -> None:
        from reposix.disk import replace_whole  # A fetch with nothing new writes nothing.

        path, partial = _cleared(self._folder / name), _cleared(self._folder / f"{name}.new")
        replace_whole(path, data, partial=partial, mode=0o666, durable=True)


def all_landed(repository: Repository) -> list[Landed]:
    """`Synced.landed` of every remote, read without the lock."""
    paths = (repository.folder / _ROOT).glob(f"*/{_STATE}")
    states = filter(None, (_decode(_read(path), _Landed) for path in paths))
    return [landed for state in states for landed in state.landed]


def voided(synced: Synced) -> Synced:
    """After the tracker turned out to be another, nothing but the tip is of use."""
    return Synced(FORMAT, synced.url, synced.project, synced.tip, replaced=True)


def _safe_name(remote: str) -> str:
    """One part of a ref and of a path. Git gives the URL as the name of a remote that has none."""
    if re.fullmatch(r"[A-Za-z0-9][\w-]{0,63}", remote, re.ASCII):
        return f"_{remote}" if remote.startswith(_NAMELESS) else remote
    digest = hashlib.sha256(encoded(remote)).hexdigest()[:16]
    return f"{_NAMELESS if ':' in remote else '_'}{digest}"


def _cleared(path: Path) -> Path:
    """`path`, with no folder standing where the file belongs."""
    if path.is_dir():
        shutil.rmtree(path)
    return path


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        return b""


def _decode(data: bytes, shape: type[T]) -> T | None:
    try:
        return msgspec.json.decode(data, type=shape)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return None
