"""What every request passes through, as Quart hooks that apply to the whole app.

Before the view: the access checks, the rate limit, and reading and decoding the input. After it:
the audit log, the metrics, the access log and the common headers. An exception in any of these
becomes a JSON error.
"""

import logging
import re
import secrets
import time
from typing import Any

import trio
from quart import Blueprint, Response, current_app, g, request, websocket
from werkzeug.exceptions import HTTPException, MethodNotAllowed, NotFound

from reposix.terminal import one_of, printable
from sim.api import access, decoding, monitoring, request_body
from sim.api.audit import audit_row
from sim.api.context import (
    MAX_AGENT,
    header,
    path_prefix,
    request_or_websocket,
    server,
    storable_text,
)
from sim.api.endpoints import Endpoint, endpoint_of
from sim.api.responses import error_response
from sim.errors import ApiError, not_found
from sim.store.tokens import ANONYMOUS

# A read waits this many seconds for its audit row, and otherwise the row follows later.
_AUDIT_TIMEOUT = 2
_AUDIT_TIMEOUT_BEHIND_A_WRITE = 0.2
_CLIENT_CLOSED_REQUEST = 499
_NOT_A_GIT_SERVER = "this is a reposix server, so put reposix:: before the URL\n"
_REQUEST_ID = re.compile(r"[\w.:-]{1,128}", re.ASCII)

_logger = logging.getLogger(__name__)

blueprint = Blueprint("hooks", __name__)


@blueprint.before_app_websocket
@blueprint.before_app_request
async def start_request() -> None:
    """Give a value to everything in `g` that `sim.api.context` lists."""
    request_id = header("X-Request-Id") or ""
    g.request_id = request_id if _REQUEST_ID.fullmatch(request_id) else secrets.token_hex(8)
    claimed = None if server().tokens.required else header("X-Reposix-Agent")
    g.agent = storable_text(claimed or ANONYMOUS, MAX_AGENT)
    g.caller = g.query = g.body = None
    g.data, g.audited, g.started = b"", False, time.monotonic()


@blueprint.before_app_request
async def check_access_and_read_input() -> None:
    endpoint = _matched_endpoint()
    try:
        await access.authorize(endpoint)
    except ApiError:
        await request_body.discard(endpoint.kept_bytes if endpoint else 0)
        raise
    if endpoint is None:
        await request_body.discard()
        return  # Quart goes on to raise its 404 or 405.
    await request_body.read(endpoint.max_bytes, will_decode=endpoint.body is not None)
    if endpoint.query:
        g.query = decoding.decode_query(endpoint.query)
    if endpoint.body:
        g.body = await decoding.decode_body(endpoint.body)
    else:
        request.body.append(g.data)  # The view can still use `await request.get_data()`.
    access.authorize_input(endpoint)


@blueprint.before_app_websocket
async def check_handshake() -> None:
    endpoint = _matched_endpoint()
    await access.authorize(endpoint)
    if endpoint is None:
        raise not_found("there is no WebSocket here", next_step="use /projects/SLUG/tail")
    if endpoint.query:
        g.query = decoding.decode_query(endpoint.query)
    access.authorize_input(endpoint)


async def accept_websocket() -> None:
    """A view calls this to end the handshake. Until then, an error refuses the handshake."""
    await finish_response(Response(b"", 101))
    await websocket.accept({"X-Request-Id": g.request_id})


@blueprint.app_errorhandler(Exception)
async def send_json_error(error: Exception) -> Response:
    refusal = as_api_error(error)
    if refusal.status in (401, 404) and _is_from_plain_git():
        # Git prints only a plain text. After a 401, it would also erase the user's stored token.
        return Response(_NOT_A_GIT_SERVER, 400, content_type="text/plain; charset=utf-8")
    return error_response(refusal)


@blueprint.after_app_request
async def finish_response(response: Response) -> Response:
    """Wait for the request's audit row, and add the headers that every response has."""
    if (committed := _end_request(response)) is not None:
        with trio.move_on_after(_AUDIT_TIMEOUT_BEHIND_A_WRITE):
            await committed.wait()
        if not committed.is_set() and not server().running_writes:
            with trio.move_on_after(_AUDIT_TIMEOUT - _AUDIT_TIMEOUT_BEHIND_A_WRITE):
                await committed.wait()
    response.headers["X-Request-Id"] = g.request_id
    response.headers["X-Content-Type-Options"] = "nosniff"
    if (prefix := path_prefix()) and "Location" in response.headers:
        response.headers["Location"] = prefix + response.headers["Location"]  # Views give a path.
    if response.status_code in (204, 304):
        del response.headers["Content-Type"], response.headers["Content-Length"]
    return response


@blueprint.after_app_websocket
async def finish_handshake(response: Any) -> Any:
    if response is None:  # The handshake was accepted, and the WebSocket has ended.
        return None
    response.headers["Connection"] = "close"  # Hypercorn takes no further request on it.
    return await finish_response(response)


@blueprint.teardown_app_websocket
@blueprint.teardown_app_request
async def audit_abandoned_request(error: BaseException | None) -> None:
    """When a client leaves, Quart cancels its request and runs only the teardown hooks."""
    if g.started is not None:
        _end_request(Response(b"", _CLIENT_CLOSED_REQUEST))


def as_api_error(error: Exception) -> ApiError:
    """What the caller is told about an exception. An unexpected one is logged as well."""
    if isinstance(error, ApiError):
        return error
    path = printable(request_or_websocket().path, 200)
    if isinstance(error, NotFound):
        return not_found(f"there is nothing at {path}", next_step="GET /openapi.json lists routes")
    if isinstance(error, MethodNotAllowed):
        methods = sorted(error.valid_methods or ())
        message = f"{path} does not take {printable(request.method, 32)}"
        refused = ApiError(405, "method_not_allowed", message, next_step=f"use {one_of(methods)}")
        refused.headers["Allow"] = ", ".join(methods)
        return refused
    if isinstance(error, HTTPException) and error.code and error.code < 500:  # From `abort`.
        return ApiError(error.code, error.name.lower().replace(" ", "_"), str(error.description))
    _logger.error("request %s failed", g.request_id, exc_info=error)
    message = f"the server failed; its log has the cause under request {g.request_id}"
    return ApiError(500, "internal", message)


def _is_from_plain_git() -> bool:
    """Whether this is the first request of git's own HTTP protocol."""
    asked = request_or_websocket()
    return asked.path.endswith("/info/refs") and "service" in asked.args


def _matched_endpoint() -> Endpoint | None:
    """None if no route matches the request."""
    name = request_or_websocket().endpoint
    return None if name is None else endpoint_of(current_app.view_functions[name])


def _end_request(response: Response) -> trio.Event | None:
    """Stop reading, and queue the audit row if none is stored. Its commit sets the event."""
    request_body.close()
    monitoring.record_request(response.status_code)
    if g.audited:
        return None
    g.audited = True
    return server().database.queue_audit_row(audit_row(response))
