"""Finding out which custom fields are in use, so that a push can tell them from typing mistakes."""

import contextlib

from git_remote_reposix.git.repository import Repository
from git_remote_reposix.paths import key_at
from reposix.errors import InvalidFile
from reposix.markdown import read_issue


class CustomFields:
    """The names of the custom fields that the issues in a commit have.

    A lookup searches the whole commit, so the parser asks only about a name that it would otherwise
    refuse.
    """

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
        for found in (self._repository.try_run(*search, "--", ":(top,glob)*.md") or "").split("\0"):
            if key_at(found.partition(":")[2]):
                with contextlib.suppress(InvalidFile):
                    if name in read_issue(self._repository.blob(found)).content.custom:
                        return True
        return False
