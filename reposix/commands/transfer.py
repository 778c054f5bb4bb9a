"""`reposix import` and `reposix export`."""

from __future__ import annotations

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from reposix.errors import ReposixError
from reposix.terminal import count, progress

if TYPE_CHECKING:
    from reposix.address import Address
    from reposix.transfer.record import Source
    from reposix.transfer.report import Report

_URL = re.compile(r"(reposix::)?(\w+\+)?https?://", re.IGNORECASE)
_SOURCE_TOKEN_VARIABLE = "REPOSIX_SOURCE_TOKEN"


def _known_encoding(
    context: click.Context, option: click.Parameter, name: str | None
) -> str | None:
    try:
        if name is not None:
            "a".encode(name)
    except LookupError as error:
        raise click.BadParameter("use a name such as utf-8, cp1251, gbk or cp932") from error
    return name


@click.command("import")
@click.argument("origin", metavar="SOURCE")
@click.argument("url")
@click.option("--dry-run", is_flag=True, help="Print what would be done, and change nothing.")
@click.option(
    "--date-order",
    type=click.Choice(["day-first", "month-first"]),
    help="How to read a date such as 01/02/2026. Needed only if the source does not show the "
    "order.",
)
@click.option(
    "--encoding",
    metavar="NAME",
    callback=_known_encoding,
    help="The file's encoding, such as cp1251, if it is not UTF-8.",
)
@click.option(
    "--restricted-comments",
    is_flag=True,
    help="Also import internal and restricted comments. Everyone who can read the project "
    "will see them.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the counts as JSON.")
def import_(
    origin: str,
    url: str,
    dry_run: bool,
    date_order: str | None,
    encoding: str | None,
    restricted_comments: bool,
    as_json: bool,
) -> None:
    """Import issues and comments from a file, folder or tracker.

    SOURCE is a file, a folder, another tracker's URL, or - for standard input. A file holds CSV
    with a title column, such as an export from Jira, Linear or GitLab, or JSON from beads, `gh
    issue list --json`, GitHub's REST API or reposix. A folder holds Backlog.md's tasks or other
    markdown files.

    URL names a project on a reposix server, and the project is created if it does not exist. An
    issue that is already in the project is left alone, so a second run adds nothing.

    \b
    Examples:
      reposix import --dry-run jira.csv http://127.0.0.1:7878/projects/app
      reposix import .beads/issues.jsonl http://127.0.0.1:7878/projects/app
    """
    import msgspec
    import trio

    from reposix.address import parse_address
    from reposix.transfer.cleaning import Options, clean
    from reposix.transfer.importer import import_source
    from reposix.transfer.record import Ids
    from reposix.transfer.report import Report

    address = parse_address(url)
    if address.filter.query:
        raise click.UsageError("an import takes no filter; remove the URL's query")
    if address.kind != "simulator":
        raise ReposixError(
            "import keeps ids and dates, which only a reposix server allows; give the URL of a "
            "project on such a server, which `reposix sim` starts"
        )
    report = Report()
    source = _read(origin, encoding, address, report)
    clean(source, Options(date_order, restricted_comments), report)
    try:
        with progress("Importing") as show:
            result = trio.run(lambda: import_source(source, address, report, show, dry_run=dry_run))
    finally:
        # For GitHub's JSON and our own, scripts expect the summary alone on standard output.
        to_stderr = as_json or source.ids is Ids.FIXED
        heading = f"read {count(len(source.records), 'issue')} from {source.kind}"
        click.echo("\n".join([heading, *report.lines()]), err=to_stderr)
        for warning in report.warnings:
            click.echo(f"warning: {warning}", err=True)
    if as_json:
        click.echo(msgspec.json.encode(result))
        return
    added = f"{count(result.added, 'issue')} and {count(result.comments, 'comment')}"
    skipped = f"; {result.skipped:,} already there" if result.skipped else ""
    click.echo(f"{'would import' if dry_run else 'imported'} {added} into {address.url}{skipped}")


def _read(origin: str, encoding: str | None, destination: Address, report: Report) -> Source:
    import msgspec
    import trio

    from reposix.address import parse_address
    from reposix.transfer.readers import read_bytes, read_path
    from reposix.transfer.readers.tracker import read_tracker

    if origin == "-":
        return read_bytes(sys.stdin.buffer.read(), "<stdin>", encoding, report)
    if not _URL.match(origin):
        if not Path(origin).exists():
            raise click.BadParameter(f"'{origin}': No such file or directory", param_hint="SOURCE")
        return read_path(Path(origin), encoding, report)
    address = parse_address(origin)
    if address.origin != destination.origin:  # REPOSIX_TOKEN is the destination's.
        address = msgspec.structs.replace(address, token_variable=_SOURCE_TOKEN_VARIABLE)
    with progress("Reading") as show:
        return trio.run(read_tracker, address, show)


@click.command()
@click.argument("url")
@click.option(
    "--format",
    "form",
    type=click.Choice(["jsonl", "json", "csv"]),
    default="jsonl",
    show_default=True,
    help="jsonl and json both print one JSON object on each line. csv is for spreadsheets.",
)
def export(url: str, form: str) -> None:
    """Print a project's issues and comments as JSON lines or CSV.

    Each line or row is one issue with its comments, in a form that `reposix import` reads. URL
    names the project. To export only some issues, add a filter such as ?status=open to URL.

    \b
    Examples:
      reposix export http://127.0.0.1:7878/projects/demo > demo.jsonl
      reposix export --format csv http://127.0.0.1:7878/projects/demo
    """
    import trio

    from reposix.address import parse_address
    from reposix.transfer.exporter import export_project

    address = parse_address(url)
    with progress("Exporting") as show:
        trio.run(lambda: export_project(address, sys.stdout.buffer, show, as_csv=form == "csv"))
