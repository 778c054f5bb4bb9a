"""Bringing back a removed issue that has comments which its remover never had.

A comment does not change its issue's version, so the tracker sees no conflict in such a deletion.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from git_remote_reposix.console import short_list
from git_remote_reposix.git.local_work import LocalWork
from git_remote_reposix.paths import key_at, path_for
from git_remote_reposix.push.seen_comments import comments_at_removal
from git_remote_reposix.sync.records import Save
from git_remote_reposix.sync.rejected import SaveRefused
from git_remote_reposix.sync.replica import TrackerCopy
from git_remote_reposix.sync.scanning import Scan
from git_remote_reposix.sync.storage import Storage
from git_remote_reposix.sync.targets import Targets
from reposix.issue import Comment, key_of
from reposix.markdown import read_comment
from reposix.saves import unseen_comments
from reposix.terminal import count


class RemovedIssues:
    """The issues whose files some saves remove, and the checks of those issues' comments."""

    def __init__(
        self, storage: Storage, copy: TrackerCopy, scan: Scan, saves: Iterable[Save]
    ) -> None:
        self._copy = copy
        self._repository = storage.worktree.repository
        self._work = LocalWork(self._repository, scan.fork, scan.head)
        targets = Targets(storage, copy, scan)
        keys = {save: targets.shown_at(save.path) for save in saves if save.data is None}
        self._ids = {s: key.issue_id for s, key in keys.items() if key and key.comment_id is None}

    def refused_by_clone(self) -> dict[Save, SaveRefused]:
        """The removals that would delete an unseen comment which the clone has fetched."""
        wanted, fetched = set(self._ids.values()), defaultdict(list)
        for path, entry in self._repository.files(self._copy.tip, "comments/") if wanted else ():
            if (key := key_at(path)) and key.issue_id in wanted:
                comment = read_comment(self._repository.blob(entry.oid), key.issue_id, path)
                fetched[key.issue_id].append(comment)
        unseen = {save: self._unseen(save, fetched[number]) for save, number in self._ids.items()}
        return {save: _commented(comments) for save, comments in unseen.items() if comments}

    async def refused_by_tracker(self) -> dict[Save, SaveRefused]:
        """The same for the comments that the filter hides, or that a poll has not listed yet."""
        copy, refused = self._copy, {}
        for save, number in self._ids.items():
            if not (unseen := self._unseen(save, await copy.tracker.comments(number))):
                continue
            if copy.store.filter.comments:
                copy.expect_changes(map(key_of, unseen))
                await copy.fetch()  # The user is about to be told to read them.
                refused[save] = _commented(unseen)
            else:
                refused[save] = SaveRefused(
                    f"it has {count(len(unseen), 'comment')} that `comments=false` hides, so it "
                    "came back; to delete it all, remove it again and run `reposix sync "
                    "--allow-bulk-delete`"
                )
        return refused

    def _unseen(self, save: Save, comments: Sequence[Comment]) -> list[Comment]:
        seen = comments_at_removal([save.path], self._work) if comments else ()
        return unseen_comments(comments, seen)


def _commented(unseen: Iterable[Comment]) -> SaveRefused:
    paths = short_list(path_for(key_of(comment)) for comment in unseen)
    return SaveRefused(
        f"someone commented on it meanwhile, so it came back; read {paths}, then remove it again"
    )
