"""`/openapi.json`, made from the table of routes and the types that it names."""

import re
from functools import cache
from typing import Any

import msgspec

from reposix import __version__, wire
from reposix.issue import MAX_ID
from sim.api.context import Route
from sim.api.decoding import media_types
from sim.api.responses import JSON
from sim.api.schemas import KEY, SLUG

_REFERENCE = "#/components/schemas/{name}"

_ID = {"type": "integer", "minimum": 1, "maximum": MAX_ID, "examples": [1]}
_KEY = {"type": "string", "pattern": f"^{KEY}$"}
_PARAMETERS = {
    "slug": {"type": "string", "pattern": f"^{SLUG}$", "examples": ["demo"]},
    "id": _ID,
    "cid": _ID,
    "key": _KEY,
    "Idempotency-Key": _KEY,
    "If-Match": {"type": "string", "pattern": r'^(\*|"[0-9]{1,18}")$'},
    "If-None-Match": {"type": "string"},
    "Last-Event-ID": {"type": "string"},
    "X-Reposix-Agent": {"type": "string"},
}
_REFUSALS = {
    400: "`invalid_body` or `cycle_detected`",
    401: "`unauthenticated`",
    403: "`forbidden`",
    404: "`not_found`",
    410: "`unknown_cursor`",
    413: "`payload_too_large`",
    429: "`rate_limited`",
    503: "`unavailable`",
}
_WRITE_REFUSALS = {
    408: "`request_timeout`",
    409: "`version_mismatch`, `in_use`, or another conflict with what is stored",
    415: "`invalid_body`",
    422: "`illegal_transition` or `idempotency_mismatch`",
}


@cache
def document(routes: tuple[Route, ...]) -> bytes:
    routes = tuple(route for route in routes if not route.error_page)
    shapes = [wire.ErrorBody, wire.Frontmatter, wire.StaleOperation, wire.RefusedOperation]
    shapes += [shape for route in routes for shape in (route.body, route.answer) if shape]
    found, components = msgspec.json.schema_components(shapes, ref_template=_REFERENCE)
    schemas = dict(zip(shapes, found, strict=True))
    components["WireIssue"]["properties"]["frontmatter"] = schemas[wire.Frontmatter]
    paths: dict[str, dict[str, Any]] = {}
    for route in routes:
        paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, schemas)
    return msgspec.json.encode(
        {
            "openapi": "3.1.0",
            "info": {"title": "reposix", "version": __version__},
            "paths": paths,
            "components": {
                "schemas": components,
                "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
            },
        }
    )


def _operation(route: Route, schemas: dict[Any, Any]) -> dict[str, Any]:
    operation = {
        "operationId": route.handler.__name__,
        "summary": route.handler.__doc__,
        "parameters": _parameters(route),
        "responses": _responses(route, schemas),
    }
    if route.needs:
        operation["security"] = [{}, {"token": [route.needs]}]  # A store may have no tokens.
    if route.body:
        content = {kind: {"schema": schemas[route.body]} for kind in media_types(route)}
        operation["requestBody"] = {"required": True, "content": content}
    return operation


def _parameters(route: Route) -> list[dict[str, Any]]:
    parameters: list[dict[str, Any]] = [
        {"name": name, "in": "path", "required": True, "schema": _PARAMETERS[name]}
        for name in re.findall(r"{(\w+)}", route.path)
    ]
    for name in (*route.headers, "X-Reposix-Agent"):
        parameters.append({"name": name, "in": "header", "schema": _PARAMETERS[name]})
    if route.query:
        _, components = msgspec.json.schema_components([route.query])
        for name, schema in components[route.query.__name__]["properties"].items():
            # An optional parameter is left out; it is never null.
            parameters.append(
                {"name": name, "in": "query", "schema": schema.get("anyOf", [schema])[0]}
            )
    return parameters


def _responses(route: Route, schemas: dict[Any, Any]) -> dict[str, Any]:
    success: dict[str, Any] = {"description": "Success"}
    if route.status != 204:
        schema = schemas.get(route.answer, {"type": "string"})
        success["content"] = {route.content_type.partition(";")[0]: {"schema": schema}}
    responses = {route.status: success}
    if "If-None-Match" in route.headers:
        responses[304] = {"description": "Not modified"}
    refusals = _REFUSALS if route.method == "GET" else _REFUSALS | _WRITE_REFUSALS
    for status, kinds in refusals.items():
        content = {JSON: {"schema": schemas[wire.ErrorBody]}}
        responses[status] = {"description": kinds, "content": content}
    return {str(status): responses[status] for status in sorted(responses)}
