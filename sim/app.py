"""What every request passes through: access, rate limit, decoding, its handler, the audit log."""

import logging
import re
import secrets
from collections.abc import AsyncIterator
from typing import Any

import trio
from quart import Request, Response
from quart.wrappers.response import ResponseBody
from quart_trio import QuartTrio
from werkzeug.exceptions import HTTPException, MethodNotAllowed
from werkzeug.routing import BaseConverter, Map, Rule

from reposix.terminal import one_of, printable
from sim.api.access import admit
from sim.api.context import MAX_AGENT, Call, Handler, Route, ServerState, audit_row, storable_text
from sim.api.decoding import decode
from sim.api.request_body import BodyReader, too_slow
from sim.api.responses import Reply, SpooledArray, error_reply
from sim.errors import ApiError, invalid, not_found
from sim.store.tokens import ANONYMOUS

# A read waits this many seconds for its audit row. Behind a long write, the row follows later.
_AUDIT_PATIENCE = 2
_CALLER_LEFT = 499
_REQUEST_ID = re.compile(r"[\w.:-]{1,128}", re.ASCII)
_ORIGIN = re.compile(r"^https?://[^/]*/?")
_CONVERTERS = {"slug": "slug", "id": "number", "cid": "number", "key": "key"}

_logger = logging.getLogger(__name__)


class _Slug(BaseConverter):
    regex = r"[A-Za-z0-9._-]{1,64}"


class _Key(BaseConverter):
    regex = r".+?"  # Unlike Werkzeug's `path`, it may start with a slash.
    part_isolating = False


class _Number(BaseConverter):
    regex = r"0*[1-9][0-9]{0,10}"

    def to_python(self, value: str) -> int:
        return int(value.lstrip("0"))


class App(QuartTrio):
    """Handlers are given their `Call`, so Quart's contexts and hooks, which cost more than a
    whole read does, are not set up."""

    def __init__(self, service: ServerState) -> None:
        super().__init__("sim", static_folder=None)
        self.config.update(MAX_CONTENT_LENGTH=None, RESPONSE_TIMEOUT=None)
        self._service = service
        rules = [
            Rule(_pattern(route.path), methods=[route.method], endpoint=place)
            for place, route in enumerate(service.routes)
        ]
        converters = {"slug": _Slug, "number": _Number, "key": _Key}
        self._router = Map(rules, converters=converters, merge_slashes=False).bind("")

    async def asgi_app(self, scope: Any, receive: Any, send: Any) -> None:
        if not scope.get("path", "/").startswith("/"):
            # Quart would take it for a whole URL, and fail on one that is malformed.
            scope["path"] = "/" + _ORIGIN.sub("", scope["path"])
        scope["intake"] = reader = BodyReader(receive)
        await super().asgi_app(scope, reader.receive, send)

    async def handle_request(self, request: Request) -> Response:
        return await self._respond(request, self._answer)

    async def handle_websocket(self, websocket: Any) -> Response:
        response = await self._respond(websocket, _no_websockets)
        response.headers["Connection"] = "close"  # Hypercorn takes no further request on it.
        return response

    async def refuse_unreadable(self, status: int, *, audited: bool) -> Reply:
        """The answer to what is not HTTP, and so has no method, path or caller."""
        if status == 431:
            message = "the request's URL and headers are too long"
            error = ApiError(431, "payload_too_large", message, next_step="shorten them")
        else:
            step = "percent-encode the URL's spaces and non-ASCII text, and check the headers"
            error = invalid("the request is not valid HTTP", next_step=step)
        reply = error_reply(error)
        reply.headers["X-Request-Id"] = secrets.token_hex(8)
        if not audited:
            row = audit_row(ANONYMOUS, "", "", "", reply)
            with trio.move_on_after(_AUDIT_PATIENCE):
                await self._service.database.queue_audit_row(row).wait()
        return reply

    async def _respond(self, request: Request, answer: Handler) -> Response:
        headers = {
            name.decode("latin-1").lower(): value.decode(errors="replace")
            for name, value in request.scope["headers"]
        }
        claimed = "" if self._service.tokens.required else headers.get("x-reposix-agent", "")
        call = Call(self._service, request, headers, storable_text(claimed, MAX_AGENT) or ANONYMOUS)
        request_id = headers.get("x-request-id", "")
        if not _REQUEST_ID.fullmatch(request_id):
            request_id = secrets.token_hex(8)
        reply = Reply(status=_CALLER_LEFT)
        try:
            reply = await answer(call)
        except ApiError as error:
            reply = call.refused(error)
        except Exception:
            _logger.exception("request %s failed", request_id)
            message = f"the server failed; its log has the cause under request {request_id}"
            reply = call.refused(ApiError(500, "internal", message))
        finally:
            request.scope["intake"].close()  # type: ignore[typeddict-item]
            recorded = (
                None if call.audited else call.database.queue_audit_row(call.audit_row(reply))
            )
        if recorded is not None:
            with trio.move_on_after(_AUDIT_PATIENCE):
                await recorded.wait()
        return _response(reply, request, request_id)

    async def _answer(self, call: Call) -> Reply:
        reader: BodyReader = call.request.scope["intake"]  # type: ignore[typeddict-item]
        try:
            route = await self._admit(call)
        except ApiError:
            await reader.read(call, 0)
            raise
        if not await reader.read(call, route.max_bytes):
            raise too_slow()
        decode(call, route)
        if route.check:
            route.check(call)
        return await route.handler(call)

    async def _admit(self, call: Call) -> Route:
        try:
            place, path = self._router.match(call.request.path, call.request.method)
        except HTTPException as error:
            await admit(call, None)
            raise _no_route(call, error) from None
        route: Route = self._service.routes[place]
        call.route = route
        call.path.update(path)
        await admit(call, route)
        return route


def _pattern(path: str) -> str:
    return re.sub(r"{(\w+)}", lambda name: f"<{_CONVERTERS[name[1]]}:{name[1]}>", path)


async def _no_websockets(call: Call) -> Reply:
    await admit(call, None)
    raise not_found("there are no WebSockets here", next_step="follow /projects/SLUG/events")


def _no_route(call: Call, error: HTTPException) -> ApiError:
    path = printable(call.request.path, 200)
    if not isinstance(error, MethodNotAllowed):
        return not_found(f"there is nothing at {path}", next_step="GET /openapi.json lists routes")
    methods = sorted(error.valid_methods or ())
    message = f"{path} does not take {printable(call.request.method, 32)}"
    error = ApiError(405, "method_not_allowed", message, next_step=f"use {one_of(methods)}")
    error.headers["Allow"] = ", ".join(methods)
    return error


class _Chunks(ResponseBody):
    """Unlike Quart's own wrapper, this needs no async generator, which trio must finalize."""

    def __init__(self, chunks: AsyncIterator[bytes]) -> None:
        self._chunks = chunks

    async def __aenter__(self) -> Any:
        return self._chunks

    async def __aexit__(self, *_: object) -> None:
        pass


def _response(reply: Reply, request: Request, request_id: str) -> Response:
    headers = reply.headers | {"X-Request-Id": request_id, "X-Content-Type-Options": "nosniff"}
    body = reply.body
    if isinstance(body, SpooledArray):
        headers["Content-Length"] = str(body.size)
    elif request.method == "HEAD" and not isinstance(body, bytes):
        body = b""  # An endless stream would keep the connection from its next request.
    content = body if isinstance(body, bytes) else _Chunks(body)
    response = Response(content, reply.status, headers, content_type=reply.content_type)
    if reply.status in (204, 304):
        del response.headers["Content-Type"], response.headers["Content-Length"]
    return response
