"""From the value of `--db` to a database that is ready for use."""

import secrets
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import platformdirs
from sqlalchemy.exc import DBAPIError

from reposix.errors import ReposixError
from sim.store import migrations, settings
from sim.store.backend import Backend
from sim.store.sqlite import SQLite
from sim.store.transaction import Transaction

_UNSEEDED = "unseeded"


@contextmanager
def open_store(
    location: str | None, seed: Callable[[Transaction], None] | None = None, *, create: bool = True
) -> Iterator[Backend]:
    """Open, create or upgrade a store; with no location, the one in the user's data folder.

    Only the first `seed` that a store meets runs. `reposix token` may have made it before that.
    """
    if location is None:
        location = str(platformdirs.user_data_path("reposix") / "sim.db")
    with closing(_backend(location, create)) as backend:
        with explained(backend, "open"):
            with backend.reading() as connection:
                if not migrations.format_of(backend, connection) and not create:
                    raise _no_store(backend.name)
            backend.prepare()
            with backend.writing() as connection:
                transaction = Transaction(backend, connection)
                if migrations.migrate(backend, connection):
                    settings.put(transaction, "store_id", secrets.token_hex(16))
                    settings.put(transaction, _UNSEEDED, "yes")
                if seed and settings.get(transaction, _UNSEEDED):
                    seed(transaction)
                    settings.put(transaction, _UNSEEDED, None)
        yield backend


@contextmanager
def explained(backend: Backend, verb: str = "use") -> Iterator[None]:
    """Turns the database's errors into one line for a command's user."""
    try:
        yield
    except DBAPIError as error:
        cause = str(error.orig).partition("\n")[0]
        raise ReposixError(f"cannot {verb} {backend.name}: {cause}; check --db") from error


def store_id(transaction: Transaction) -> str:
    return str(settings.get(transaction, "store_id"))


def _no_store(name: object) -> ReposixError:
    return ReposixError(f"there is no store at {name}; give --db what the server was given")


def _backend(location: str, create: bool) -> Backend:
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
        if not create and not path.exists():
            raise _no_store(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            path.touch(mode=0o600)
    except OSError as error:
        raise ReposixError(f"cannot create {path}: {error.strerror}; check --db") from error
    return SQLite(path)
