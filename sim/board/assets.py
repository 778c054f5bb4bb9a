"""The files under `static/`. An address holds its file's digest, so browsers keep it for good."""

import hashlib
from functools import cache
from importlib.resources import files

from sim.api.context import Call
from sim.api.responses import Reply

_CSS, _SCRIPT = "text/css; charset=utf-8", "text/javascript; charset=utf-8"

PATHS = {
    "/static/base.css": _CSS,
    "/static/pages.css": _CSS,
    "/static/board.js": _SCRIPT,
    "/static/live.js": _SCRIPT,
    "/static/icon.svg": "image/svg+xml",
}


@cache
def _content(path: str) -> bytes:
    return files("sim.board").joinpath(path[1:]).read_bytes()


@cache
def address(name: str) -> str:
    path = f"/static/{name}"
    return f"{path}?v={hashlib.sha256(_content(path)).hexdigest()[:12]}"


async def send_asset(call: Call) -> Reply:
    path = call.request.path
    # While several instances are upgraded, one may be asked for another's version.
    current = call.target == address(path.removeprefix("/static/"))
    headers = {"Cache-Control": "public, max-age=31536000, immutable" if current else "no-cache"}
    return Reply(_content(path), headers=headers, content_type=PATHS[path])
