"""Every error that a user can meet. Its text gives the cause and the next step.

ReposixError             raised as it is where no caller tells one cause from another
├── InvalidFile          an issue, comment or import file cannot be read
├── NewerFormat          stored data comes from a later release
├── GitFailed            a git command failed (git_remote_reposix.repository)
├── Refusal              the simulator will not carry out a request (sim.refusal)
│   ├── Unauthenticated  it lacks a valid token (sim.api.keyring)
│   ├── StaleBases       it starts from a state that is not current (sim.rules.edits)
│   └── Unavailable      the store cannot be used just now (sim.store.database)
└── TrackerError         a call to a tracker failed
    ├── BadAddress       the URL is malformed or not allowed
    ├── Unreachable      no answer, or the tracker is failing or busy
    ├── BadAnswer        an answer that is not what the API defines
    ├── NotFound         no such project
    ├── Denied           credentials are missing, wrong or too weak
    ├── StoreReplaced    the tracker's history is not the one the caller followed
    ├── Refused          the edits break one of the tracker's rules
    ├── Conflict         someone else changed what the edits start from
    └── Interrupted      some or all of the edits may have been applied
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from reposix.tracker import Problem, Stale


class ReposixError(Exception):
    pass


class InvalidFile(ReposixError):
    def __init__(self, name: str, line: int, cause: str) -> None:
        super().__init__(f"{name}:{line}: {cause}")
        self.name = name
        self.line = line
        self.cause = cause


class NewerFormat(ReposixError):
    def __init__(self, what: str, found: object, known: object) -> None:
        super().__init__(
            f"{what} has format {found}, and this reposix reads up to format {known}; "
            "upgrade reposix to open it"
        )


class TrackerError(ReposixError):
    pass


class BadAddress(TrackerError):
    pass


class Unreachable(TrackerError):
    pass


class BadAnswer(TrackerError):
    pass


class NotFound(TrackerError):
    pass


class Denied(TrackerError):
    pass


class StoreReplaced(TrackerError):
    """Every version and cursor that the caller holds is void: read again from nothing."""


class Refused(TrackerError):
    def __init__(self, problems: Sequence[Problem]) -> None:
        super().__init__("; ".join(problem.message for problem in problems))
        self.problems = tuple(problems)


class Conflict(TrackerError):
    def __init__(self, stale: Sequence[Stale]) -> None:
        super().__init__("someone else changed this on the tracker; merge their change and retry")
        self.stale = tuple(stale)


class Interrupted(TrackerError):
    """`Tracker.recover` tells what was applied. `cause` is what stopped the work."""

    def __init__(self, cause: TrackerError) -> None:
        super().__init__(str(cause))
        self.cause = cause


def first_in(error: BaseException) -> BaseException:
    """The error to tell the user of, out of the groups that nurseries wrap it in."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return error
