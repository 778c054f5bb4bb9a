"""The first schema."""

from alembic import context, op
from sqlalchemy import BigInteger, Boolean, Column, Index, Integer, LargeBinary, Text

revision = "0001"
down_revision = None


def upgrade() -> None:
    serial = BigInteger().with_variant(Integer, "sqlite")
    op.create_table(
        "settings",
        Column("name", Text, primary_key=True, autoincrement=False),
        Column("value", Text, nullable=False),
    )
    op.create_table(
        "projects",
        Column("id", serial, primary_key=True),
        Column("slug", Text, nullable=False),
        Column("name", Text, nullable=False),
        Column("workflow", Text),
        Column("last_issue_id", BigInteger, nullable=False),
        Column("first_nonce", Text, nullable=False),
        Column("seq", BigInteger, nullable=False),
        Column("nonce", Text, nullable=False),
        Index("projects_by_slug", "slug", unique=True),
    )
    op.create_table(
        "issues",
        Column("project_id", BigInteger, primary_key=True, autoincrement=False),
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        Column("deleted", Boolean, nullable=False),
        Column("version", BigInteger, nullable=False),
        Column("status", Text, nullable=False),
        Column("assignee", Text),
        Column("updated", Text, nullable=False),
        Column("changed_by", Text, nullable=False),
        Column("document", LargeBinary, nullable=False),
        Index("issues_by_status", "project_id", "status", "deleted", "id"),
    )
    op.create_table(
        "comments",
        Column("project_id", BigInteger, primary_key=True, autoincrement=False),
        Column("issue_id", BigInteger, primary_key=True, autoincrement=False),
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        Column("deleted", Boolean, nullable=False),
        Column("version", BigInteger, nullable=False),
        Column("changed_by", Text, nullable=False),
        Column("document", LargeBinary, nullable=False),
    )
    op.create_table(
        "labels",
        Column("project_id", BigInteger, primary_key=True, autoincrement=False),
        Column("label", Text, primary_key=True, autoincrement=False),
        Column("issue_id", BigInteger, primary_key=True, autoincrement=False),
    )
    op.create_table(
        "links",
        Column("project_id", BigInteger, primary_key=True, autoincrement=False),
        Column("source", BigInteger, primary_key=True, autoincrement=False),
        Column("field", Text, primary_key=True, autoincrement=False),
        Column("target", BigInteger, primary_key=True, autoincrement=False),
        Index("links_by_target", "project_id", "target", "field", "source"),
    )
    op.create_table(
        "texts",
        Column("id", serial, primary_key=True, autoincrement=False),
        Column("project_id", BigInteger, nullable=False),
        Column("issue_id", BigInteger, nullable=False),
        Column("comment_id", BigInteger, nullable=False),
        Index("texts_by_issue", "project_id", "issue_id", "comment_id", unique=True),
    )
    op.create_table(
        "changes",
        Column("project_id", BigInteger, primary_key=True, autoincrement=False),
        Column("seq", BigInteger, primary_key=True, autoincrement=False),
        Column("nonce", Text, nullable=False),
        Column("issue_id", BigInteger, nullable=False),
        Column("comment_id", BigInteger),
        Column("document", LargeBinary, nullable=False),
        Index("changes_by_issue", "project_id", "issue_id", "comment_id", "seq"),
    )
    op.create_table(
        "outcomes",
        Column("slug", Text, primary_key=True, autoincrement=False),
        Column("key", Text, primary_key=True, autoincrement=False),
        Column("at", Text, nullable=False),
        Column("fingerprint", Text),
        Column("status", Integer, nullable=False),
        Column("headers", Text, nullable=False),
        Column("body", LargeBinary, nullable=False),
        Index("outcomes_by_age", "at"),
    )
    op.create_table(
        "audit_events",
        Column("id", serial, primary_key=True),
        Column("ts", Text, nullable=False),
        Column("agent_id", Text),
        Column("method", Text, nullable=False),
        Column("path", Text, nullable=False),
        Column("status", Integer),
        Column("request_body", Text),
        Column("response_summary", Text),
        Index("audit_events_by_agent", "agent_id", "id"),
        sqlite_autoincrement=True,
    )
    for statement in context.config.attributes["backend"].extra_ddl(revision):
        op.execute(statement)
