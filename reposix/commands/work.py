"""`reposix ready` and `reposix claim`. `reposix --help` loads this module, so it imports little."""

import os
import re
import sys
from contextlib import suppress

import click

from reposix.errors import NothingReady
from reposix.terminal import printable

_NOTHING_READY = 3  # The exit code.
_MAX_ISSUE_NUMBER = 10**18
_UNIT_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_MAX_LEASE_SECONDS = 365 * _UNIT_SECONDS["d"]

_place = click.argument("place", required=False)
_labels = click.option(
    "--label",
    "labels",
    metavar="LABEL",
    multiple=True,
    help="Consider only issues with this label. If repeated, an issue needs all the labels.",
)
_json = click.option(
    "--json", "as_json", is_flag=True, help="Print JSON, with more fields of each issue."
)


def _read_duration(context: click.Context, option: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    parts = re.findall(r"([0-9]{1,9})([smhd])", text)
    seconds = sum(int(number) * _UNIT_SECONDS[unit] for number, unit in parts)
    if "".join(map("".join, parts)) != text or not 0 < seconds <= _MAX_LEASE_SECONDS:
        raise click.BadParameter("give a time from 1s to 365d, such as 90s, 30m, 2h or 1h30m")
    return seconds


def _read_issue_number(
    context: click.Context, option: click.Parameter, text: str | None
) -> int | None:
    if text is None:
        return None
    with suppress(ValueError):
        if 0 < int(text) <= _MAX_ISSUE_NUMBER:
            return int(text)
    raise click.BadParameter("give the issue's number, as `reposix ready` shows it")


def _agent() -> str:
    """The caller's name: `REPOSIX_AGENT`, or else the login."""
    import getpass

    try:
        return printable(os.environ.get("REPOSIX_AGENT", "").strip() or getpass.getuser(), 100)
    except (KeyError, OSError):
        raise click.UsageError("you have no login name here; set REPOSIX_AGENT") from None


@click.command()
@_place
@_labels
@click.option("--limit", metavar="N", type=click.IntRange(1, 10**9), help="List at most N issues.")
@_json
def ready(place: str | None, labels: tuple[str, ...], limit: int | None, as_json: bool) -> None:
    """List the issues that are ready to be started.

    An issue is ready if nothing blocks it, and it is not started or its lease has ended. The most
    urgent issues come first, and among those the oldest. Each line has the id, the priority and the
    title.

    PLACE is a mount, a clone or a project's URL. By default, PLACE is the mount or clone that holds
    the current folder, or else the folder that `reposix init` recorded.

    \b
    Examples:
      reposix ready --limit 10
      reposix ready tracker --label bug --json
    """
    import msgspec

    from reposix.claims.messages import ReadyQuery
    from reposix.commands.workplaces import find_workplace

    items = find_workplace(place).ready(ReadyQuery(tuple(map(printable, labels)), limit))
    if as_json:
        click.echo(msgspec.json.encode(items))
        return
    width = max((len(str(item.id)) for item in items), default=0)
    for item in items:
        note = f"assigned to {item.assignee}" if item.assignee else ""
        line = f"{item.id:<{width}}  P{item.priority}  {item.title}{note and f'  ({note})'}"
        click.echo(printable(line))


@click.command()
@_place
@click.option(
    "--id",
    "issue_id",
    metavar="N",
    callback=_read_issue_number,
    help="Claim issue N and no other, or renew your lease on it.",
)
@_labels
@click.option(
    "--for",
    "lease_seconds",
    metavar="TIME",
    callback=_read_duration,
    help="Claim with a lease: others may take the issue if it is still in progress after "
    "TIME, such as 90s, 30m, 1h30m or 2d.",
)
@_json
def claim(
    place: str | None,
    issue_id: int | None,
    labels: tuple[str, ...],
    lease_seconds: int | None,
    as_json: bool,
) -> None:
    """Take the next ready issue, and print the path of its file.

    The command takes the first ready issue that nobody else has, assigns it to you and marks it as
    started. Your name is REPOSIX_AGENT, or else your login. On GitHub, Jira and Linear, the issue
    is assigned to the token's user. Exits with 3 if there is nothing to take.

    PLACE is a mount, a clone or a project's URL. By default, PLACE is the mount or clone that holds
    the current folder, or else the folder that `reposix init` recorded. If PLACE is a URL, the
    command prints the issue's URL.

    \b
    Examples:
      REPOSIX_AGENT=agent-1 reposix claim
      reposix claim --label bug --for 30m
      reposix claim --id 7 --json
    """
    import msgspec

    from reposix.claims.messages import ClaimRequest
    from reposix.commands.workplaces import find_workplace

    if place and place.isdigit() and not os.path.lexists(place):
        raise click.UsageError(f"to claim issue {place}, run `reposix claim --id {place}`")
    nonce = os.urandom(8).hex()
    request = ClaimRequest(_agent(), nonce, issue_id, tuple(map(printable, labels)), lease_seconds)
    try:
        with find_workplace(place).claim(request) as item:
            click.echo(
                msgspec.json.encode(item) if as_json else os.fsencode(item.path or item.url or "")
            )
    except NothingReady as reason:
        click.echo(f"reposix: {reason}", err=True)
        sys.exit(_NOTHING_READY)
