"""Checking that an edited file changes only what its writer has seen.

Saving a stale editor buffer makes an old copy, and so does `git reset --soft origin/main`. The
file's stamp is never sent to the tracker as a condition. It only helps `choose_base` to find, among
the versions in the clone's own history, the one that the file was written from.
"""

import re
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

from git_remote_reposix.console import short_list
from git_remote_reposix.git.local_work import FileChange, LocalWork
from git_remote_reposix.state.versions import FileHistory
from reposix.issue import Content, Item, content_of, diff, key_of
from reposix.markdown import read_stamp
from reposix.merge import merge
from reposix.saves import NoBase, SavedText, choose_base, is_guess, is_of_another

_REVERTS = re.compile(r"^This reverts commit ([0-9a-f]{7,64})\b", re.MULTILINE)
_STAMP_LINES = re.compile(rb"^(version|updated_at):.*\n", re.MULTILINE)


class DoubtfulFile(NamedTuple):
    """An edited file whose stamp does not prove that it was written from the file at the tip."""

    text: SavedText
    current: Item  # The version that the clone has.
    content: Content  # What the push would store.


class Finding(NamedTuple):
    """What pushing an old copy would overwrite."""

    warning: str  # What to say if the push goes ahead.
    refusal: str | None  # None if the history shows that the writer has seen those changes.


def check_target(file: DoubtfulFile, history: FileHistory) -> str | None:
    """Why the file is no edit of the issue or comment whose name it has, if it is not."""
    text, known, key = file.text, history.known(file.current), key_of(file.current)
    has_other_id = text.stamp.id not in (None, key.number)
    if has_other_id or is_of_another(text, known) or is_guess(text, known, datetime.now(UTC)):
        return (
            f"this is not the text of {key.label}; to make it a new {key.noun}, give "
            f"it a name such as new.md, and run `git checkout origin/main -- {text.name}`"
        )
    return None


def find_overwritten(file: DoubtfulFile, history: FileHistory, work: LocalWork) -> Finding | None:
    """Report the changes by other people that the file would erase."""
    text, current = file.text, file.current
    changes = diff(content_of(current), file.content)
    base = choose_base(text, history.known(current), history.last_fresh)
    if isinstance(base, NoBase):
        undone, replaced = set(changes), set()
        since, origin = 0, "from an earlier version"
    else:
        merged = merge(content_of(base), file.content, content_of(current))
        replaced = set(merged.conflicts)
        undone = diff(file.content, merged.content).keys() - replaced
        # A fresh text has no version. Its base is the fresh text before it.
        since = 0 if base.version == current.version else base.version
        origin = f"from version {since}" if since else "from an earlier text"
    # The writer has seen what this clone pushed, so only fetched changes count.
    later = (v for v in history.versions if v.item.version > since)
    foreign = {name for version in later for name in version.changed_by_others}
    if base is NoBase.UNKNOWN:
        foreign, origin = set(changes), "from a version that this clone never had"
    at_risk = [name for name in changes if name in foreign and name in undone | replaced]
    if not at_risk:
        return None
    unseen = set(at_risk) - _reverted_fields(file, work)
    if _was_in_a_conflict(file, work):
        unseen -= replaced
    start, end = f"{text.name}: this was written {origin}, and", f"of version {current.version}"
    refusal = f"{start} would undo the {short_list(n for n in at_risk if n in unseen)} {end}"
    is_meant = not unseen or _was_confirmed(file, work)
    return Finding(
        f"{start} replaces the {short_list(at_risk)} {end}", None if is_meant else refusal
    )


def _reverted_fields(file: DoubtfulFile, work: LocalWork) -> set[str]:
    """The fields that a pushed `git revert` changes, of a commit that changed this file."""
    repository, path = work.repository, file.text.name
    fields: set[str] = set()
    for change in work.pushed(path):
        named = _REVERTS.findall(repository.run("cat-file", "commit", change.commit))
        if change.old and change.new and any(_changes(work, commit, path) for commit in named):
            before, after = (_content(file, work, blob) for blob in (change.old, change.new))
            fields.update(diff(before, after) if before and after else ())
    return fields


def _changes(work: LocalWork, commit: str, path: str) -> bool:
    return work.blob_at(commit, path) != work.blob_at(f"{commit}^", path)


def _content(file: DoubtfulFile, work: LocalWork, blob: str) -> Content | None:
    return replace(file.text, data=work.repository.blob(blob)).content_or_none(file.current)


def _was_in_a_conflict(file: DoubtfulFile, work: LocalWork) -> bool:
    """Whether the text was committed before the newer version came, and kept in a pull since."""

    def is_on_its_own_version(change: FileChange) -> bool:
        old, new = (
            read_stamp(work.repository.blob(b)) if b else None for b in (change.old, change.new)
        )
        return old == new == file.text.stamp

    originals = work.originals(file.text.name)
    # Further edits of a stale buffer look the same, but one of the commits then made it stale.
    first_made = {c.authorship for c in originals if is_on_its_own_version(c)}
    return bool(originals) and all(
        is_on_its_own_version(c) or (c.authorship in first_made and work.was_replayed(c.commit))
        for c in originals
    )


def _was_confirmed(file: DoubtfulFile, work: LocalWork) -> bool:
    """Whether the same text was committed before, and has been given the current version since."""
    if file.text.stamp.version != file.current.version:
        return False
    text = _STAMP_LINES.sub(b"", file.text.data)
    earlier = (work.repository.blob(c.new) for c in work.originals(file.text.name) if c.new)
    return any(data != file.text.data and _STAMP_LINES.sub(b"", data) == text for data in earlier)
