"""The server's commands. `reposix --help` loads this, so the server is imported late."""

from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Any

import click

_RATE_LIMIT = 100
_REQUEST_TIMEOUT = 30
_MAX_CONNECTIONS = 2000

_FILE = click.Path(dir_okay=False, path_type=Path)

_bind = click.option(
    "--bind",
    default="127.0.0.1:7878",
    show_default=True,
    metavar="HOST:PORT",
    help="Where to listen. Port 0 picks a free port, which the first line of output shows. An "
    "address other than loopback needs a store that has had a token, or signed tokens.",
)
_db = click.option(
    "--db",
    metavar="PATH-OR-URL",
    help="The store: an SQLite file, or a postgresql:// URL.  "
    "[default: reposix/sim.db in your data folder]",
)


def _network(text: str) -> IPv4Network | IPv6Network:
    try:
        return ip_network(text, strict=False)
    except ValueError:
        raise click.BadParameter("give an IP address or a network, such as 10.0.0.0/24") from None


@click.command()
@_bind
@_db
@click.option("--ephemeral", is_flag=True, help="Use a temporary store, and remove it on exit.")
@click.option(
    "--no-seed",
    is_flag=True,
    help="Do not add the demo project when a server first opens the store.",
)
@click.option(
    "--flat-issues",
    is_flag=True,
    help="On the core routes, put an issue's fields beside `body` and not under "
    "`frontmatter`, as clients of the Rust reposix expect.",
)
@click.option(
    "--rate-limit",
    type=click.IntRange(0, 10**9),
    default=_RATE_LIMIT,
    show_default=True,
    metavar="N",
    help="The requests that each token may make in a second, and in one burst. In a store "
    "with no tokens, the limit is for each agent. 0 means no limit.",
)
@click.option(
    "--request-timeout",
    type=click.IntRange(1, 86_400),
    default=_REQUEST_TIMEOUT,
    show_default=True,
    metavar="SECONDS",
    help="How long a client may take for each of the TLS handshake, a request's headers and "
    "its body. The body gets 1 s more for each 64 KiB. An idle connection is closed "
    "after the same time.",
)
@click.option(
    "--max-connections",
    type=click.IntRange(1, 10**6),
    default=_MAX_CONNECTIONS,
    show_default=True,
    metavar="N",
    help="The most connections to keep open. A further connection closes the connection that "
    "has been idle longest, or the oldest request if nearly all are busy.",
)
@click.option(
    "--access-log",
    is_flag=False,
    flag_value="-",
    metavar="[FILE]",
    help="Log each request to FILE, or to standard error if you give no FILE.",
)
@click.option("--certfile", type=_FILE, help="Serve only TLS, with this PEM certificate chain.")
@click.option(
    "--keyfile", type=_FILE, help="The certificate's PEM private key, with no passphrase."
)
@click.option(
    "--trusted-proxy",
    "trusted_proxies",
    type=_network,
    multiple=True,
    metavar="ADDRESS[/BITS]",
    help="Trust the forwarded headers from a proxy at this address or in this network. A "
    "proxy on loopback is always trusted. May be repeated.",
)
@click.option(
    "--jwks-url",
    metavar="URL",
    help="Accept signed tokens (JWTs), and check them with the keys at URL. Needs "
    "--jwt-issuer and --jwt-audience.",
)
@click.option(
    "--jwt-issuer", metavar="ISSUER", help="The `iss` claim that a signed token must have."
)
@click.option(
    "--jwt-audience", metavar="AUDIENCE", help="The `aud` claim that a signed token must have."
)
def sim(no_seed: bool, **options: Any) -> None:
    """Run a tracker server, with an HTTP API and a web board.

    The server, also called the simulator, runs until Ctrl-C or SIGTERM. A new store starts with a
    project named `demo`. SIGHUP makes the server read its TLS certificate again.

    \b
    Examples:
      reposix sim --ephemeral
      reposix sim --db team.db --no-seed --access-log
    """
    if options["ephemeral"] and options["db"] is not None:
        raise click.UsageError("--ephemeral keeps nothing, so it cannot be used with --db")
    if options["keyfile"] and not options["certfile"]:
        raise click.UsageError("--keyfile needs --certfile, the certificate that it belongs to")
    signing = [options[name] for name in ("jwks_url", "jwt_issuer", "jwt_audience")]
    if signing != [None] * 3 and not all(signing):
        raise click.UsageError("give --jwks-url, --jwt-issuer and --jwt-audience together")
    from sim import server

    async def announce(running: server.RunningServer) -> None:
        click.echo(f"Serving {running.url} from {running.store}")
        await running.stop_requested.wait()

    server.run(server.ServerSettings(seed=not no_seed, **options), announce)


@click.command()
@click.argument("folder", metavar="[DIR]", default="tracker", type=click.Path(path_type=Path))
@_bind
@_db
def up(folder: Path, bind: str, db: str | None) -> None:
    """Run a server and mount its demo project, to try reposix.

    The issues appear as files in DIR, which is ./tracker by default. Where mounting is not
    possible, the server still runs, and you can clone the project with git. Ctrl-C unmounts DIR and
    stops the server. The data is kept for the next run.

    \b
    Examples:
      reposix up
      reposix up issues --bind 127.0.0.1:8000
    """
    from sim import server
    from sim.signals import STOP_SECONDS
    from sim.up import UNMOUNT_TIMEOUT, mount_and_wait

    settings = server.ServerSettings(
        bind,
        db,
        _RATE_LIMIT,
        _REQUEST_TIMEOUT,
        _MAX_CONNECTIONS,
        stop_on_hangup=True,
        stop_seconds=UNMOUNT_TIMEOUT + STOP_SECONDS,
    )
    server.run(settings, lambda running: mount_and_wait(running, folder))


@click.command("copy-store")
@click.argument("source")
@click.argument("target")
def copy_store(source: str, target: str) -> None:
    """Copy a server's whole store, to back it up or to move it.

    SOURCE and TARGET are each an SQLite file or a postgresql:// URL. TARGET must be new or empty. A
    server may keep running on SOURCE, because the copy shows the store as it was at one moment.

    \b
    Examples:
      reposix copy-store team.db backup.db
      reposix copy-store team.db postgresql://reposix@localhost/issues
    """
    from reposix.terminal import count, progress
    from sim.store import copying

    with progress("copying") as report:
        rows = copying.copy_store(source, target, report)
    nouns = {"projects": "project", "issues": "issue", "comments": "comment", "changes": "change"}
    nouns |= {"tokens": "token", "audit_events": "audit row"}
    click.echo(f"Copied {', '.join(count(rows[table], noun) for table, noun in nouns.items())}.")
