"""The shell of the `reposix` command. Subcommands are entry points, loaded only when used."""

import os
import sys
from importlib.metadata import entry_points

import click

from reposix import __version__
from reposix.errors import ReposixError, first_error
from reposix.terminal import printable

_GROUP = "reposix.commands"


class _EntryPointGroup(click.Group):
    """A click group that finds its subcommands among the installed entry points."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(entry_points(group=_GROUP).names)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for entry in entry_points(group=_GROUP, name=cmd_name):
            command: click.Command = entry.load()
            return command
        return None


@click.group(cls=_EntryPointGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="reposix")
def reposix() -> None:
    """An issue tracker as plain files. Start with `reposix up`."""


def _explain(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{os.fsdecode(error.filename)}: {error.strerror}"
    return str(error)


def main() -> None:
    try:
        reposix(prog_name="reposix")
    except* KeyboardInterrupt:
        sys.exit(130)
    except* (ReposixError, OSError) as errors:
        for line in _explain(first_error(errors)).split("\n"):
            click.echo(f"reposix: {printable(line)}", err=True)
        sys.exit(1)
