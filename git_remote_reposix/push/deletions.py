"""The checks that reject a push whose deletions may not be meant."""

import shlex
from collections.abc import Iterable, Mapping, Sequence

from git_remote_reposix.console import short_list
from git_remote_reposix.fetch.history import ALLOW_BULK_DELETE
from git_remote_reposix.git.local_work import LocalWork
from git_remote_reposix.paths import path_for
from git_remote_reposix.push.carried_removals import find_carried
from git_remote_reposix.push.plan import Plan
from git_remote_reposix.push.refusal import PushRejected
from git_remote_reposix.push.seen_comments import comments_at_removal
from git_remote_reposix.push.unseen_deletions import (
    find_unseen,
    with_their_comments,
    with_their_issues,
)
from git_remote_reposix.state.records import PushedFile
from reposix.issue import Comment, Key, key_of
from reposix.saves import unseen_comments
from reposix.terminal import count
from reposix.tracker import DeleteIssue, Tracker

_MAX_DELETIONS = 5


def check_carried_removals(plan: Plan, work: LocalWork, stashed: Sequence[str]) -> None:
    """Reject removals that may only repeat what a filter did. No option lets them through."""
    if (deleted := _deleted(plan)) and (carried := find_carried(deleted, work, stashed)):
        raise PushRejected(
            "carried deletion",
            f"a revert, a merge, a stash or a replayed commit removes {short_list(carried)}, "
            "perhaps only because of the filter, and this push would delete that from the tracker",
            _how_to_keep(carried, plan, work),
            "if you mean to delete, then run `git rm` and commit that on its own",
        )


def check_deletions(plan: Plan, work: LocalWork, *, is_forced: bool) -> None:
    """Reject deletions of files that the user may never have seen, and too many at once."""
    if not (deleted := _deleted(plan)):
        return
    if unseen := find_unseen(_with_comments(plan), work):
        raise PushRejected(
            "unseen deletion",
            f"this push would delete {count(len(unseen), 'file')} that this branch got only "
            f"through `git reset`, and that you may never have seen ({short_list(unseen)})",
            _how_to_keep(unseen, plan, work),
            f"if you mean to delete them, run `git push -o {ALLOW_BULK_DELETE}`",
        )
    limit = 0 if is_forced else _MAX_DELETIONS
    if len(deleted) > limit:
        rule = "a forced push deletes nothing" if is_forced else f"the limit is {limit}"
        raise PushRejected(
            "bulk delete",
            f"this push would delete {count(len(deleted), 'file')} from the tracker "
            f"({short_list(deleted)}), and {rule}",
            f"if you mean it, run `git push -o {ALLOW_BULK_DELETE}`, or put "
            f"[{ALLOW_BULK_DELETE}] in a commit's message",
        )


async def find_unseen_comments(
    plan: Plan, work: LocalWork, tracker: Tracker, pushed: Iterable[PushedFile]
) -> dict[str, list[Comment]]:
    """For the file of each deleted issue, the comments on the tracker that its remover lacked.

    `pushed` has the files that this clone has sent since its last fetch.
    """
    own = [file.state for file in pushed if isinstance(file.state, Comment)]
    found = {}
    for edit, source in zip(plan.edits, plan.sources, strict=True):
        if isinstance(edit, DeleteIssue) and (comments := await tracker.comments(edit.base.id)):
            seen = comments_at_removal({source.path, path_for(Key(edit.base.id))}, work)
            seen.update(one.body for one in own if one.issue_id == edit.base.id)
            if unseen := unseen_comments(comments, seen):
                found[source.path] = unseen
    return found


def unseen_comments_rejection(
    unseen: Mapping[str, Sequence[Comment]], plan: Plan, work: LocalWork, *, are_hidden: bool
) -> PushRejected:
    """Explain that the issues with these files have comments which the user has not had."""
    paths = [path_for(key_of(comment)) for comments in unseen.values() for comment in comments]
    first = "take `comments=false` out of the remote's URL, and " if are_hidden else ""
    return PushRejected(
        "unseen deletion",
        f"deleting {short_list(unseen)} would also delete {count(len(paths), 'comment')} that "
        f"this branch did not have when you removed it ({short_list(paths)})",
        _how_to_keep(list(unseen), plan, work),
        f"to read the comments, {first}run `git pull --rebase`; if you still mean to delete, run "
        f"`git push -o {ALLOW_BULK_DELETE}`",
    )


def _deleted(plan: Plan) -> list[str]:
    return [source.path for source in plan.sources if source.blob is None]


def _with_comments(plan: Plan) -> list[str]:
    others = (path for path, file in plan.unsent.items() if file is None)
    return with_their_comments(_deleted(plan), others)


def _how_to_keep(paths: Sequence[str], plan: Plan, work: LocalWork) -> str:
    files = shlex.join(with_their_issues(paths, _with_comments(plan)))
    return (
        f"to keep them, run `git checkout {work.tip[:12]} -- {files}` in the clone's top folder, "
        "commit, and push again"
    )
