"""Who may call. A server with no tokens answers only programs on its own machine."""

import re
from functools import lru_cache
from ipaddress import ip_address

from reposix.terminal import printable
from sim.api.call import Call
from sim.refusal import Refusal

_AUTHORITY = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9.-]+))(?::[0-9]{1,5})?")


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.removesuffix(".") == "localhost"


def check_access(call: Call) -> None:
    """Keep web pages out: they can send requests to loopback, or have their name point there."""
    host = call.headers.get("host")
    if host is not None and not _names_this_machine(host):
        raise _forbidden(f'Host "{printable(host, 80)}" is not this machine')
    origin = call.headers.get("origin")
    if origin is not None and origin.lower() != f"{call.request.scheme}://{host}".lower():
        raise _forbidden(f'Origin "{printable(origin, 80)}" is not this server')


@lru_cache(maxsize=16)
def _names_this_machine(authority: str) -> bool:
    match = _AUTHORITY.fullmatch(authority.lower())
    return match is not None and is_loopback(match[1] or match[2])


def _forbidden(message: str) -> Refusal:
    step = "call this server as 127.0.0.1 or localhost, and not from another site's page"
    return Refusal(403, "forbidden", message, next_step=step)
