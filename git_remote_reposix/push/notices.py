"""Warnings about a push that is valid, but may not do what its author thinks."""

import contextlib
import re
from collections.abc import Iterator

from git_remote_reposix.console import short_list
from git_remote_reposix.paths import is_tracker_path, key_at
from git_remote_reposix.state.records import PushRecord
from git_remote_reposix.state.store import StateStore
from reposix.errors import TrackerError
from reposix.issue import diff
from reposix.terminal import count
from reposix.tracker import Tracker, UpdateComment, UpdateIssue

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


def reverted_creations(store: StateStore, tip: str, commit: str) -> Iterator[str]:
    """Name each issue or comment that a reverted commit created, and that is still there.

    The revert removes the file under the name that it was added with. If a pull has renamed the
    file since, git finds nothing to remove and does not say so.
    """
    repository = store.repository
    search = ("--no-commit-header", "--format=%B", "--fixed-strings", "--grep=This reverts commit")
    messages = repository.run("rev-list", *search, commit, f"^{tip}", "--")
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
