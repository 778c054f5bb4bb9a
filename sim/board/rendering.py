"""From a template to a reply."""

import re
import shlex
from http import HTTPStatus
from typing import Any
from urllib.parse import parse_qsl

from jinja2 import Environment, PackageLoader, StrictUndefined

from sim.api import cookie
from sim.api.context import Call
from sim.api.responses import Reply
from sim.board import activity, assets, filters
from sim.errors import ApiError

HTML = "text/html; charset=utf-8"

_OWN_PAGE = re.compile(r"/board/[!-~]{1,4000}")
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "img-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",  # Under no-referrer, a form's Origin would be "null".
    "Cache-Control": "no-store",
    "X-DNS-Prefetch-Control": "off",
}

_templates = Environment(
    loader=PackageLoader("sim.board"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.globals.update(asset=assets.address, statuses=filters.STATUS_NAMES)
_templates.filters.update(
    ago=filters.ago,
    field_value=filters.field_value,
    hue=filters.hue,
    initials=filters.initials,
    name_of=activity.name_of,
    number=filters.number,
    quoted=shlex.quote,
    verb=filters.verb,
)


def page(call: Call, template: str, **values: Any) -> Reply:
    shared = {
        "origin": origin(call),
        "query": call.query,
        "caller": call.caller,
        "may_restore": call.caller is None or call.caller.may("write"),
        "project": None,
        "stamp": None,
    }
    text = _templates.get_template(f"{template}.html").render(shared | values)
    return Reply(text.encode(errors="replace"), headers=dict(_HEADERS), content_type=HTML)


def origin(call: Call) -> str:
    scheme = "https" if cookie.is_encrypted(call) else "http"
    return f"{scheme}://{call.headers.get('host', 'localhost')}"


def redirect(path: str) -> Reply:
    return Reply(status=303, headers=_HEADERS | {"Location": path}, content_type=HTML)


def form_field(call: Call, name: str) -> str:
    return dict(parse_qsl(call.data[:16384].decode(errors="replace"))).get(name, "")


def destination(call: Call) -> str:
    """Where to go after signing in: the page that was wanted, and never another site."""
    if call.request.path == "/sign-in":
        wanted = form_field(call, "next")
    else:
        wanted = call.target.removesuffix("/restore")
    return wanted if _OWN_PAGE.fullmatch(wanted) else "/"


def error_page(call: Call, error: ApiError) -> Reply:
    trying = (call.request.method, call.request.path) == ("POST", "/sign-in")
    if error.status == 401 or (trying and "needs" in error.details):
        problem = error.message if trying or cookie.token_in(call) else None
        reply = page(call, "sign_in", problem=problem, destination=destination(call), caller=None)
    else:
        step = error.details.get("next_step", "")
        reply = page(
            call,
            "error",
            message=error.message,
            heading=HTTPStatus(error.status).phrase.capitalize(),
            step="" if step.startswith("GET /") else step,  # Advice for the API's callers.
        )
    reply.status = error.status
    reply.headers |= error.headers
    return reply
