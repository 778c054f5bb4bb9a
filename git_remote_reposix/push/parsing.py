"""Reading the issue and comment files of a commit, for a push and for a merge."""

import contextlib
from collections.abc import Container, Sequence

from git_remote_reposix.git.repository import Repository
from git_remote_reposix.paths import key_at
from reposix.errors import InvalidFile
from reposix.issue import Issue
from reposix.markdown import IssueFile, parse_issue, read_issue


def parse_edited(
    data: bytes,
    path: str,
    base: Issue,
    *,
    statuses: Sequence[str] | None,
    custom_fields: Container[str],
    began_new: bool,
) -> IssueFile:
    """A file that `began_new` may still be as it was first written, with no frontmatter."""
    try:
        return parse_issue(data, path, base=base, statuses=statuses, custom_fields=custom_fields)
    except InvalidFile:
        if began_new and not data.lstrip().startswith(b"---"):
            with contextlib.suppress(InvalidFile):
                status = base.content.status
                return parse_issue(data, path, statuses=statuses, new_status=status)
        raise


class CustomFields:
    """The custom fields that the issues of a commit have, looked up only when one is in doubt."""

    def __init__(self, repository: Repository, commit: str) -> None:
        self._repository = repository
        self._commit = commit
        self._answers: dict[object, bool] = {}

    def __contains__(self, name: object) -> bool:
        if name not in self._answers:
            self._answers[name] = self._search(str(name))
        return self._answers[name]

    def _search(self, name: str) -> bool:
        if not name.isprintable():
            return False
        search = ("grep", "-lzF", "--full-name", "--no-color", "-e", f"{name}:", self._commit)
        for found in (self._repository.ask(*search, "--", ":(top,glob)*.md") or "").split("\0"):
            if key_at(found.partition(":")[2]):
                with contextlib.suppress(InvalidFile):
                    if name in read_issue(self._repository.blob(found)).content.custom:
                        return True
        return False
