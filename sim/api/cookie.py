"""The cookie in which a browser keeps its token. Only the board's routes accept it.

It holds the token itself, so there is no session to store, share between instances or revoke.
"""

from werkzeug.http import dump_cookie, parse_cookie

from sim.api.context import Call

_MAX_AGE_SECONDS = 30 * 86400


def is_encrypted(call: Call) -> bool:
    """As the browser sees it. A proxy in front of the server may be what speaks TLS."""
    return (
        call.request.scheme == "https"
        or call.headers.get("x-forwarded-proto") == "https"
        or call.headers.get("origin", "").startswith("https:")
    )


def token_in(call: Call) -> str | None:
    # HTTP/2 may send each cookie in a header of its own.
    sent = [value for name, value in call.request.scope["headers"] if name.lower() == b"cookie"]
    return parse_cookie(b"; ".join(sent).decode("latin-1")).get(_name(call))


def keeping(call: Call, token: str | None) -> str:
    """The value of `Set-Cookie` that stores a token or, for None, drops it."""
    return dump_cookie(
        _name(call),
        token or "",
        max_age=_MAX_AGE_SECONDS if token else 0,
        httponly=True,
        samesite="Lax",  # Under Strict, a link from a chat would arrive signed out.
        secure=is_encrypted(call),
    )


def _name(call: Call) -> str:
    """Browsers do not keep cookies apart by port, and two servers must not replace each other's."""
    port = call.headers.get("host", "").rpartition(":")[2]
    return f"reposix_{port}" if port.isascii() and port.isdigit() else "reposix"
