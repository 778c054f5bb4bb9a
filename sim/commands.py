"""`reposix sim` and `reposix up`. `reposix --help` loads this, so the server is imported late."""

from pathlib import Path

import click

_RATE_LIMIT = 100

_bind = click.option(
    "--bind",
    default="127.0.0.1:7878",
    show_default=True,
    metavar="HOST:PORT",
    help="Where to listen. Port 0 picks a free one.",
)
_db = click.option(
    "--db", metavar="PATH", help="The store, made if it is missing.  [default: in your data folder]"
)


@click.command()
@_bind
@_db
@click.option("--ephemeral", is_flag=True, help="Use a new store, and remove it on exit.")
@click.option("--no-seed", is_flag=True, help="Leave the demo project out of a new store.")
@click.option(
    "--rate-limit",
    type=click.IntRange(0, 10**9),
    default=_RATE_LIMIT,
    show_default=True,
    metavar="N",
    help="Requests a second for each token, or agent if there are none; 0 for no limit.",
)
def sim(bind: str, db: str | None, ephemeral: bool, no_seed: bool, rate_limit: int) -> None:
    """Run the simulator: an issue tracker with an HTTP API."""
    if ephemeral and db is not None:
        raise click.UsageError("--ephemeral keeps nothing, so it cannot be used with --db")
    from sim import server

    async def announce(running: server.Running) -> None:
        click.echo(f"Serving {running.url} from {running.store}")
        await running.stop_requested.wait()

    server.run(server.Settings(bind, db, rate_limit, ephemeral, seed=not no_seed), announce)


@click.command()
@click.argument("folder", metavar="[DIR]", default="tracker", type=click.Path(path_type=Path))
@_bind
@_db
def up(folder: Path, bind: str, db: str | None) -> None:
    """Run the simulator and mount its demo project.

    DIR is ./tracker unless you name another. Ctrl-C unmounts and stops; the data is kept.
    """
    from sim import server
    from sim.up import mount_and_wait

    settings = server.Settings(bind, db, _RATE_LIMIT)
    server.run(settings, lambda running: mount_and_wait(running, folder))
