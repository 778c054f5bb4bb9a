"""Signing in with a token, and out."""

from sim.api import access, cookie
from sim.api.context import Call
from sim.api.responses import Reply
from sim.board.rendering import destination, form_field, redirect


async def go_home(call: Call) -> Reply:
    """Only those who are signed in get this far; the rest are shown the form."""
    return redirect("/")


async def sign_in(call: Call) -> Reply:
    token = form_field(call, "token").strip()
    call.caller = None  # Whatever the old cookie said.
    await access.sign_in(call, token)
    access.check_capability(call, "read")
    reply = redirect(destination(call))
    if call.service.tokens.required:
        reply.headers["Set-Cookie"] = cookie.keeping(call, token)
    return reply


async def sign_out(call: Call) -> Reply:
    reply = redirect("/")
    reply.headers["Set-Cookie"] = cookie.keeping(call, None)
    return reply
