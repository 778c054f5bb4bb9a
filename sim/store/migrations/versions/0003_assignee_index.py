"""An index for finding issues by assignee."""

from alembic import context, op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    columns = ["project_id", "assignee", "deleted", "id", "status"]
    op.create_index("issues_by_assignee", "issues", columns)
    for statement in context.config.attributes["backend"].extra_ddl(revision):
        op.execute(statement)
