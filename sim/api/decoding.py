"""From a request's bytes to the types that its route declares."""

import re
from collections.abc import Iterable
from functools import cache
from typing import Any, get_type_hints

import msgspec

from reposix.terminal import printable
from reposix.wire import Batch, Import
from sim.api.context import Call, Route, storable_text
from sim.api.responses import JSON
from sim.api.schemas import IssueFields
from sim.errors import ApiError, invalid, too_large
from sim.rules.plan import raise_problems

MERGE_PATCH = "application/merge-patch+json"

_DRY_RUN = re.compile(r"\W*dry", re.IGNORECASE)
_ITEM = re.compile(r"at `\$\.(?:operations|issues)\[([0-9]+)\]")


def decode(call: Call, route: Route) -> None:
    if len(call.data) > route.max_bytes:
        limit = f"{route.max_bytes >> 20} MiB"
        raise too_large(f"the request's body is over the limit of {limit}", "send less at a time")
    if route.query:
        call.query = _query(call, route.query)
    if route.body:
        _check_media_type(call, route)
        call.body = _body(call.data, route.body)


def media_types(route: Route) -> tuple[str, ...]:
    return (JSON, MERGE_PATCH) if route.method == "PATCH" else (JSON,)


def _check_media_type(call: Call, route: Route) -> None:
    given = call.headers.get("content-type", "").partition(";")[0].strip().lower()
    if given not in media_types(route):
        message = f"the body's Content-Type is {printable(given, 80) or 'missing'}"
        step = f"send the header Content-Type: {JSON}"
        raise ApiError(415, "invalid_body", message, next_step=step)


def _query(call: Call, shape: type) -> Any:
    if not call.request.query_string:
        return shape()
    lists = _list_fields(shape)
    try:
        given = {
            name: [storable_text(value) for value in values]
            if name in lists
            else storable_text(values[-1])
            for name, values in call.request.args.lists()
        }
        _check_spelling(given)
        return msgspec.convert(given, shape, strict=False)
    except (msgspec.ValidationError, UnicodeError) as error:
        step = "GET /openapi.json lists the parameters and their values"
        raise invalid(f"bad query: {printable(str(error), 200)}", next_step=step) from error


def _check_spelling(names: Iterable[str]) -> None:
    """Unknown parameters are ignored, but ignoring this one would make a write that was a trial."""
    for name in names:
        if name != "dry_run" and _DRY_RUN.match(name):
            message = f'unknown parameter "{printable(name, 40)}"; nothing was changed'
            raise invalid(message, next_step="write it as dry_run=true")


@cache
def _list_fields(shape: type) -> set[str]:
    hints = get_type_hints(shape).items()
    return {name for name, hint in hints if getattr(hint, "__origin__", None) is list}


def _body(data: bytes, shape: type) -> Any:
    try:
        # An issue's fields are open-ended, and the rules check them.
        return msgspec.json.decode(data, type=dict if shape is IssueFields else shape)
    except RecursionError:
        cause = "the body is nested too deeply"
    except UnicodeError:
        cause = "the body is not UTF-8"
    except msgspec.ValidationError as error:
        cause = f"the body has the wrong shape: {printable(str(error), 300)}"
    except msgspec.DecodeError as error:
        cause = f"the body is not valid JSON: {error}"
    error = invalid(cause, next_step="correct the body; GET /openapi.json describes it")
    if shape in (Batch, Import):
        item = _ITEM.search(cause)
        raise_problems([(int(item[1]) if item else None, error)])
    raise error
