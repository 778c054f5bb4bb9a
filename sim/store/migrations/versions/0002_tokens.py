"""Access tokens."""

from alembic import op
from sqlalchemy import Column, Text

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "tokens",
        Column("digest", Text, primary_key=True, autoincrement=False),
        Column("name", Text, nullable=False),
        Column("can", Text, nullable=False),
        Column("project", Text),
        Column("created_at", Text, nullable=False),
        Column("expires_at", Text),
        Column("revoked_at", Text),
    )
