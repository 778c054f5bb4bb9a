"""Keeping refused texts in `.reposix/rejected/`, and keeping the list of them short and true."""

import itertools
from pathlib import Path, PurePosixPath

from git_remote_reposix.sync.checkout import settle
from git_remote_reposix.sync.disk import read_file
from git_remote_reposix.sync.records import Refusal, Save
from git_remote_reposix.sync.storage import OWN_FOLDER, REJECTED, Storage
from reposix.disk import write_atomically
from reposix.issue import SERVER_FIELDS, Content
from reposix.saves import has_edit

_MAX_STEM = 50


class SaveRefused(Exception):
    """A save cannot go to the tracker. The message gives the cause and the next step.

    `merge` is its merge with conflict markers, and `edit` its base and what it says.
    """

    def __init__(
        self, cause: str, merge: bytes | None = None, edit: tuple[Content, Content] | None = None
    ) -> None:
        super().__init__(cause)
        self.merge = merge
        self.edit = edit


def keep_refused(storage: Storage, save: Save, shown: bytes | None, why: SaveRefused) -> Refusal:
    """Keep a refused text, and only then let its file be replaced. A removal keeps its cause."""
    refusals, folder = storage.state.refusals, storage.own_folder(REJECTED)
    data = f"{why}\n".encode() if save.data is None else save.data
    same = (r for r in refusals if r.saved_as == save.path and read_file(folder / r.name) == data)
    if earlier := next(same, None):
        refusals.remove(earlier)
    name = earlier.name if earlier else _free_name(folder, save)
    merge = why.merge and f"{name.removesuffix('.md')}.merge.md"
    for file, text in ((name, data), (merge, why.merge)):
        if file and text is not None:
            write_atomically(folder / file, text, partial=folder / ".new", mode=0o666, durable=True)
    is_removal = save.data is None
    # `git clean -x` removes the folder, so git gets a copy too.
    copy = ("hash-object", "-w", "--stdin")
    blob = None if is_removal else storage.worktree.repository.run(*copy, stdin=data)
    refusals.append(
        Refusal(name, save.path, str(why), merge or None, why.edit, is_removal, blob=blob)
    )
    settle(storage, save, shown)
    return refusals[-1]


def _free_name(folder: Path, save: Save) -> str:
    stem = "-".join(PurePosixPath(save.path).with_suffix("").parts)[:_MAX_STEM]
    ending = "removed.txt" if save.data is None else "md"
    names = (f"{stem}.{number}.{ending}" for number in itertools.count(1))
    return next(name for name in names if not (folder / name).exists())


def open_refusals(storage: Storage) -> list[Refusal]:
    """The refusals whose text the user has not removed."""
    folder = storage.worktree.top / REJECTED
    return [refusal for refusal in storage.state.refusals if (folder / refusal.name).exists()]


def cleaned_refusals(storage: Storage) -> list[Refusal]:
    """The refusals whose texts went with the whole of `.reposix/`, as by `git clean -x`."""
    if (storage.worktree.top / OWN_FOLDER).exists():
        return []
    return [refusal for refusal in storage.state.refusals if refusal.blob]


def retire_refusals(storage: Storage, later: Save, current: Content | None) -> None:
    """Take out of the status what the accepted save `later` has settled. The texts stay."""
    folder = storage.worktree.top / REJECTED

    def is_settled(refusal: Refusal) -> bool:
        is_same_file = refusal.saved_as == later.path
        if later.data is None or current is None:
            return is_same_file and refusal.is_removal
        text, merge = (name and read_file(folder / name) for name in (refusal.name, refusal.merge))
        if later.data in (text, merge):
            return True
        if not is_same_file or not isinstance(text, bytes):
            return False
        return has_edit(current, *refusal.edit) if refusal.edit else _mends(later.data, text)

    storage.state.refusals = [r for r in open_refusals(storage) if not is_settled(r)]


def _mends(later: bytes, invalid: bytes) -> bool:
    """Whether `later` has every line of an invalid text, but for its stamp and one field."""
    lost = set(invalid.splitlines()) - set(later.splitlines())
    names = {line.partition(b":")[0] for line in lost} - {name.encode() for name in SERVER_FIELDS}
    frontmatter = later.partition(b"\n---\n")[0]
    return len(names) <= 1 and all(b"\n%b:" % name in frontmatter for name in names - {b"title"})
