"""`reposix token`. `reposix --help` loads this, so the store is imported late."""

import json
import re
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import click

from reposix.terminal import one_of, printable

if TYPE_CHECKING:
    from sim.store.backend import Backend
    from sim.store.transaction import Transaction

_MAX_DAYS = 36_500

_db = click.option(
    "--db",
    metavar="PATH-OR-URL",
    help="The store, as in `reposix sim --db`.  [default: reposix/sim.db in your data folder]",
)


def _report_new_store(backend: "Backend") -> None:
    click.echo(
        f"Made a new store at {backend.name}. If your server uses another, "
        "this token does not protect it; check --db.",
        err=True,
    )


@contextmanager
def _transaction(db: str | None, *, create: bool = False) -> Iterator["Transaction"]:
    from sim.store import opening
    from sim.store.transaction import Transaction

    with (
        opening.open_store(db, create=create, on_created=_report_new_store) as backend,
        opening.translate_errors(backend),
        backend.writing() as connection,
    ):
        yield Transaction(backend, connection)


@click.group()
def token() -> None:
    """Create, list and revoke a server's access tokens.

    These commands work directly on the server's store, so run them where the store is. A running
    server sees each change without a restart. Once a store has had a token, every request needs a
    token, even after all tokens are revoked.
    """


@token.command()
@click.argument("name")
@_db
@click.option(
    "--can",
    required=True,
    multiple=True,
    metavar="LIST",
    help="What the token allows: any of read, write, delete and admin, with commas between. "
    "git, the mount and the board need read.",
)
@click.option(
    "--project", metavar="SLUG", help="Limit the token to this project.  [default: all projects]"
)
@click.option(
    "--expires",
    type=float,
    metavar="DAYS",
    help="End the token after this many days.  [default: never]",
)
@click.option(
    "--subject",
    metavar="SUB",
    help="Make no secret. Instead, give the name and the rights to signed tokens (JWTs) whose "
    "`sub` claim is SUB.",
)
def create(
    name: str,
    db: str | None,
    can: tuple[str, ...],
    project: str | None,
    expires: float | None,
    subject: str | None,
) -> None:
    """Create a token and print it.

    The token cannot be shown again, because the store keeps only its hash. NAME is the name of its
    holder in the audit log, in the history and on comments. The holder puts the token in
    REPOSIX_TOKEN.

    \b
    Examples:
      reposix token create sam --db team.db --can admin
      reposix token create bot --can read,write --project app --expires 90
    """
    from sim import times
    from sim.api.schemas import SLUG
    from sim.store import projects, tokens

    wanted = [word.strip() for word in ",".join(can).split(",")]
    for word in wanted:
        if word not in tokens.CAPABILITIES:
            cause = f'unknown capability "{printable(word, 40)}"; use {one_of(tokens.CAPABILITIES)}'
            raise click.BadParameter(cause, param_hint="--can")
    if project is not None and not re.fullmatch(SLUG, project):
        raise click.BadParameter("a slug is 1 to 64 of A-Za-z0-9._-", param_hint="--project")
    if expires is not None and not 0 <= expires <= _MAX_DAYS:
        raise click.BadParameter(f"give 0 to {_MAX_DAYS} days", param_hint="--expires")
    tokens.check_name(name)
    if subject is not None:
        tokens.check_subject(subject)
    expires_at = None if expires is None else times.now(expires * 86_400)
    with _transaction(db, create=True) as transaction:
        store = transaction.backend.name
        use = "It cannot be shown again."
        if subject:
            use = f'A server with --jwks-url gives it to signed tokens for "{subject}".'
        notes = [f'Made the token "{name}" in {store}. {use}']
        if tokens.revision(transaction) is None:
            notes.append("It is this store's first: from now on, every request needs a token.")
        if project and not projects.find(transaction, project):
            notes.append(f'There is no project "{project}" in this store yet.')
        text = tokens.create(transaction, name, wanted, project, expires_at, subject)
    if subject is None:
        click.echo(text)
    click.echo("\n".join(notes), err=True)


@token.command("list")
@_db
@click.option("--json", "as_json", is_flag=True, help="Print the list as JSON.")
def list_(db: str | None, as_json: bool) -> None:
    """List the tokens, with their rights and expiry dates.

    The list includes revoked and expired tokens. It never shows a token's secret.

    \b
    Example:
      reposix token list --db team.db
    """
    from msgspec.structs import asdict

    from sim.store import tokens

    with _transaction(db) as transaction:
        store, every = transaction.backend.name, tokens.by_digest(transaction).values()
    if as_json:
        click.echo(json.dumps([asdict(item) | {"state": item.state} for item in every]))
        return
    if not every:
        command = f"reposix token create NAME --db {shlex.quote(store)} --can read,write"
        click.echo(f"There are no tokens. To make one: {command}", err=True)
        return
    rows: list[tuple[str, ...]] = [("NAME", "STATE", "CAN", "PROJECT", "CREATED", "EXPIRES")]
    rows += [
        (t.name, t.state, ",".join(t.can), t.project or "*", t.created_at, t.expires_at or "never")
        for t in every
    ]
    if any(item.subject for item in every):
        subjects = ["SUBJECT", *(item.subject or "" for item in every)]
        rows = [(*row, subject) for row, subject in zip(rows, subjects, strict=True)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())


@token.command()
@click.argument("name")
@_db
def revoke(name: str, db: str | None) -> None:
    """Revoke the token called NAME.

    The token stops working at once, and the server closes its open streams. You can then create a
    new token with the same name.

    \b
    Example:
      reposix token revoke bot --db team.db
    """
    from sim.store import tokens

    with _transaction(db) as transaction:
        tokens.revoke(transaction, name)
    click.echo(f'Revoked the token "{name}".', err=True)
