"""The places where `reposix ready` and `reposix claim` work: a mount, a clone or a URL."""

import errno
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Protocol

import msgspec
from msgspec.structs import replace

from reposix import places
from reposix.claims.messages import (
    REQUESTS_FOLDER,
    ClaimRequest,
    MountAnswer,
    ReadyQuery,
    WorkItem,
    request_name,
)
from reposix.errors import NothingReady, ReposixError


class Workplace(Protocol):
    """A way to reach a project's ready work."""

    def ready(self, query: ReadyQuery) -> list[WorkItem]: ...

    def claim(self, request: ClaimRequest) -> AbstractContextManager[WorkItem]:
        """Claim an issue. Tell the agent inside the block, or its next claim gets the same one."""


def find_workplace(place: str | None) -> Workplace:
    """The place that the user named, or else the one that the current folder leads to."""
    if place is not None and "://" in place:
        from reposix.address import parse_address
        from reposix.commands.tracker_workplace import TrackerWorkplace

        return TrackerWorkplace(parse_address(place))
    folder = Path(os.path.realpath(place or "."))
    if top := places.mount_holding(folder):
        return MountWorkplace(top)
    if place is None and (recorded := places.recorded_folder()):
        if top := places.mount_holding(recorded):
            return MountWorkplace(top)
        folder = recorded
        problem = f"the tracker is no longer in {recorded}; run `reposix init` to bring it back"
    elif place is None:
        problem = (
            "this folder is not in a mount or a clone; name one or a project's URL, or run "
            "`reposix init URL` in your repository"
        )
    else:
        problem = (
            f"{place} is not in a mount or a clone; give one of those, or the URL of a project"
        )
    return _clone_holding(folder, problem)


def _clone_holding(folder: Path, problem: str) -> Workplace:
    """`problem` is the error if there is none. This is tried last, since it imports the most."""
    from git_remote_reposix.sync.worktree import find_worktree

    if (worktree := find_worktree(folder)) is None:
        raise ReposixError(problem)
    from reposix.commands.tracker_workplace import CloneWorkplace

    return CloneWorkplace(worktree)


class MountWorkplace:
    """A running mount. It answers with its own token, so the caller needs none, and no network."""

    def __init__(self, top: Path) -> None:
        self._top = top

    def ready(self, query: ReadyQuery) -> list[WorkItem]:
        return self._ask(query, os.O_RDONLY)

    @contextmanager
    def claim(self, request: ClaimRequest) -> Iterator[WorkItem]:
        yield self._ask(request, os.O_RDONLY | os.O_CREAT)[0]

    def _ask(self, request: ReadyQuery | ClaimRequest, flags: int) -> list[WorkItem]:
        path = self._top.joinpath(*REQUESTS_FOLDER, request_name(request))
        try:
            with open(os.open(path, flags), "rb") as file:
                answer = msgspec.json.decode(file.read(), type=MountAnswer)
        except OSError as error:
            causes = {
                errno.ENOENT: "was made by an earlier release; unmount it and mount it again",
                errno.EROFS: "is read-only; claim on a writable mount, or with the project's URL",
                errno.ENAMETOOLONG: "cannot take so long a request; give fewer or shorter labels",
            }
            cause = causes.get(error.errno or 0, f"does not answer: {error.strerror}")
            raise ReposixError(f"the mount on {self._top} {cause}") from error
        if answer.nothing_ready:
            raise NothingReady(answer.nothing_ready)
        if answer.error:
            raise ReposixError(answer.error)
        return [replace(item, path=f"{self._top}/{item.path}") for item in answer.items]
