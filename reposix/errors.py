"""Every error that a user can meet. Its text gives the cause and the next step.

ReposixError             raised as it is where no caller tells one cause from another
├── InvalidFile          an issue, comment or import file cannot be read
├── NewerFormat          stored data comes from a later release
├── NothingReady         there is no issue that the caller may claim
├── GitFailed            a git command failed (git_remote_reposix.git.repository)
├── ApiError             the simulator will not carry out a request (sim.errors)
│   ├── Unauthenticated  it lacks a valid token (sim.api.token_cache)
│   ├── StaleVersions    it starts from a state that is not current (sim.rules.edits)
│   └── StoreUnavailable the store cannot be used just now (sim.store.database)
└── TrackerError         a call to a tracker failed
    ├── BadAddress       the URL is malformed or not allowed
    ├── Unreachable      no answer, or the tracker is failing or busy
    │   └── RateLimited  the tracker asks for a longer wait than the caller has
    ├── BadAnswer        an answer that is not what the API defines
    ├── NotFound         no such project
    ├── Denied           credentials are missing, wrong or too weak
    │   └── TokenRefused the token is missing, wrong or has ended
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
    """The base of every error that reposix reports to a user."""


class InvalidFile(ReposixError):
    """A file cannot be read. The message starts with the file's name and the line at fault."""

    def __init__(self, name: str, line: int, cause: str) -> None:
        super().__init__(f"{name}:{line}: {cause}")
        self.name = name
        self.line = line
        self.cause = cause


class NewerFormat(ReposixError):
    """Stored data was written by a later release, in a format that this release cannot read."""

    def __init__(self, what: str, found: object, known: object) -> None:
        super().__init__(
            f"{what} has format {found}, and this reposix reads up to format {known}; "
            "upgrade reposix to open it"
        )


class NothingReady(ReposixError):
    """No issue can be claimed, or not the one that was asked for. The command exits with 3."""


class TrackerError(ReposixError):
    """A call to a tracker failed. Unless the error is `Interrupted`, nothing was changed."""


class BadAddress(TrackerError):
    """A tracker's URL is malformed, or `REPOSIX_ALLOWED_ORIGINS` does not allow its origin."""


class Unreachable(TrackerError):
    """The tracker does not answer, is failing or is too busy. A later try may succeed."""


class RateLimited(Unreachable):
    """The tracker limits requests for longer than the caller can wait."""


class BadAnswer(TrackerError):
    """The tracker sent an answer that its API does not define."""


class NotFound(TrackerError):
    """The project does not exist, or the caller may not see it."""


class Denied(TrackerError):
    """The credentials are missing or wrong, or lack a right that the call needs."""


class TokenRefused(Denied):
    """The token is missing, wrong or has ended, so the same call may succeed with a new one."""


class StoreReplaced(TrackerError):
    """The tracker's history is not the one that the caller followed, as after a restore.

    Every version and cursor that the caller holds is invalid, so it must read everything again.
    """


class Refused(TrackerError):
    """The edits break the tracker's rules. `problems` says which edits, and why."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        super().__init__("; ".join(problem.message for problem in problems))
        self.problems = tuple(problems)


class Conflict(TrackerError):
    """Someone else has changed what the edits start from. `stale` has the current states."""

    def __init__(self, stale: Sequence[Stale]) -> None:
        super().__init__("someone else changed this on the tracker; merge their change and retry")
        self.stale = tuple(stale)


class Interrupted(TrackerError):
    """A write stopped, and some or all of its edits may have been applied.

    `Tracker.recover` tells which were. `cause` is the error that stopped the write.
    """

    def __init__(self, cause: TrackerError) -> None:
        super().__init__(str(cause))
        self.cause = cause


def first_error(error: BaseException) -> BaseException:
    """The first error inside nested exception groups, such as trio's nurseries raise."""
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    return error
