"""The versions that an issue or comment has had, as the clone's own history shows them."""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

from git_remote_reposix.git.repository import Repository
from git_remote_reposix.link_names import LinkNames
from git_remote_reposix.paths import path_for
from git_remote_reposix.state.replica import read_state
from reposix.errors import InvalidFile
from reposix.issue import Content, Item, content_of, diff, key_of
from reposix.markdown import Stamp
from reposix.saves import KnownVersion, SavedText

_MAX_COMMITS = 100
_HELPER = "reposix <>"


class PastVersion(NamedTuple):
    """A state that a fetch wrote."""

    item: Item
    blob: str
    # The fields in which it differs from what the clone had or had pushed before.
    changed_by_others: frozenset[str]


class FileHistory(NamedTuple):
    """What the clone's history says about one issue or comment."""

    versions: list[PastVersion]  # The oldest comes first.
    last_fresh: Content | None  # The last pushed text that was not made from the tracker's file.

    def known(self, current: Item) -> list[KnownVersion]:
        """The versions before `current`, and then `current`, as `choose_base` takes them."""
        earlier = (v.item for v in self.versions if v.item.version < current.version)
        return [*map(KnownVersion, earlier), KnownVersion(current)]


def is_in_doubt(stamp: Stamp, at_tip: Stamp) -> bool:
    """Whether the clone's history is needed to tell what a file with `stamp` was written from."""
    # If all versions are of one second, a counted-up copy of any has the stamp of the last.
    is_ambiguous = (at_tip.version or 0) > 1 and at_tip.created_at == at_tip.updated_at
    return stamp != at_tip or is_ambiguous


def read_history(repository: Repository, tips: Sequence[str], path: str, item: Item) -> FileHistory:
    """Read the history of `item`, under its numbered path and under `path`."""
    key = key_of(item)
    paths = list(dict.fromkeys([path_for(key), path]))
    options = ("--full-history", "--no-merges", "--topo-order", f"--max-count={_MAX_COMMITS}")
    form = ("--no-commit-header", "--format=%H %cn <%ce>")
    specs = (f":(top,literal){name}" for name in paths)
    listed = repository.run("rev-list", *options, *form, *tips, "--", *specs)
    versions: dict[int, PastVersion] = {}
    last_fresh, names = None, LinkNames()
    before: Content | None = None
    for commit, _, committer in (line.partition(" ") for line in reversed(listed.splitlines())):
        for name in paths:
            if (blob := repository.blob_at(commit, name)) is None:
                continue
            text = SavedText(
                repository.blob(blob), name, key.comment_id is not None, issue_named=names
            )
            if committer != _HELPER:
                before = text.content_or_none(item if text.is_copy_of(item) else None)
                last_fresh = last_fresh if text.is_copy_of(item) else before
            elif text.stamp.id == item.id and text.is_copy_of(item):
                with contextlib.suppress(InvalidFile):
                    state = read_state(text.data, key)
                    changed = frozenset(diff(before, content_of(state)) if before else ())
                    versions.setdefault(state.version, PastVersion(state, blob, changed))
                    before = content_of(state)
    return FileHistory([versions[number] for number in sorted(versions)], last_fresh)
