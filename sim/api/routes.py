"""Every route. The server, its access checks and `/openapi.json` all read this one table."""

from typing import Any

from reposix import wire
from sim.api import access, schemas
from sim.api.context import Handler, Route
from sim.api.handlers import bulk, comments, issues, projects, sync, system
from sim.board.blueprint import BOARD_ROUTES

_PROJECT = "/projects/{slug}"
_ISSUES = f"{_PROJECT}/issues"
_ISSUE = f"{_ISSUES}/{{id}}"
_COMMENTS = f"{_ISSUE}/comments"
_COMMENT = f"{_COMMENTS}/{{cid}}"
_OPERATION = f"{_PROJECT}/operations/{{key}}"

_TAGGED = ("If-None-Match",)
_CONDITIONAL = ("If-Match", "Idempotency-Key")


def _read(path: str, handler: Handler, answer: Any = None, **rest: Any) -> Route:
    return Route("GET", path, handler, answer=answer, **{"needs": "read", **rest})


def _write(method: str, path: str, handler: Handler, body: Any, answer: Any, **rest: Any) -> Route:
    usual = {"needs": "write", "query": schemas.WriteQuery, "headers": ("Idempotency-Key",)}
    options: dict[str, Any] = usual | rest
    return Route(method, path, handler, body=body, answer=answer, **options)


def _delete(path: str, handler: Handler) -> Route:
    return _write(
        "DELETE", path, handler, None, None, needs="delete", status=204, headers=_CONDITIONAL
    )


# fmt: off
ROUTES = (
    _read("/healthz", system.health, needs=None, content_type=system.TEXT),
    _read("/readyz", system.readiness, needs=None, content_type=system.TEXT),
    _read("/system", system.describe_system, wire.System),
    _read("/openapi.json", system.describe_api, dict),
    _read("/audit", system.list_audit_rows, list[schemas.AuditRow],
          needs="admin", check=access.check_whole_server, query=schemas.AuditQuery),

    _read("/projects", projects.list_projects, list[schemas.ProjectView]),
    _write("POST", "/projects", projects.create_project, schemas.NewProject, schemas.ProjectView,
           needs="admin", check=access.check_new_project, status=201),
    _read(_PROJECT, projects.get_project, schemas.ProjectView),
    _write("PATCH", _PROJECT, projects.update_project, schemas.ProjectPatch, schemas.ProjectView,
           needs="admin"),

    _read(_ISSUES, issues.list_issues, list[wire.WireIssue],
          query=schemas.IssuesQuery, headers=_TAGGED),
    _write("POST", _ISSUES, issues.create_issue, schemas.IssueFields, wire.WireIssue, status=201),
    _read(_ISSUE, issues.get_issue, wire.WireIssue, headers=_TAGGED),
    _write("PATCH", _ISSUE, issues.update_issue, schemas.IssueFields, wire.WireIssue,
           headers=_CONDITIONAL),
    _delete(_ISSUE, issues.delete_issue),
    _read(f"{_ISSUE}/transitions", issues.list_transitions, schemas.Transitions),
    _read(f"{_ISSUE}/history", issues.issue_history, list[schemas.HistoryItem]),
    _write("POST", f"{_ISSUE}/restore", issues.restore_issue, None, wire.WireIssue),
    _read(f"{_PROJECT}/search", issues.search_issues, list[int],
          query=schemas.SearchQuery, headers=_TAGGED),

    _read(_COMMENTS, comments.list_comments, list[wire.WireComment], headers=_TAGGED),
    _write("POST", _COMMENTS, comments.create_comment, schemas.CommentText, wire.WireComment,
           status=201),
    _read(_COMMENT, comments.get_comment, wire.WireComment, headers=_TAGGED),
    _write("PATCH", _COMMENT, comments.update_comment, schemas.CommentText, wire.WireComment,
           headers=_CONDITIONAL),
    _delete(_COMMENT, comments.delete_comment),

    _read(f"{_PROJECT}/snapshot", sync.read_snapshot, wire.Snapshot, query=schemas.SnapshotQuery),
    _read(f"{_PROJECT}/changes", sync.read_changes, wire.Changes, query=schemas.ChangesQuery),
    _read(f"{_PROJECT}/events", sync.stream_events,
          query=schemas.EventsQuery, headers=("Last-Event-ID",), content_type=sync.EVENT_STREAM),

    _write("POST", f"{_PROJECT}/batch", bulk.apply_batch, wire.Batch, wire.BatchResult,
           or_needs="delete", check=access.check_operations, max_bytes=wire.MAX_BULK_BYTES),
    _write("POST", f"{_PROJECT}/import", bulk.import_issues, wire.Import, wire.ImportResult,
           needs="admin", max_bytes=wire.MAX_BULK_BYTES),
    _read(_OPERATION, bulk.get_outcome, wire.StoredOutcome),
    _write("POST", f"{_OPERATION}/cancel", bulk.cancel_key, None, wire.StoredOutcome,
           or_needs="delete", headers=()),

    *BOARD_ROUTES,
)
# fmt: on
