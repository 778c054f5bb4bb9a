"""`reposix status` and `reposix sync`, each of which takes a mount or a clone.

`reposix --help` loads this module, so it imports little.
"""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from reposix.errors import ReposixError

if TYPE_CHECKING:
    from git_remote_reposix.sync.worktree import Worktree
    from reposix.status import StatusReport

_FOLDER = click.argument("folder", metavar="[DIR]", type=click.Path(readable=False), required=False)


@click.command()
@_FOLDER
@click.option("--json", "as_json", is_flag=True, help="Print the status as JSON.")
def status(folder: str | None, as_json: bool) -> None:
    """Show whether your edits have reached the tracker.

    Prints the state of the connection, the edits that are not sent yet, and each refused save with
    its cause. DIR is a mount or a clone. The command also works after the mount has crashed or been
    unmounted. Exits with 1 if any text has not reached the tracker.

    By default, DIR is the mount or clone that holds the current folder, or else the folder that
    `reposix init` recorded.

    \b
    Example:
      reposix status tracker
    """
    _show(_report(*_find(folder)), as_json)


@click.command()
@_FOLDER
@click.option(
    "--watch",
    is_flag=True,
    help="Keep running, and sync whenever a file or the tracker changes. Ctrl-C or SIGTERM "
    "ends it.",
)
@click.option(
    "--allow-bulk-delete",
    is_flag=True,
    help="Allow more than five deletes in one sync, or in a minute with --watch, and deleting "
    "comments that the filter hides.",
)
@click.option(
    "--poll",
    metavar="SECONDS",
    type=click.FloatRange(0.05, 86400),
    default=5.0,
    show_default=True,
    help="How often --watch checks for changes on a tracker that does not announce them, such "
    "as GitHub, Jira or Linear.",
)
def sync(folder: str | None, watch: bool, allow_bulk_delete: bool, poll: float) -> None:
    """Send a clone's changed files, and bring it up to date.

    You do not need to commit first. Exits with 1 if a change could not be sent or was refused. A
    mount needs no sync, so for a mount the command prints the status.

    By default, DIR is the mount or clone that holds the current folder, or else the folder that
    `reposix init` recorded.

    \b
    Examples:
      reposix sync
      reposix sync --watch tracker
    """
    path, worktree = _find(folder)
    if worktree is None:
        if not (report := _report(path, None)).mounted:
            raise ReposixError(
                f"{path} is not mounted; run `reposix init` or `reposix mount` again"
            )
        _show(report, as_json=False)
        return

    from git_remote_reposix.sync.running import sync_once
    from reposix.runtime import run_blocking
    from reposix.trackers import open_tracker

    async def run() -> bool:
        async with open_tracker(worktree.address, "reposix-sync", follows_links=False) as tracker:
            if not watch:
                return await sync_once(worktree, tracker, allow_bulk_delete=allow_bulk_delete)
            from git_remote_reposix.sync.watching import Watcher

            watcher = Watcher(worktree, tracker, poll=poll, allow_bulk_delete=allow_bulk_delete)
            await watcher.run_until_signal()
            return True

    if not watch:
        sys.exit(0 if run_blocking(run()) else 1)

    import trio

    trio.run(run)


def _find(folder: str | None) -> tuple[Path, Worktree | None]:
    """The folder that is meant, and its worktree unless it is or was a mount."""
    from reposix import places

    path = Path(os.path.realpath(folder or "."))
    if places.is_dead_mount(path) or places.mount_holding(path):
        return path, None
    repository = places.code_repository() if folder is None else None
    if repository and (recorded := places.recorded_in(repository)):
        places.check_no_stray_folder(repository, recorded.folder)
        return _find(str(recorded.folder))
    from git_remote_reposix.sync.worktree import find_worktree

    return path, find_worktree(path)


def _report(path: Path, worktree: Worktree | None) -> StatusReport:
    if worktree:
        from git_remote_reposix.sync.report import report_on as report_on_clone

        return report_on_clone(worktree)
    if sys.platform != "linux":
        raise ReposixError(f"{path} is not a clone of a tracker; `reposix init URL` makes one")
    from fusefs.status import report_on

    return report_on(str(path))


def _show(report: StatusReport, as_json: bool) -> None:
    from reposix import status

    click.echo(status.as_json(report) if as_json else status.as_text(report), nl=False)
    sys.exit(1 if report.has_unsent_text else 0)
