"""The tables as the newest migration leaves them.

A `document` is the JSON that the API serves, so that reads copy bytes and decode nothing. The
other columns, and the tables `labels`, `links` and `texts`, are there to find documents.
"""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
)

metadata = MetaData()

# SQLite counts by itself only in a column whose type is spelled INTEGER.
_Serial = BigInteger().with_variant(Integer, "sqlite")


def _key(name: str, kind: Any = BigInteger) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


settings = Table("settings", metadata, _key("name", Text), _required("value", Text))

projects = Table(
    "projects",
    metadata,
    Column("id", _Serial, primary_key=True),
    _required("slug", Text),
    _required("name", Text),
    Column("workflow", Text),
    _required("last_issue_id", BigInteger),
    _required("first_nonce", Text),  # Of the empty log.
    _required("seq", BigInteger),
    _required("nonce", Text),
    Index("projects_by_slug", "slug", unique=True),
)

issues = Table(
    "issues",
    metadata,
    _key("project_id"),
    _key("id"),
    _required("deleted", Boolean),
    _required("version", BigInteger),
    _required("status", Text),
    Column("assignee", Text),
    _required("updated", Text),
    _required("changed_by", Text),
    _required("document", LargeBinary),
    Index("issues_by_status", "project_id", "status", "deleted", "id"),
    Index("issues_by_assignee", "project_id", "assignee", "deleted", "id", "status"),
)

# Deleting an issue leaves its comments as they are, ready for a restore.
comments = Table(
    "comments",
    metadata,
    _key("project_id"),
    _key("issue_id"),
    _key("id"),
    _required("deleted", Boolean),
    _required("version", BigInteger),
    _required("changed_by", Text),
    _required("document", LargeBinary),
)

labels = Table("labels", metadata, _key("project_id"), _key("label", Text), _key("issue_id"))

links = Table(
    "links",
    metadata,
    _key("project_id"),
    _key("source"),
    _key("field", Text),
    _key("target"),
    Index("links_by_target", "project_id", "target", "field", "source"),
)

# One row for each text in the full-text index. An issue's own text has comment_id 0.
texts = Table(
    "texts",
    metadata,
    _key("id", _Serial),
    _required("project_id", BigInteger),
    _required("issue_id", BigInteger),
    _required("comment_id", BigInteger),
    Index("texts_by_issue", "project_id", "issue_id", "comment_id", unique=True),
)

changes = Table(
    "changes",
    metadata,
    _key("project_id"),
    _key("seq"),
    _required("nonce", Text),
    _required("issue_id", BigInteger),
    Column("comment_id", BigInteger),
    _required("document", LargeBinary),
    Index("changes_by_issue", "project_id", "issue_id", "comment_id", "seq"),
)

outcomes = Table(
    "outcomes",
    metadata,
    _key("slug", Text),
    _key("key", Text),
    _required("at", Text),
    Column("fingerprint", Text),  # Null for a cancelled key.
    _required("status", Integer),
    _required("headers", Text),
    _required("body", LargeBinary),
    Index("outcomes_by_age", "at"),
)

tokens = Table(
    "tokens",
    metadata,
    _key("digest", Text),
    _required("name", Text),
    _required("can", Text),  # Capabilities, with commas between.
    Column("project", Text),
    _required("created_at", Text),
    Column("expires_at", Text),
    Column("revoked_at", Text),
)

audit_events = Table(
    "audit_events",
    metadata,
    Column("id", _Serial, primary_key=True),
    _required("ts", Text),
    Column("agent_id", Text),
    _required("method", Text),
    _required("path", Text),
    Column("status", Integer),
    Column("request_body", Text),
    Column("response_summary", Text),
    Index("audit_events_by_agent", "agent_id", "id"),
    sqlite_autoincrement=True,
)
