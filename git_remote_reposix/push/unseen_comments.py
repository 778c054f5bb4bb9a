"""Finding comments that would be deleted with their issue, although the user never had them.

A comment does not change its issue's version, so the tracker sees no conflict in such a deletion.
Git sees none either: a pull just adds the comment's file beside the removal.
"""

from collections.abc import Collection, Iterable

from git_remote_reposix.git.local_work import LocalWork
from git_remote_reposix.paths import issue_file_of, path_for
from git_remote_reposix.push.plan import Plan
from git_remote_reposix.state.records import PushedFile
from reposix.issue import Comment, Key, with_lf_endings
from reposix.tracker import DeleteIssue, LocalState, Tracker


async def find_unseen_comments(
    plan: Plan, work: LocalWork, tracker: Tracker, local: LocalState, pushed: Iterable[PushedFile]
) -> dict[str, list[Comment]]:
    """For the file of each deleted issue, the comments on the tracker that its remover lacked.

    `pushed` has the files that this clone has sent since its last fetch.
    """
    own = {file.state.body for file in pushed if isinstance(file.state, Comment)}
    found = {}
    for edit, source in zip(plan.edits, plan.sources, strict=True):
        if isinstance(edit, DeleteIssue):
            states = await tracker.get(edit.base.id, local)
            comments = [one for one in states if isinstance(one, Comment) and one.body not in own]
            names = {source.path, path_for(Key(edit.base.id))}
            seen = comments_at_removal(names, work) if comments else ""
            if unseen := [one for one in comments if with_lf_endings(one.body).strip() not in seen]:
                found[source.path] = unseen
    return found


def comments_at_removal(names: Collection[str], work: LocalWork) -> str:
    """The text of an issue's comment files, as they were when the user removed any of its files.

    `names` are those of the issue's file. Without a record of the removal, the tip's files count.
    """
    commits = {
        f"{change.commit}^"
        for path, changes in work.pushed_in_some_form.items()
        if issue_file_of(path) in names
        for change in changes
        if change.new is None and work.is_first_hand(change.commit)
    }
    folders = [f"comments/{name.removesuffix('.md')}/" for name in names]
    blobs = {
        entry.oid
        for commit in commits or [work.tip]
        for _, entry in work.repository.files(commit, *folders)
        if entry.is_file
    }
    return with_lf_endings(b"\0".join(map(work.repository.blob, blobs)).decode(errors="replace"))
