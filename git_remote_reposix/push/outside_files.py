"""Reading files that belong to issues outside the clone's filter, which the tip does not have.

An editor's buffer, a merge of an old branch or a revert can bring such a file back. It is no new
issue. It is planned like a pushed file whose issue has changed since: what the user changed in it
is merged with what the tracker holds.
"""

from functools import cached_property

from msgspec import Struct, field

from git_remote_reposix.git.local_work import LocalWork
from git_remote_reposix.git.repository import REGULAR_FILE, Difference, TreeEntry
from git_remote_reposix.link_names import LinkNames
from git_remote_reposix.paths import folder_of, is_tracker_path, issue_file_of, key_at
from git_remote_reposix.state.records import PushedFile
from git_remote_reposix.state.replica import Replica, read_state
from git_remote_reposix.state.store import StateStore
from reposix.errors import InvalidFile
from reposix.filters import as_outside
from reposix.issue import Content, Issue, Item, Key, content_of, diff, key_of
from reposix.saves import KnownVersion, SavedText, is_written_from
from reposix.tracker import Tracker


class OutsideFiles(Struct):
    """What a push has of issues and comments that the filter keeps out of the tip."""

    # The push's differences, in which each file that came back is an edit of its earlier text.
    differences: list[Difference]
    # For each file that came back, what it stands for and what it was written from.
    returned: dict[str, PushedFile] = field(default_factory=dict)
    # The issues outside the filter that the push's new files name, and that exist.
    issue_ids: set[int] = field(default_factory=set)
    problems: list[str] = field(default_factory=list)


async def find_outside_files(
    store: StateStore, tracker: Tracker, at_tip: Replica, work: LocalWork
) -> OutsideFiles:
    differences = store.repository.differences(work.tip, work.commit)
    if not store.filter.query:
        return OutsideFiles(differences)
    pushed = {key_of(file.state) for file in store.clone_state.pushed_files.values()}
    added = {
        path: (key, new)
        for path, old, new in differences
        if not old and new and new.is_file and is_tracker_path(path)
        if (key := key_at(issue_file_of(path)))
    }
    absent = {key for key, _ in added.values() if not (at_tip.has(key) or key in pushed)}
    listed = await tracker.issues({key.issue_id for key in absent}) if absent else ()
    issues = {issue.id: as_outside(issue) for issue in listed}
    found, earlier = OutsideFiles([], issue_ids=set(issues)), _EarlierTexts(work)
    for path, (issue_key, new) in added.items():
        key, text = key_at(path), earlier.text(path, new.oid)
        item: Item | None = None
        if key == issue_key:
            item = issues.get(issue_key.issue_id)
        elif key and key not in pushed and (key.issue_id in issues or not store.filter.comments):
            item = earlier.last_fetched(path, key)
        if item is None or (source := earlier.source_of(text, new.oid, item)) is None:
            if isinstance(item, Issue) and _is_about(text, item):
                found.problems.append(
                    f"{path}: issue {item.id} is outside this clone's filter, and the clone never "
                    "had this version of it; widen the filter with `git remote set-url` and pull, "
                    "or to make a new issue, remove the `id:` line and rename the file"
                )
            continue
        blob, content = source
        says = content if diff(content_of(item), content) else None
        found.returned[path] = PushedFile(item, blob, says)
    found.differences = [
        d._replace(old=TreeEntry(REGULAR_FILE, found.returned[d.path].blob))
        if d.path in found.returned
        else d
        for d in differences
    ]
    return found


def _is_about(text: SavedText, item: Item) -> bool:
    return text.stamp.id == item.id and is_written_from(text, [KnownVersion(item)])


class _EarlierTexts:
    """The texts that files had in the tip's history, before a fetch removed them."""

    def __init__(self, work: LocalWork) -> None:
        self._work = work
        self._names = LinkNames()

    def text(self, path: str, blob: str) -> SavedText:
        data = self._work.repository.blob(blob)
        return SavedText(data, path, folder_of(path) is not None, issue_named=self._names)

    @cached_property
    def _blobs(self) -> dict[str, list[str]]:
        """For each path, the blobs that a commit has replaced or removed, the latest first."""
        options = ("--no-show-signature", "--topo-order", "--format=", "--diff-filter=DM")
        raw = ("--raw", "-z", "--no-renames", "--no-abbrev", "--no-color")
        parts = self._work.repository.run("log", *options, *raw, self._work.tip, "--").split("\0")
        blobs: dict[str, list[str]] = {}
        for header, path in zip(parts[:-1:2], parts[1::2], strict=True):
            blobs.setdefault(path, []).append(header.split()[2])
        return blobs

    def last_fetched(self, path: str, key: Key) -> Item | None:
        for blob in self._blobs.get(path, ()):
            try:
                return read_state(self._work.repository.blob(blob), key)
            except InvalidFile:
                continue
        return None

    def source_of(self, text: SavedText, blob: str, item: Item) -> tuple[str, Content] | None:
        """The earlier text of `item` that `text` was written from, and what that says.

        A commit that edited the file shows it. Otherwise it is the last text with the same stamp.
        """
        path = text.name
        if not (known := self._blobs.get(path)):
            return None
        edited = [c.old for c in self._work.lineage(path, blob) if c.old and c.old in known]
        for candidate in edited[:1] or known:
            earlier = self.text(path, candidate)
            is_source = edited or (earlier.stamp == text.stamp and text.is_copy_of(item))
            if (
                is_source
                and _is_about(earlier, item)
                and (content := earlier.content_or_none(item))
            ):
                return candidate, content
        return None
