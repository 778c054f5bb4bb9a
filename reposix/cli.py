"""The shell of the `reposix` command. A subcommand is loaded only when it is used."""

import atexit
import gc
import os
import sys
from importlib import import_module

import click

from reposix import __version__
from reposix.errors import ReposixError, first_error
from reposix.terminal import printable

_INTERRUPTED = 130  # The exit code after Ctrl-C.

# Where each subcommand is defined.
COMMANDS = {
    "claim": "reposix.commands.work:claim",
    "copy-store": "sim.commands:copy_store",
    "doctor": "reposix.commands.doctor:doctor",
    "export": "reposix.commands.transfer:export",
    "import": "reposix.commands.transfer:import_",
    "init": "reposix.commands.init:init",
    "mount": "fusefs.commands:mount",
    "ready": "reposix.commands.work:ready",
    "retry": "fusefs.commands:retry",
    "sim": "sim.commands:sim",
    "status": "reposix.commands.status:status",
    "sync": "reposix.commands.status:sync",
    "token": "sim.token_commands:token",
    "unmount": "fusefs.commands:unmount",
    "up": "sim.commands:up",
}


class _LazyGroup(click.Group):
    """A click group that imports the module of a subcommand only when that command is used."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module, _, name = COMMANDS[cmd_name].partition(":")
        command: click.Command = getattr(import_module(module), name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not ctx.resilient_parsing:
            from difflib import get_close_matches

            # Click would look for a similar name only among the commands that are loaded.
            if similar := get_close_matches(args[0], COMMANDS, n=1):
                ctx.fail(f"No such command {args[0]!r}. Did you mean {similar[0]!r}?")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            sys.exit(_INTERRUPTED)  # Click would print "Aborted!" and exit with 1, as for an error.


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="reposix")
def reposix() -> None:
    """An issue tracker as plain files.

    To try it, run `reposix up`. To use a tracker in a code repository, run `reposix init URL`. A
    project's URL looks like http://127.0.0.1:7878/projects/demo or https://github.com/OWNER/REPO.

    `reposix COMMAND --help` explains a command, with examples.
    """


def _explain(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename is not None:
        return f"{os.fsdecode(error.filename)}: {error.strerror}"
    return str(error)


def main() -> None:
    # A short command is mostly imports, which leave no garbage. Python would search them for some
    # again and again while they load, and once more at exit.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    if "_REPOSIX_COMPLETE" in os.environ:  # A shell asks for completions.
        from reposix.completion import prepare_completion

        prepare_completion(reposix)
    try:
        reposix(prog_name="reposix")
    except* KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except* (ReposixError, OSError) as errors:
        for line in _explain(first_error(errors)).split("\n"):
            click.echo(f"reposix: {printable(line)}", err=True)
        sys.exit(1)
