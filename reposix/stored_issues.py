"""Comparing a tracker's whole listing with a replica, without reading each issue of the replica."""

from collections.abc import Callable, Mapping
from typing import Any, Generic, Protocol, TypeVar, runtime_checkable

import msgspec

from reposix.issue import Issue
from reposix.tracker import LocalState

T = TypeVar("T")


class StoredIssues(Generic[T]):
    """The issues that a replica had at one moment, each in the form in which it is stored.

    `forms` has those forms by id. `form_of` gives the form that any issue would have, and `load`
    reads one back. msgspec must be able to encode a form.
    """

    def __init__(
        self, forms: Mapping[int, T], form_of: Callable[[Issue], T], load: Callable[[T], Issue]
    ) -> None:
        self.forms = forms
        self.form_of = form_of
        self._load = load

    def issue(self, issue_id: int) -> Issue:
        return self._load(self.forms[issue_id])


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
