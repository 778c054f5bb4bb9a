"""Warnings about a push that is valid, but may not do what its author thinks."""

import contextlib
import re
from collections.abc import Container, Iterator

from git_remote_reposix.console import short_list
from git_remote_reposix.paths import is_tracker_path, key_at
from git_remote_reposix.state.records import PushRecord
from git_remote_reposix.state.replays import fingerprint_of
from git_remote_reposix.state.store import StateStore
from reposix.errors import TrackerError
from reposix.issue import diff, key_of
from reposix.terminal import count
from reposix.tracker import CreateComment, CreateIssue, Tracker, UpdateComment, UpdateIssue

_MAX_REWRITTEN_ISSUES = 20
_MAX_REVERTS = 100
# `git revert` writes this, with a short id if `revert.reference` is set.
_REVERTED = re.compile(r"This reverts commit ([0-9a-f]{7,64})\b")


async def rewritten_texts(push: PushRecord, tracker: Tracker) -> list[str]:
    """Point out what a formatter does when it is run over the whole clone."""
    edits = list(zip(push.submission.edits, push.sources, strict=True))
    issues = [
        source.path
        for edit, source in edits
        if isinstance(edit, UpdateIssue)
        and diff(edit.base.content, edit.content).keys() & {"title", "body"}
    ]
    authors = {
        source.path: edit.base.author
        for edit, source in edits
        if isinstance(edit, UpdateComment) and edit.base.author != push.submission.author
    }
    caller = await _caller(tracker) if authors else ""
    # Our own server describes its caller as `the token "NAME"`.
    comments = [
        path for path, name in authors.items() if name != caller and f'"{name}"' not in caller
    ]
    lines = []
    if len(issues) > _MAX_REWRITTEN_ISSUES:
        lines.append(f"this push rewrites the text of {len(issues):,} issues: {short_list(issues)}")
    if comments:
        what = f"{count(len(comments), 'comment')} that other people wrote"
        lines.append(f"this push rewrites the text of {what}: {short_list(comments)}")
    if lines:
        lines.append("if you did not mean that, as when a formatter ran, `git revert` it and push")
    return lines


async def _caller(tracker: Tracker) -> str:
    with contextlib.suppress(TrackerError):
        return (await tracker.access()).name or ""
    return ""


def replaced_texts(push: PushRecord, pushed_paths: Container[str], tip: str) -> Iterator[str]:
    """Name each file that was pushed since the last pull, and now says something else entirely.

    Its writer may have used the name again for a second issue or comment.
    """
    edits = push.submission.edits
    # The advice below moves the replaced text to a new file, which needs no second warning.
    added = {edit.content.body for edit in edits if isinstance(edit, CreateIssue)}
    added |= {edit.body for edit in edits if isinstance(edit, CreateComment)}
    for edit, source in zip(edits, push.sources, strict=True):
        if isinstance(edit, UpdateIssue) and edit.content.title != edit.base.content.title:
            what, old, new = "title and the body", edit.base.content.body, edit.content.body
        elif isinstance(edit, UpdateComment):
            what, old, new = "text", edit.base.body, edit.body
        else:
            continue
        if source.path in pushed_paths and _is_replaced(old, new) and not (old and old in added):
            key = key_of(edit.base)
            yield (
                f"{source.path}: this replaces the {what} of {key.label}; if you meant a second "
                f"{key.noun}, copy the file to a new name, run "
                f"`git checkout {tip[:12]} -- {source.path}`, commit and push"
            )


def _is_replaced(old: str, new: str) -> bool:
    """Whether a text has changed, and keeps less than half of its words."""
    before, after = set(old.split()), set(new.split())
    return before != after and 2 * len(before & after) < max(len(before), 1)


def repeated_creations(store: StateStore, push: PushRecord) -> Iterator[str]:
    """Name each new issue with the file name and the title of one that this clone made before."""
    new = {
        (source.path, fingerprint_of(None, edit.content.title))
        for edit, source in zip(push.submission.edits, push.sources, strict=True)
        if isinstance(edit, CreateIssue)
    }
    earlier = {
        record.path: record.target
        for record in (store.created_files() if new else ())
        if (record.path, record.fingerprint) in new
        and store.repository.blob_at(push.commit, record.target)
    }
    for path, target in earlier.items():
        yield (
            f"{path}: this is a new issue, with the name and the title that {target} had; if you "
            f"meant an edit, make it in {target}, run `git rm {path}`, commit and push"
        )


def reverted_creations(store: StateStore, commit: str, messages: str) -> Iterator[str]:
    """Name each issue or comment that a reverted commit created, and that is still there.

    The revert removes the file under the name that it was added with. If a pull has renamed the
    file since, git finds nothing to remove and does not say so. `messages` are those of the commits
    that the push of `commit` brings.
    """
    repository = store.repository
    added = {
        (path, new.oid)
        for reverted in _REVERTED.findall(messages)[:_MAX_REVERTS]
        if repository.commit_at(f"{reverted}^")
        for path, old, new in repository.differences(f"{reverted}^", reverted)
        if new and not old and is_tracker_path(path)
    }
    if not added:
        return
    present = {path for path, _ in repository.files(commit)}
    created = store.created_files()
    for path, blob in sorted(added):
        same_name = [file for file in created if file.path == path]
        # A name can be used again, and a file can be edited before it is first pushed.
        candidates = [file for file in same_name if file.blob == blob] or same_name
        target = candidates[-1].target if candidates else ""
        if target in present and (key := key_at(target)):
            yield (
                f"{path}: the revert leaves {key.label} in place, since its file is now {target}; "
                f"to delete it, run `git rm {target}`, commit and push"
            )
