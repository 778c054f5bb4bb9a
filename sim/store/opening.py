"""From the value of `--db` to a database that is ready for use."""

import re
import secrets
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import platformdirs
from sqlalchemy.exc import DBAPIError, OperationalError

from reposix.errors import ReposixError
from sim.store import migrations, settings
from sim.store.backend import Backend
from sim.store.sqlite import SQLite
from sim.store.transaction import Transaction

_UNSEEDED = "unseeded"
_POSTGRESQL = re.compile(r"postgres(ql)?(\+psycopg2?)?://", re.IGNORECASE)
_NO_PATH = re.compile(r"://|^\s*postgres(ql)?:|:[^/]*@|\b(password|dbname)\s*=", re.IGNORECASE)


@contextmanager
def open_store(
    location: str | None,
    seed: Callable[[Transaction], None] | None = None,
    *,
    create: bool = True,
    on_created: Callable[[Backend], None] = lambda backend: None,
) -> Iterator[Backend]:
    """Open, create or upgrade a store; with no location, the one in the user's data folder.

    Only the first `seed` that a store meets runs. `reposix token` may have made it before that.
    """
    if location is None:
        location = str(platformdirs.user_data_path("reposix") / "sim.db")
    with closing(backend_for(location, create=create)) as backend:
        with translate_errors(backend, "open"):
            with backend.reading() as connection:
                found = migrations.format_of(backend, connection)
            if not found and not create:
                raise no_store(backend.name)
            backend.prepare()
            with backend.writing() as connection:
                transaction = Transaction(backend, connection)
                if is_new := migrations.migrate(backend, connection):
                    settings.put(transaction, "store_id", secrets.token_hex(16))
                    settings.put(transaction, _UNSEEDED, "yes")
                if seed and settings.get(transaction, _UNSEEDED):
                    seed(transaction)
                    settings.put(transaction, _UNSEEDED, None)
            if 0 < found < migrations.FORMAT:
                with suppress(OperationalError):  # With no room for this, the space is used again.
                    backend.release_free_space()
        if is_new:
            on_created(backend)
        yield backend


@contextmanager
def translate_errors(backend: Backend, verb: str = "use", option: str = "--db") -> Iterator[None]:
    """Turns the database's errors into one line for a command's user."""
    try:
        yield
    except DBAPIError as error:
        cause = str(error.orig).partition("\n")[0]
        raise ReposixError(f"cannot {verb} {backend.name}: {cause}; check {option}") from error


def store_id(transaction: Transaction) -> str:
    return str(settings.get(transaction, "store_id"))


def no_store(name: object) -> ReposixError:
    return ReposixError(f"there is no store at {name}; give the path or URL of the server's store")


def file_at(location: str) -> Path | None:
    """The SQLite file that a location names, or None for a PostgreSQL URL."""
    if _POSTGRESQL.match(location):
        return None
    location = location.removeprefix("sqlite:///")
    if _NO_PATH.search(location):  # Never repeat it: it may hold a password.
        scheme = re.match(r"[\w+]+://", location)
        raise ReposixError(
            f"a store cannot be at {f'a {scheme[0]} URL' if scheme else 'that address'}; "
            "give the path of a file, or postgresql://USER@HOST/DATABASE"
        )
    if location in ("", ":memory:"):
        raise ReposixError(
            "--db needs the path of a file; --ephemeral gives a store that is not kept"
        )
    path = Path(location).expanduser().absolute()
    if path.is_dir():
        raise ReposixError(f"{path} is a folder; give --db a file, such as {path / 'store.db'}")
    return path


def backend_for(location: str, *, create: bool = True) -> Backend:
    if (path := file_at(location)) is None:
        return _postgresql(location)
    try:
        if not create and not path.exists():
            raise no_store(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            path.touch(mode=0o600)
    except OSError as error:
        raise ReposixError(f"cannot create {path}: {error.strerror}; check --db") from error
    return SQLite(path)


def _postgresql(url: str) -> Backend:
    try:
        from sim.store.postgres import PostgreSQL
    except ImportError as error:
        command = shlex.join([sys.executable, "-m", "pip", "install", "psycopg[binary]>=3.2"])
        raise ReposixError(f"PostgreSQL needs the extra `postgres`; run: {command}") from error
    return PostgreSQL(url)
