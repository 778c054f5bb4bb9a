"""`bin/bench`."""

import compileall
import os
import signal
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import click

from bench import report
from bench.baselines import taskwarrior
from bench.measure import BenchError, Row
from bench.rig import TINY, Rig, Sizes, say
from bench.rows import commands, core_server, git, http, imports, limits, mount, peers, sync
from bench.swarm.run import swarm

GROUPS = {
    "clone": git.clone,
    "large-clone": git.large_clone,
    "fetch": git.fetch,
    "push": git.push,
    "git-edit": git.edit,
    "core-fetch": core_server.fetch,
    "sync": sync.edit,
    "idle-watcher": sync.idle,
    "save": mount.save,
    "search": mount.search,
    "read": mount.read,
    "live": mount.live,
    "remount": mount.remount,
    "commands": commands.start_up,
    "commands-at-scale": commands.at_scale,
    "taskwarrior": peers.beside_taskwarrior,
    "http": http.load,
    "import": imports.from_csv,
    "largest": limits.largest,
    "refusals": limits.refusals,
}
NAMES = (*GROUPS, "swarm")
WITH_PEER = ("git-edit", "save", "search", "taskwarrior")


def _isolate(folder: Path) -> None:
    """Use this environment's programs, and none of the user's settings or replicas."""
    for name in list(os.environ):
        if name.startswith(("GIT_", "REPOSIX_", "TASK")):
            del os.environ[name]
    # Git's own housekeeping would run in the background of some later measurement.
    settings = "[user]\nname = bench\nemail = bench@example.invalid\n[gc]\nauto = 0\n"
    (folder / "gitconfig").write_text(settings)
    os.environ.update(
        {f"XDG_{kind}_HOME": str(folder / kind.lower()) for kind in ("DATA", "STATE", "CACHE")},
        PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        GIT_CONFIG_GLOBAL=str(folder / "gitconfig"),
        GIT_CONFIG_NOSYSTEM="1",
        NO_PROXY=f"127.0.0.1,{os.environ.get('NO_PROXY', '')}",
    )


def _compile_bytecode() -> None:
    """As an install does. With `PYTHONDONTWRITEBYTECODE` set, each command would compile itself."""
    for package in ("reposix", "sim", "fusefs", "git_remote_reposix"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=2)


@click.command(
    context_settings={"help_option_names": ["-h", "--help"]}, epilog=f"Names: {', '.join(NAMES)}."
)
@click.argument("names", nargs=-1, type=click.Choice(NAMES), metavar="[NAME]...")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of tables.")
@click.option("--no-peer", is_flag=True, help="Leave out what needs Taskwarrior or Backlog.md.")
@click.option("--tiny", is_flag=True, help="Use sizes that only show that the benchmark works.")
def main(names: tuple[str, ...], as_json: bool, no_peer: bool, tiny: bool) -> None:
    """Measure reposix beside its baselines, in the temporary folder.

    Each NAME picks a part. Exits 1 if the swarm finds a fault; a missed target is only marked.
    """
    chosen = [name for name in names or NAMES if not (no_peer and name in WITH_PEER)]
    sizes = TINY if tiny else Sizes()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    _compile_bytecode()
    rows: list[Row] = []
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="reposix-bench-")))
        _isolate(folder)
        rig = Rig(folder, sizes, stack)
        try:
            if "taskwarrior" in chosen:
                taskwarrior.version()  # If it is missing, say so before the long wait.
            for name in (name for name in GROUPS if name in chosen):
                say(name)
                rows += GROUPS[name](rig)
            swarmed = swarm(rig) if "swarm" in chosen else None
        except BenchError as error:
            raise click.ClickException(str(error)) from error
    if as_json:
        click.echo(report.as_json(sizes, rows, swarmed))
    else:
        click.echo(f"{report.machine()}; {sizes.usual:,} issues unless stated\n")
        if rows:
            click.echo("\n".join((report.HEADER, *map(report.line, rows), "")))
        if swarmed:
            click.echo(report.swarm_table(swarmed))
    sys.exit(1 if swarmed and swarmed.faults else 0)


if __name__ == "__main__":
    main(prog_name="bin/bench")
