"""`reposix init`. `reposix --help` loads this module, so it imports little."""

import click


@click.command()
@click.argument("url", required=False)
@click.argument("folder", metavar="[DIR]", type=click.Path(readable=False), required=False)
def init(url: str | None, folder: str | None) -> None:
    """Set up a tracker in this code repository, for its agents.

    Mounts the project at URL on DIR, or clones it there if mounting is not possible. DIR is
    `tracker` at the top of the repository by default, and is kept out of git. The command records
    URL and DIR in the local git config, so that other commands find the tracker. It also adds a
    short section to AGENTS.md, which tells agents how to use the tracker.

    Run it again with no arguments to bring the mount back after a restart.

    \b
    Examples:
      reposix init http://127.0.0.1:7878/projects/demo
      reposix init
    """
    from reposix.commands.connecting import connect

    connect(url, folder, click.echo)
