"""Git's merge driver for issues and comments. It merges by field, where git would merge by line."""

import contextlib
import subprocess
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from git_remote_reposix.console import warn
from git_remote_reposix.git.fast_import import ObjectWriter
from git_remote_reposix.git.repository import Repository
from git_remote_reposix.paths import folder_of, is_tracker_path, key_at
from git_remote_reposix.state.replica import read_state
from git_remote_reposix.state.store import all_partial_changes
from git_remote_reposix.state.versions import read_history
from reposix.errors import InvalidFile
from reposix.issue import Comment, Content, Issue, Key, content_of
from reposix.markdown import (
    Stamp,
    parse_comment,
    parse_issue,
    peek,
    render_item,
    render_merge,
)
from reposix.merge import Sides, merge
from reposix.saves import AnyName, NoBase, SavedText, choose_base

_SIDES = Sides("HEAD", "incoming")


class _FileVersion(NamedTuple):
    """One of the three files of a merge (base, ours or theirs), with what it parses to."""

    data: bytes
    content: Content
    # The issue or comment, if the file has a stamp: the id, version and times from the tracker.
    stamped: Issue | Comment | None

    @property
    def identity(self) -> tuple[int, str] | None:
        """The id and the time of creation, which together tell one issue from another."""
        return (self.stamped.id, self.stamped.created_at) if self.stamped else None


def merge_files(base: str, ours: str, theirs: str, path: str) -> bool:
    """Merge three files into the file `ours`, and return whether the result has no conflicts.

    `path` is the file's name in the repository. A file that is no valid issue or comment is merged
    by line.
    """
    merged = None
    if is_tracker_path(path):
        files = [Path(name).read_bytes() for name in (base, ours, theirs)]
        with contextlib.suppress(InvalidFile):
            merged = _skip_applied_change(*files) or _merge(path, *files)
    if merged is None:
        labels = ("-L", _SIDES.ours, "-L", "base", "-L", _SIDES.theirs)
        return subprocess.run(("git", "merge-file", *labels, ours, base, theirs)).returncode == 0
    Path(ours).write_bytes(merged[0])
    return merged[1]


def _skip_applied_change(base: bytes, ours: bytes, theirs: bytes) -> tuple[bytes, bool] | None:
    """If one side's change was applied by a partial push, return the other side as the result.

    The other side is the tracker's, and it has that change already or has replaced it since.
    """
    repository = Repository()
    oid, partial_changes = ObjectWriter(repository).oid, all_partial_changes(repository)
    for changed, other in (theirs, ours), (ours, theirs):
        change = oid(base), oid(changed)
        for applied in (item for item in partial_changes if (item.old, item.new) == change):
            stamp = peek(other)
            is_later = stamp.id == applied.id and (stamp.version or 0) >= applied.version
            if is_later or oid(other) == applied.pushed:
                return other, True
    return None


def _merge(path: str, *files: bytes) -> tuple[bytes, bool] | None:
    """Return the merged text and whether it is clean, or None to let git merge by line."""
    base = _read(files[0], path, None)
    ours, theirs = (_read(data, path, base) for data in files[1:])
    # If a new file has kept the name that the user gave it, a side with a stamp can only be the
    # issue that was created from it.
    kept_its_name = key_at(path) is None and base.stamped is None
    if any(
        _is_different_item(base, side) and not (kept_its_name and side.stamped)
        for side in (ours, theirs)
    ):
        warn(f"{path}: git may have paired two different files here; check both sides")
        texts = (s.data.decode(errors="replace").removesuffix("\n") + "\n" for s in (ours, theirs))
        return _SIDES.around(*texts).encode(), False
    stamped = [side for side in (ours, theirs) if side.stamped]
    if not stamped:
        return None
    # Prefer a stamp that differs from the base's, since a new file may still carry the stamp of
    # the issue that it was copied from. Otherwise take the higher version.
    newest = max(
        stamped, key=lambda s: (s.identity != base.identity, s.stamped and s.stamped.version)
    )
    current = newest.stamped
    assert current is not None
    if base.stamped and (old := _version_of_old_copy(path, base, (ours, theirs))):
        # Keep the stamp of an old copy, so that the push can recognise it.
        current = replace(current, version=old.version, updated_at=old.updated_at)
    result = merge(base.content, ours.content, theirs.content, _SIDES)
    return render_merge(result, current), not result.conflicts


def _version_of_old_copy(
    path: str, base: _FileVersion, sides: tuple[_FileVersion, _FileVersion]
) -> Issue | Comment | None:
    """The version before the base's that one of the sides was written from, if any."""
    item, stamp = base.stamped, peek(base.data)
    assert item is not None
    texts = [SavedText(side.data, path, isinstance(item, Comment)) for side in sides]
    changed = [text for text in texts if text.stamp != stamp]
    # One stamp that has moved on is the tracker's.
    suspects = sorted(changed, key=lambda text: _age(text.stamp))
    if suspects and _age(suspects[-1].stamp) > _age(stamp):
        suspects.pop()
    if not suspects:
        return None
    repository = Repository()
    tips = repository.run("for-each-ref", "--format=%(objectname)", "refs/reposix/*/synced").split()
    known = read_history(repository, tips or ["HEAD"], path, item).known(item)
    chosen = choose_base(suspects[0], known)
    if chosen is NoBase.UNKNOWN:
        return replace(item, version=0, updated_at=item.created_at)
    earlier = known[0].item if isinstance(chosen, NoBase) else chosen
    return earlier if earlier.version < item.version else None


def _age(stamp: Stamp) -> tuple[float, int]:
    return stamp.updated_at.timestamp() if stamp.updated_at else 0, stamp.version or 0


def _read(data: bytes, path: str, base: _FileVersion | None) -> _FileVersion:
    """Parse one file of the merge. `base` is None when the file is the base itself."""
    is_comment, stamped = folder_of(path) is not None, None
    with contextlib.suppress(InvalidFile):
        stamped = read_state(data, Key(0, 0 if is_comment else None))
        # Whatever the tracker wrote is valid, even where a person could not have saved it.
        if render_item(stamped) == data:
            return _FileVersion(data, content_of(stamped), stamped)
    if is_comment:
        return _FileVersion(data, Content("", body=parse_comment(data, path).body), stamped)
    if base is None:
        own = stamped if isinstance(stamped, Issue) else None
        parsed = parse_issue(data, path, base=own, statuses=None, custom_fields=AnyName())
        return _FileVersion(data, parsed.content, stamped)
    before = base.stamped if isinstance(base.stamped, Issue) else Issue(0, 0, "", "", base.content)
    content = parse_issue(
        data,
        path,
        base=replace(before, content=base.content),
        statuses=None,
        custom_fields=AnyName(),
        may_be_bare=base.stamped is None,
    ).content
    return _FileVersion(data, content, stamped)


def _is_different_item(base: _FileVersion, side: _FileVersion) -> bool:
    """Whether `side` seems to be a different issue or comment than `base`.

    Git pairs files by name or by similarity, so an edit could otherwise land on the wrong issue.
    """
    if side.identity == base.identity:
        return False
    if base.content.title:
        return side.content.title != base.content.title
    return side.content.body != base.content.body
