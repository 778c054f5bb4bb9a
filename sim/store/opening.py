"""From the value of `--db` to a database that is ready for use."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import insert, select
from sqlalchemy.exc import DBAPIError

from reposix.errors import ReposixError
from sim.store import migrations
from sim.store.backend import Backend
from sim.store.schema import settings
from sim.store.sqlite import SQLite
from sim.store.transaction import Transaction

_STORE_ID = select(settings.c.value).where(settings.c.name == "store_id")


@contextmanager
def open_store(
    location: str, seed: Callable[[Transaction], None] | None = None
) -> Iterator[Backend]:
    """Open, create or upgrade a store. `seed` fills a new one, as part of creating it."""
    with closing(_backend(location)) as backend:
        try:
            with backend.reading() as connection:
                migrations.format_of(backend, connection)
            backend.prepare()
            with backend.writing() as connection:
                if migrations.migrate(backend, connection):
                    transaction = Transaction(backend, connection)
                    transaction.run(insert(settings), name="store_id", value=secrets.token_hex(16))
                    if seed:
                        seed(transaction)
        except DBAPIError as error:
            cause = str(error.orig).partition("\n")[0]
            raise ReposixError(f"cannot open {backend.name}: {cause}; check --db") from error
        yield backend


def store_id(transaction: Transaction) -> str:
    return str(transaction.all(_STORE_ID)[0].value)


def _backend(location: str) -> Backend:
    location = location.removeprefix("sqlite:///")
    if "://" in location:
        scheme = location.partition("://")[0]
        raise ReposixError(f"--db does not take a {scheme}:// URL; give the path of a file")
    if location in ("", ":memory:"):
        raise ReposixError(
            "--db needs the path of a file; --ephemeral gives a store that is not kept"
        )
    path = Path(location).expanduser().absolute()
    if path.is_dir():
        raise ReposixError(f"{path} is a folder; give --db a file, such as {path / 'store.db'}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            path.touch(mode=0o600)
    except OSError as error:
        raise ReposixError(f"cannot create {path}: {error.strerror}; check --db") from error
    return SQLite(path)
