"""The board's part of the table of routes."""

from typing import Any

from sim.api.context import Handler, Route
from sim.api.handlers.sync import EVENT_STREAM
from sim.api.schemas import WriteQuery
from sim.board import assets, live, pages, queries, sign_in
from sim.board.rendering import HTML, error_page

_BOARD = "/board/{slug}"
_ISSUE = f"{_BOARD}/issues/{{id}}"


def _route(method: str, path: str, handler: Handler, **rest: Any) -> Route:
    options: dict[str, Any] = {"needs": "read", "content_type": HTML, **rest}
    return Route(method, path, handler, error_page=error_page, **options)


BOARD_ROUTES = (
    _route("GET", "/", pages.show_projects),
    _route("GET", "/live", live.follow_projects, content_type=EVENT_STREAM),
    _route("GET", _BOARD, pages.show_columns, query=queries.BoardQuery),
    _route("GET", f"{_BOARD}/live", live.follow_project, content_type=EVENT_STREAM),
    _route("GET", f"{_BOARD}/activity", pages.show_activity, query=queries.ActivityQuery),
    _route("GET", f"{_BOARD}/deleted", pages.show_deleted, query=queries.PageQuery),
    _route("GET", _ISSUE, pages.show_issue, query=queries.IssueQuery),
    _route("POST", f"{_ISSUE}/restore", pages.restore, needs="write", query=WriteQuery, status=303),
    _route("GET", "/sign-in", sign_in.go_home, status=303),
    _route("POST", "/sign-in", sign_in.sign_in, needs=None, status=303),
    _route("POST", "/sign-out", sign_in.sign_out, needs=None, status=303),
    *(_route("GET", path, assets.send_asset, needs=None) for path in assets.PATHS),
)
