"""`Backend`: all that differs from one kind of database to another."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Protocol

from sqlalchemy import Connection

from sim.store.words import Phrase


class Backend(Protocol):
    name: str  # For messages, so without credentials.

    def reading(self) -> AbstractContextManager[Connection]:
        """A transaction that sees one committed state throughout."""

    def writing(self) -> AbstractContextManager[Connection]:
        """A transaction that no other writer, in any process, overlaps. It commits durably."""

    def prepare(self) -> None:
        """Make lasting settings, once the database is known to be empty or ours."""

    def own_schema(self, revision: str) -> Sequence[str]:
        """The statements of a migration that SQLAlchemy cannot express."""

    def index(self, connection: Connection, rows: Sequence[tuple[int, str, str]]) -> None:
        """Add to the full-text index: the id of a new row of `texts`, a title and a body."""

    def unindex(self, connection: Connection, text_ids: Sequence[int]) -> None: ...

    def search(self, connection: Connection, project_id: int, phrase: Phrase) -> dict[int, float]:
        """A score for each issue with a text that holds the phrase. Higher is better."""

    def close(self) -> None: ...
