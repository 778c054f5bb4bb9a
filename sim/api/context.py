"""`Call`: one request, as its handler sees it, and `Route`: what a handler declares."""

import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlencode

from quart import Request

from reposix.issue import MAX_BYTES
from reposix.terminal import printable
from sim import times
from sim.api.rate_limit import RateLimiter
from sim.api.responses import JSON, Reply, error_reply
from sim.api.token_cache import TokenCache
from sim.errors import ApiError, invalid
from sim.rules.edits import ANY_VERSION
from sim.rules.plan import WriteMetadata
from sim.store.database import Database
from sim.store.tokens import Capability, Token, redact_tokens

AUDITED_CHARACTERS = 256
MAX_AGENT = 256
MAX_MESSAGE = 2000  # Each of a batch's log entries repeats it.

_VERSION_TAG = re.compile(r'(?:W/)?"([0-9]{1,18})"|([0-9]{1,18})')

Handler = Callable[["Call"], Awaitable[Reply]]


@dataclass(frozen=True, slots=True)
class Route:
    method: str
    path: str  # With parameters in braces, as OpenAPI writes them.
    handler: Handler
    needs: Capability | None  # None: open to all, and unlimited.
    answer: Any = None  # The type of a success's JSON.
    status: int = 200
    content_type: str = JSON
    query: Any = None
    body: Any = None
    max_bytes: int = MAX_BYTES
    headers: tuple[str, ...] = ()  # The request headers that it acts on.
    # Only the board's routes have this: it shows a refusal as a page. OpenAPI leaves them out.
    error_page: Callable[["Call", ApiError], Reply] | None = None
    or_needs: Capability | None = None  # This one does too.
    check: Callable[["Call"], None] | None = None  # Further rights, once the body is decoded.


@dataclass(slots=True)
class ServerState:
    """What all calls share."""

    database: Database
    limiter: RateLimiter
    routes: tuple[Route, ...]
    request_timeout: float  # Seconds.
    stopping: bool = False
    tokens: TokenCache = field(init=False)
    # For requests with no good token. Apart, so that they can neither drain nor evict a bucket.
    address_limiter: RateLimiter = field(init=False)

    def __post_init__(self) -> None:
        self.tokens = TokenCache(self.database)
        self.address_limiter = RateLimiter(self.limiter.rate)

    def stop(self) -> None:
        """End the long polls and streams."""
        self.stopping = True
        self.database.wake()


@dataclass(slots=True)
class Call:
    service: ServerState
    request: Request
    headers: dict[str, str]  # By lower-case name.
    agent: str  # The token's name; on a server with no tokens, what the caller says.
    caller: Token | None = None  # None on a server with no tokens, where all is allowed.
    route: Route | None = None
    path: dict[str, Any] = field(default_factory=dict)
    query: Any = None  # Of the route's `query` type.
    data: bytes = b""
    body: Any = None  # Of the route's `body` type.
    audited: bool = False

    @property
    def database(self) -> Database:
        return self.service.database

    @property
    def on_board(self) -> bool:
        return bool(self.route and self.route.error_page)

    @property
    def slug(self) -> str:
        return str(self.path["slug"])

    @property
    def target(self) -> str:
        """The path and query, as they were sent."""
        path = self.request.scope["raw_path"].decode("latin-1")
        query = self.request.query_string.decode("latin-1")
        return f"{path}?{query}" if query else path

    def writer(self, author: str | None = None, message: str | None = None) -> WriteMetadata:
        author = storable_text(author or "", MAX_AGENT).strip() or self.agent
        message = storable_text(message or "", MAX_MESSAGE) or None
        return WriteMetadata(
            self.agent, author, times.now(), message, verified=self.caller is not None
        )

    def base_version(self) -> int:
        """The version that `If-Match` names."""
        tag = self.headers.get("if-match", "*").strip()
        if tag == "*":
            return ANY_VERSION
        if match := _VERSION_TAG.fullmatch(tag):
            return int(match[1] or match[2])
        raise invalid(
            f"If-Match is {printable(tag, 40) or 'empty'}, which is not a version",
            next_step='send the version that you read, in quotes: If-Match: "2"',
        )

    def unless_held(self, version: object, make: Callable[[], Reply]) -> Reply:
        """What `make` gives, tagged with `version`; or 304 if the caller has that already."""
        tag = f'"{version}"'
        held = self.headers.get("if-none-match")
        fresh = held and {tag, "*"} & {t.strip().removeprefix("W/") for t in held.split(",")}
        reply = Reply(status=304) if fresh else make()
        reply.headers["ETag"] = tag
        return reply

    def link_to_next(self, reply: Reply, cursor: int | None) -> Reply:
        if cursor is not None:
            kept = [pair for pair in self.request.args.items(multi=True) if pair[0] != "cursor"]
            query = urlencode([*kept, ("cursor", cursor)])
            host = self.headers.get("host")
            origin = f"{self.request.scheme}://{host}" if host else ""
            reply.headers["Link"] = f'<{origin}{self.request.path}?{query}>; rel="next"'
        return reply

    def refused(self, error: ApiError) -> Reply:
        error_page = self.route.error_page if self.route else None
        return error_page(self, error) if error_page else error_reply(error)

    def audit_row(self, reply: Reply) -> dict[str, Any]:
        # The board's only body is the sign-in form, with whatever was pasted into it.
        start = (
            "" if self.on_board else self.data[: 4 * AUDITED_CHARACTERS].decode(errors="replace")
        )
        path = self.target.partition("?")[0]
        return audit_row(self.agent, self.request.method, path, start, reply)


def audit_row(agent: str, method: str, path: str, body: str, reply: Reply) -> dict[str, Any]:
    return {
        "ts": times.now(),
        "agent_id": redact_tokens(agent),
        "method": storable_text(redact_tokens(method), 32),
        "path": storable_text(redact_tokens(path), 2048),
        "status": reply.status,
        "request_body": storable_text(redact_tokens(body), AUDITED_CHARACTERS),
        "response_summary": reply.summary(),
    }


def storable_text(text: str, limit: int | None = None) -> str:
    """A caller's text as any database can hold it."""
    return text[:limit].replace("\0", "\ufffd")
