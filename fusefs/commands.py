"""The mount's commands. `reposix --help` loads this module, so it imports little."""

import os
import sys
from pathlib import Path
from typing import Any

import click

from reposix.errors import ReposixError

_FOLDER = click.Path(readable=False)


@click.command()
@click.argument("url")
@click.argument("folder", metavar="DIR", type=_FOLDER)
@click.option(
    "--foreground",
    is_flag=True,
    help="Keep running until DIR is unmounted. Ctrl-C or SIGTERM unmounts it.",
)
@click.option(
    "--read-only",
    is_flag=True,
    help="Refuse every change. Tools that open many files, such as `grep -r`, then run much "
    "faster.",
)
@click.option(
    "--allow-bulk-delete",
    is_flag=True,
    help="Allow more than five deletes a minute, and deleting comments that the filter hides.",
)
@click.option(
    "--allow-other",
    is_flag=True,
    help="Let every user of this machine read and save with your credentials, for example in "
    "a container. Unless you are root, /etc/fuse.conf needs the line `user_allow_other`.",
)
@click.option(
    "--poll",
    metavar="SECONDS",
    type=click.FloatRange(0.05, 86400),
    default=5.0,
    show_default=True,
    help="How often to check for changes on a tracker that does not announce them, such as "
    "GitHub, Jira or Linear.",
)
def mount(url: str, folder: str, foreground: bool, **options: Any) -> None:
    """Show a project's issues as files in a folder.

    URL names the project. DIR must be an empty folder, or it is created if it does not exist. A
    dead mount on DIR is cleared first. The command returns when DIR is ready, and the mount keeps
    running in the background. Saving a file in DIR edits the tracker. Mounting needs Linux and
    FUSE.

    \b
    Examples:
      reposix mount http://127.0.0.1:7878/projects/demo tracker
      reposix mount --read-only https://github.com/OWNER/REPO tracker
    """
    from reposix.address import parse_address
    from reposix.prerequisites import mount_problem

    if problem := mount_problem():
        raise ReposixError(problem)
    address = parse_address(url)

    from fusefs import daemon
    from fusefs.vfs.filesystem import Settings

    settings = Settings(address.filtered_url, os.path.realpath(folder), **options)
    daemon.run(address, settings, foreground=foreground)


@click.command()
@click.argument("folder", metavar="DIR", type=_FOLDER)
def unmount(folder: str) -> None:
    """Unmount a folder.

    The command sends any deletes that are waiting, and then unmounts DIR. Drafts and refused saves
    are kept for the next mount on DIR. If a sandbox still has DIR mounted, the mount keeps serving
    that sandbox until the sandbox ends.

    \b
    Example:
      reposix unmount tracker
    """
    from fusefs import unmounting
    from fusefs.status import report_on

    unmounting.unmount(
        os.path.realpath(folder), lambda note: click.echo(f"reposix: {note}", err=True)
    )
    try:
        has_unsent_text = report_on(os.path.realpath(folder)).has_unsent_text
    except ReposixError:
        return  # It was mounted with another home folder.
    if has_unsent_text:
        advice = f"some text has not reached the tracker; see `reposix status {folder}`"
        click.echo(f"reposix: {advice}", err=True)


@click.command()
@click.argument("folder", metavar="[DIR]", type=_FOLDER, required=False)
def retry(folder: str | None) -> None:
    """Send a mount's failed saves again after an outage.

    Only the saves that failed because the tracker could not be reached, or did not accept the
    token, are sent. They go in their original order, and merge like any other save. Exits with 1,
    and prints the status, if any of them still has not arrived.

    By default, DIR is the mount that holds the current folder, or else the folder that `reposix
    init` recorded.

    \b
    Example:
      reposix retry tracker
    """
    from fusefs.status import retry_saves
    from reposix.places import mount_holding, recorded_folder
    from reposix.status import as_text
    from reposix.terminal import count

    meant = folder or mount_holding(Path.cwd()) or recorded_folder() or "."
    arrived, failed, found = retry_saves(os.path.realpath(meant))
    click.echo(f"sent {count(arrived, 'save')}" if arrived or failed else "nothing to send again")
    if found.has_unsent_text:
        click.echo(as_text(found), nl=False)
    sys.exit(1 if failed else 0)
