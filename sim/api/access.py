"""Who may call. A server with no tokens answers only programs on its own machine."""

import re
from contextlib import suppress
from functools import lru_cache
from ipaddress import IPv6Address, ip_address

import trio

from reposix import wire
from reposix.terminal import printable
from sim.api import cookie
from sim.api.context import Call, Route
from sim.api.token_cache import Unauthenticated
from sim.errors import ApiError
from sim.store.tokens import Capability

_AUTHORITY = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9.-]+))(?::[0-9]{1,5})?")
_OPEN_ROUTE_PATIENCE = 1  # Seconds. /healthz must answer while the store hangs.


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.removesuffix(".") == "localhost"


def token_text(call: Call) -> str | None:
    """The token that the request carries."""
    text = _bearer(call)
    return cookie.token_in(call) if text is None and call.on_board else text


def _bearer(call: Call) -> str | None:
    scheme, _, text = call.headers.get("authorization", "").strip().partition(" ")
    return text.strip() if scheme.lower() == "bearer" else None


async def admit(call: Call, route: Route | None) -> None:
    """Find out who calls, and refuse unless they may use `route`, which is None if unknown."""
    if route and not route.needs:
        with trio.move_on_after(_OPEN_ROUTE_PATIENCE), suppress(ApiError):
            await identify(call, token_text(call))
        _check_site(call)
        return
    await sign_in(call, token_text(call))
    _check_site(call)
    if route is None or route.needs is None or call.caller is None:
        return
    if "slug" in call.path:
        check_project(call, call.slug)
    if not (route.or_needs and call.caller.may(route.or_needs)):
        check_capability(call, route.needs)


async def identify(call: Call, text: str | None) -> None:
    """Set `call.caller`, and the name under which the call is audited."""
    try:
        call.caller = await call.service.tokens.caller(text)
    except Unauthenticated as error:
        call.agent = error.agent
        raise
    if call.caller:
        call.agent = call.caller.name


async def sign_in(call: Call, text: str | None) -> None:
    """`identify`, within the rate limit. Failures count against their address, not a token."""
    try:
        await identify(call, text)
    except Unauthenticated:
        call.service.address_limiter.take(_network(call))
        raise
    call.service.limiter.take(call.agent)


async def check_again(call: Call) -> None:
    """For a call that lasts: its token may have lapsed, or the store may have got its first."""
    await call.service.tokens.caller(token_text(call))


def may_see(call: Call, slug: str) -> bool:
    return call.caller is None or call.caller.covers(slug)


def check_project(call: Call, slug: str | None) -> None:
    """Says the same whether or not the project exists. None stands for the whole server."""
    if call.caller and call.caller.project not in (None, slug):
        message = f'the token "{call.agent}" is only for the project "{call.caller.project}"'
        wanted = f'for "{printable(slug, 80)}"' if slug else "made without --project"
        raise ApiError(403, "forbidden", message, next_step=f"use a token {wanted}")


def check_capability(call: Call, capability: Capability) -> None:
    if call.caller and not call.caller.may(capability):
        message = f'the token "{call.agent}" lacks the capability "{capability}"'
        step = f"use a token made with --can {','.join([*call.caller.can, capability])}"
        raise ApiError(403, "forbidden", message, needs=capability, next_step=step)


def check_operations(call: Call) -> None:
    """A batch needs the capability of each operation in it."""
    kinds = {type(operation) for operation in call.body.operations}
    deletions = kinds & {wire.Delete, wire.DeleteComment}
    if kinds != deletions:
        check_capability(call, "write")
    if deletions:
        check_capability(call, "delete")


def check_new_project(call: Call) -> None:
    check_project(call, call.body.slug)


def check_whole_server(call: Call) -> None:
    check_project(call, None)


def _check_site(call: Call) -> None:
    """Keep web pages out: they can send requests to loopback, or have their name point there."""
    host, required = call.headers.get("host"), call.service.tokens.required
    if not required and host is not None and not _names_this_machine(host):
        step = "call it as 127.0.0.1 or localhost; other names need `reposix token create`"
        message = f'Host "{printable(host, 80)}" is not this machine'
        raise ApiError(403, "forbidden", message, next_step=step)
    if (origin := call.headers.get("origin")) is None:
        # A browser names the page behind every form. With a cookie, nothing less is proof.
        by_cookie = required and call.on_board and _bearer(call) is None
        if by_cookie and call.request.method == "POST":
            step = "send it from this server's own page, and let no proxy drop that header"
            raise ApiError(403, "forbidden", "the form came with no Origin", next_step=step)
        return
    # A proxy in front of a shared server may be what speaks TLS.
    schemes = (call.request.scheme, "https") if required else (call.request.scheme,)
    if all(origin.lower() != f"{scheme}://{host}".lower() for scheme in schemes):
        step = "call this server directly, and not from another site's page"
        message = f'Origin "{printable(origin, 80)}" is not this server'
        raise ApiError(403, "forbidden", message, next_step=step)


@lru_cache(maxsize=16)
def _names_this_machine(authority: str) -> bool:
    match = _AUTHORITY.fullmatch(authority.lower())
    return match is not None and is_loopback(match[1] or match[2])


def _network(call: Call) -> str:
    client = call.request.scope.get("client")
    return network_of(client[0]) if client else ""


def network_of(address: str) -> str:
    """What one machine cannot cheaply change: its IPv4 address, or its IPv6 /64."""
    if ":" not in address:
        return address
    parsed = IPv6Address(address)
    return str(parsed.ipv4_mapped or parsed.packed[:8].hex())
