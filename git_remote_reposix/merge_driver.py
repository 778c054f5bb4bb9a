"""Git's merge driver for issues and comments: by field, where git alone would go by line."""

import contextlib
import subprocess
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from git_remote_reposix.console import warn
from git_remote_reposix.git.fast_import import Writer
from git_remote_reposix.git.repository import Repository
from git_remote_reposix.paths import folder_of, is_sent, key_at
from git_remote_reposix.state.replica import read_state
from git_remote_reposix.state.store import all_landed
from reposix.errors import InvalidFile
from reposix.issue import Comment, Content, Issue, Key, content_of
from reposix.markdown import (
    parse_comment,
    parse_issue,
    peek,
    render_item,
    render_merge,
)
from reposix.merge import Sides, merge

_SIDES = Sides("HEAD", "incoming")


class _AnyName:
    """Typing mistakes are for the push to find."""

    def __contains__(self, name: object) -> bool:
        return True


class _Version(NamedTuple):
    data: bytes
    content: Content
    stamped: Issue | Comment | None  # If it has the tracker's own fields.

    @property
    def identity(self) -> tuple[int, str] | None:
        return (self.stamped.id, self.stamped.created_at) if self.stamped else None


def merge_files(base: str, ours: str, theirs: str, path: str) -> bool:
    """Leave the result in `ours`, and say whether it is free of conflicts."""
    merged = None
    if is_sent(path):
        files = [Path(name).read_bytes() for name in (base, ours, theirs)]
        with contextlib.suppress(InvalidFile):
            merged = _skip_landed(*files) or _merge(path, *files)
    if merged is None:
        labels = ("-L", _SIDES.ours, "-L", "base", "-L", _SIDES.theirs)
        return subprocess.run(("git", "merge-file", *labels, ours, base, theirs)).returncode == 0
    Path(ours).write_bytes(merged[0])
    return merged[1]


def _skip_landed(base: bytes, ours: bytes, theirs: bytes) -> tuple[bytes, bool] | None:
    """A change that a partial push applied is in the tracker's side already, or was overtaken."""
    repository = Repository()
    oid, known = Writer(repository).oid, all_landed(repository)
    for changed, other in (theirs, ours), (ours, theirs):
        change = oid(base), oid(changed)
        for landed in (item for item in known if (item.old, item.new) == change):
            stamp = peek(other)
            is_later = stamp.id == landed.id and (stamp.version or 0) >= landed.version
            if is_later or oid(other) == landed.pushed:
                return other, True
    return None


def _merge(path: str, *files: bytes) -> tuple[bytes, bool] | None:
    base = _read(files[0], path, None)
    ours, theirs = (_read(data, path, base) for data in files[1:])
    # Under a new file's own name, the tracker's side can only be the issue that it became.
    is_kept = key_at(path) is None and base.stamped is None
    if any(_is_another(base, side) and not (is_kept and side.stamped) for side in (ours, theirs)):
        warn(f"{path}: git may have paired two different files here; check both sides")
        texts = (s.data.decode(errors="replace").removesuffix("\n") + "\n" for s in (ours, theirs))
        return _SIDES.around(*texts).encode(), False
    stamped = [side for side in (ours, theirs) if side.stamped]
    if not stamped:
        return None
    # A new file may carry the stamps of the issue that it was copied from.
    newest = max(
        stamped, key=lambda s: (s.identity != base.identity, s.stamped and s.stamped.version)
    )
    current = newest.stamped
    assert current is not None
    if base.stamped and ours.identity == theirs.identity == base.identity:
        # A side that is an old copy keeps its version, by which the push knows it.
        oldest = min(side.stamped.version for side in stamped if side.stamped)
        if oldest < base.stamped.version:
            current = replace(current, version=oldest)
    result = merge(base.content, ours.content, theirs.content, _SIDES)
    return render_merge(result, current), not result.conflicts


def _read(data: bytes, path: str, base: _Version | None) -> _Version:
    is_comment, stamped = folder_of(path) is not None, None
    with contextlib.suppress(InvalidFile):
        stamped = read_state(data, Key(0, 0 if is_comment else None))
        # Whatever the tracker wrote is valid, even where a person could not have saved it.
        if render_item(stamped) == data:
            return _Version(data, content_of(stamped), stamped)
    if is_comment:
        return _Version(data, Content("", body=parse_comment(data, path).body), stamped)
    if base is None:
        own = stamped if isinstance(stamped, Issue) else None
        parsed = parse_issue(data, path, base=own, statuses=None, custom_fields=_AnyName())
        return _Version(data, parsed.content, stamped)
    before = base.stamped if isinstance(base.stamped, Issue) else Issue(0, 0, "", "", base.content)
    content = parse_issue(
        data,
        path,
        base=replace(before, content=base.content),
        statuses=None,
        custom_fields=_AnyName(),
        may_be_bare=base.stamped is None,
    ).content
    return _Version(data, content, stamped)


def _is_another(base: _Version, side: _Version) -> bool:
    """Git pairs files by name or by likeness, so an edit could land on a different issue."""
    if side.identity == base.identity:
        return False
    if base.content.title:
        return side.content.title != base.content.title
    return side.content.body != base.content.body
