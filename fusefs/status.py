"""Finding the status of a mount: from its process if that runs, or else from its state on disk."""

import os
from contextlib import suppress
from pathlib import Path

import msgspec

from fusefs.linux.mount_table import is_dead, is_ours
from fusefs.save.local_files import Kept
from fusefs.storage import check_format, known_states
from fusefs.vfs.report import Report, with_kept
from reposix.errors import ReposixError


def daemon_pid(folder: str) -> int | None:
    """The pid of the process that serves the mount on `folder`."""
    return _live_report(folder).pid


def _live_report(folder: str) -> Report:
    return msgspec.json.decode(Path(folder, ".reposix/status.json").read_bytes(), type=Report)


def report_on(path: str) -> Report:
    """On the mount that holds `path`, or else on the last one that was there."""
    folder = next((str(p) for p in (Path(path), *Path(path).parents) if is_ours(str(p))), path)
    report = _live_report(folder) if is_ours(folder) and not is_dead(folder) else None
    for state, label in known_states().items():
        if report is None and os.fsdecode(label.folder) == folder:
            check_format(state)
            report = with_kept(Report(url=label.url, mounted=False), Kept(state))
    if report is None:
        raise ReposixError(f"{path} is not a reposix mount; `findmnt -t fuse.reposix` lists them")
    report.elsewhere = _elsewhere(report.url, folder)
    return report


def _elsewhere(url: str, folder: str) -> list[str]:
    """Text left behind by this project on another folder, or by another project on this one."""
    lines = []
    for state, label in known_states().items():
        there = os.fsdecode(label.folder)
        if label.url != url if there == folder else label.url == url and not is_ours(there):
            with suppress(OSError, ReposixError):
                check_format(state)
                if with_kept(Report(url=url, mounted=False), Kept(state)).has_unsent_text:
                    lines.append(f"{there!a} has unsent text for {label.url} in {state}/kept")
    return lines
