"""Finding the status of a mount: from its process if that runs, or else from its state on disk.

`reposix status` loads this module, so what reads a state is imported only if there is one to read.
"""

import os
from contextlib import suppress
from pathlib import Path

import msgspec

from fusefs.linux.mount_table import is_ours
from fusefs.states import StateOwner, check_format, has_local_files, known_states
from reposix.errors import ReposixError
from reposix.places import is_dead_mount
from reposix.status import StatusReport


def live_report(folder: str) -> StatusReport:
    """The status that the running mount on `folder` gives."""
    return msgspec.json.decode(Path(folder, ".reposix/status.json").read_bytes(), type=StatusReport)


def retry_saves(path: str) -> tuple[int, int, StatusReport]:
    """Have a mount send again what failed in an outage.

    Returns how many saves arrived, how many did not, and the status afterwards.
    """
    before = report_on(path)
    if not before.mounted or before.read_only:
        state = "read-only" if before.mounted else "not mounted"
        raise ReposixError(f"{path} is {state}; mount {before.url} there for writing, then retry")
    with Path(_mount_holding(path), ".reposix/status.json").open("rb") as status:
        os.fsync(status.fileno())  # The mount takes this as the request, and answers when done.
    after = report_on(path)
    waiting = {text.path for text in before.refused if text.can_retry}
    failed = waiting & {text.path for text in after.refused}
    return len(waiting - failed), len(failed), after


def _mount_holding(path: str) -> str:
    return next((str(p) for p in (Path(path), *Path(path).parents) if is_ours(str(p))), path)


def report_on(path: str) -> StatusReport:
    """The status of the mount that holds `path`, or else of the last mount that was there."""
    folder = _mount_holding(path)
    report = live_report(folder) if is_ours(folder) and not is_dead_mount(folder) else None
    states = known_states()
    for state, owner in states.items():
        if report is None and os.fsdecode(owner.folder) == folder:
            report = _stored_report(owner.url, state)
    if report is None:
        raise ReposixError(
            f"{path} is not a reposix mount or a clone of a tracker; `findmnt -t fuse.reposix` "
            "lists the mounts, and `reposix init URL` makes either"
        )
    report.elsewhere = [
        line
        for state, owner in states.items()
        if (owner.url, os.fsdecode(owner.folder)) != (report.url, folder) and has_local_files(state)
        if (line := _unsent_elsewhere(state, owner, report.url, folder))
    ]
    return report


def _stored_report(url: str, state: Path) -> StatusReport:
    from fusefs.save.local_files import LocalFiles
    from fusefs.vfs.report import with_local_files

    check_format(state)
    return with_local_files(StatusReport(url=url, mounted=False), LocalFiles(state))


def _unsent_elsewhere(state: Path, owner: StateOwner, url: str, folder: str) -> str | None:
    """A line about unsent text in another mount, if that is of this project or on this folder."""
    from reposix.address import without_filter

    there = os.fsdecode(owner.folder)
    is_same_project = without_filter(owner.url) == without_filter(url)
    if not is_same_project if there == folder else is_same_project and not is_ours(there):
        with suppress(OSError, ReposixError):
            if _stored_report(url, state).has_unsent_text:
                return f"{there!a} has unsent text for {owner.url} in {state}/kept"
    return None
