"""How long a call to a tracker waits, which depends on who is calling.

A first read is worth a minute of retries, while a program that saves a file wants its answer at
once. A caller says so with `with` around its calls, and that holds for its own task alone.
"""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import TypeVar

from msgspec import Struct

from reposix import runtime

T = TypeVar("T")

_WARN_AFTER_SECONDS = 3.0

log = logging.getLogger("reposix")


class RateLimit(Struct, frozen=True):
    """A time during which a tracker takes no requests, or none of one kind."""

    cause: str  # A clause such as "https://api.github.com limits requests".
    until: str  # When the limit ends, as an RFC 3339 UTC time on this machine's clock.

    def __str__(self) -> str:
        return f"{self.cause} until {self.until}"


# Is told of a limit and its length in seconds, before the wait. It may raise to refuse the wait.
LimitWatcher = Callable[[RateLimit, float], None]

_watcher: ContextVar[LimitWatcher | None] = ContextVar("watcher", default=None)
_is_first_read = ContextVar("is_first_read", default=False)


@contextmanager
def setting(variable: ContextVar[T], value: T) -> Iterator[None]:
    """Give a context variable a value until the block ends."""
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def watching_limits(watcher: LimitWatcher) -> Iterator[None]:
    """Tell `watcher` of each rate limit that a call in this block is about to wait out."""
    with setting(_watcher, watcher):
        yield


@contextmanager
def first_read(is_first: bool = True) -> Iterator[None]:
    """Mark the calls in this block as part of a first read, which outlasts a brief outage."""
    with setting(_is_first_read, is_first or in_first_read()):
        yield


def in_first_read() -> bool:
    return _is_first_read.get()


def time_after(seconds: float) -> str:
    """The time that many seconds from now, as a status shows it."""
    moment = datetime.fromtimestamp(math.ceil(time.time() + seconds), UTC)
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")


async def wait_out_limit(cause: str, seconds: float) -> None:
    """Sleep until a rate limit ends, and tell the user. Raises if the caller cannot wait."""
    if watcher := _watcher.get():
        watcher(RateLimit(cause, time_after(seconds)), seconds)
    if round(seconds) >= _WARN_AFTER_SECONDS:
        log.warning("%s; waiting %d s", cause, round(seconds))
    await runtime.sleep(seconds)
