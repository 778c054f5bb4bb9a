"""Brings a database to this release's format: the number of the last file in `versions/`."""

from pathlib import Path

from sqlalchemy import Connection, inspect, text

from reposix.errors import NewerFormat, ReposixError
from sim.store.backend import Backend

_FOLDER = Path(__file__).parent
FORMAT = max(int(path.name[:4]) for path in (_FOLDER / "versions").glob("[0-9]*.py"))


def format_of(backend: Backend, connection: Connection) -> int:
    """The database's format, or 0 if it is empty. Refuses one that this release cannot use."""
    tables = inspect(connection).get_table_names()
    if not tables:
        return 0
    found = ""
    if "alembic_version" in tables and "audit_events" in tables:
        found = connection.scalar(text("SELECT version_num FROM alembic_version")) or ""
    if not found:
        raise ReposixError(f"{backend.name} holds another program's tables; choose another --db")
    if not found.isdecimal() or int(found) > FORMAT:
        raise NewerFormat(backend.name, found.lstrip("0"), FORMAT)
    return int(found)


def migrate(backend: Backend, connection: Connection, to: int = FORMAT) -> bool:
    """Upgrade inside a write transaction, which keeps other servers out. True if it was empty."""
    found = format_of(backend, connection)
    if found < to:
        from alembic import command, config  # Slow to import, and seldom needed.

        settings = config.Config(attributes={"connection": connection, "backend": backend})
        settings.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
        command.upgrade(settings, f"{to:04}")
    return found == 0
