"""Which comments the user had on removing their issue, whose deletion takes all its comments.

A comment does not change its issue's version, so the tracker sees no conflict in such a deletion.
Git sees none either: a pull just adds the comment's file beside the removal.
"""

import contextlib
from collections.abc import Collection

from git_remote_reposix.git.local_work import LocalWork
from git_remote_reposix.paths import folder_of, issue_file_of
from reposix.errors import InvalidFile
from reposix.markdown import parse_comment, read_comment


def comments_at_removal(names: Collection[str], work: LocalWork) -> set[str]:
    """The bodies of the comments that the user had on removing an issue, or has changed by hand.

    `names` are those of the issue's file. Without a commit that removes it, the tip's files count.
    """
    folders = [f"comments/{name.removesuffix('.md')}/" for name in names]

    def blobs_in(commit: str) -> set[str]:
        return {entry.oid for _, entry in work.repository.files(commit, *folders) if entry.is_file}

    removals = [c.commit for name in names for c in work.originals(name) if c.new is None]
    if by_hand := list(filter(work.is_first_hand, removals)):
        blobs = set.union(*(blobs_in(f"{commit}^") for commit in by_hand))
    elif removals:
        # Nothing tells the original from its copies, so only what all of them had counts.
        blobs = set.intersection(*(blobs_in(f"{commit}^") for commit in removals))
    else:
        blobs = blobs_in(work.tip)
    blobs.update(
        change.old
        for path, changes in work.pushed_in_some_form.items()
        if folder_of(path) and issue_file_of(path) in names
        for change in changes
        if change.old and work.is_first_hand(change.commit)
    )
    return {_body_of(work.repository.blob(blob)) for blob in blobs}


def _body_of(data: bytes) -> str:
    """The text of a comment's file, whether the tracker wrote that file or the user did."""
    with contextlib.suppress(InvalidFile):
        return read_comment(data, issue_id=0).body
    with contextlib.suppress(InvalidFile):
        return parse_comment(data, "comment").body
    return ""
