"""Comparing a tracker's whole listing with a replica, without reading each issue of the replica."""

from collections.abc import Callable, Mapping
from typing import Any, Generic, Protocol, TypeVar, runtime_checkable

import msgspec

from reposix.issue import Issue
from reposix.tracker import LocalState

T = TypeVar("T")


class StoredIssues(Generic[T]):
    """The issues that a replica had at one moment, each in the form in which it is stored.

    `forms` has those forms by id. `store` gives the form of any issue, and `load` reads one back.
    """

    def __init__(
        self, forms: Mapping[int, T], store: Callable[[Issue], T], load: Callable[[T], Issue]
    ) -> None:
        self.ids = forms.keys()
        self._forms = forms
        self._store = store
        self._load = load

    def has_exactly(self, issue: Issue) -> bool:
        return issue.id in self._forms and self._forms[issue.id] == self._store(issue)

    def issue(self, issue_id: int) -> Issue:
        return self._load(self._forms[issue_id])


@runtime_checkable
class ListsStoredIssues(Protocol):
    """A `LocalState` that can list its issues in their stored form, which is quick."""

    def stored_issues(self) -> StoredIssues[Any]: ...


def stored_as_json(forms: Mapping[int, bytes]) -> StoredIssues[bytes]:
    return StoredIssues(forms, msgspec.json.encode, msgspec.json.Decoder(Issue).decode)


def stored_issues(local: LocalState) -> StoredIssues[Any]:
    """The issues that `local` has now. Later changes of `local` do not show in the result."""
    if isinstance(local, ListsStoredIssues):
        return local.stored_issues()
    issues = filter(None, map(local.issue, local.issue_ids()))
    return stored_as_json({issue.id: msgspec.json.encode(issue) for issue in issues})
