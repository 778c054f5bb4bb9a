"""Running the same async code on trio, or with no event loop at all.

Importing trio takes longer than all the work of a fetch with nothing new. A command that does one
thing at a time therefore calls `run_blocking` in place of `trio.run`. Each `await` below it then
simply blocks until it is done. Code that must run both ways waits only through this module and
`reposix.trackers.transport`, and never imports trio.
"""

import signal
import time
from collections.abc import Callable, Coroutine, Iterator
from contextlib import AbstractAsyncContextManager, contextmanager, nullcontext
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

T = TypeVar("T")

_is_blocking = ContextVar("is_blocking", default=False)


class TooSlow(Exception):
    """The time that `fail_after` allowed has passed."""


def run_blocking(coroutine: Coroutine[Any, Any, T]) -> T:
    """Run a coroutine to its end with no event loop. Call this on the main thread."""
    context = copy_context()
    context.run(_is_blocking.set, True)
    try:
        context.run(coroutine.send, None)
    except StopIteration as end:
        result: T = end.value
        return result
    context.run(coroutine.close)
    raise RuntimeError("a coroutine under run_blocking waited for an event loop")


def is_blocking() -> bool:
    """Whether the caller runs under `run_blocking`, and not on trio."""
    return _is_blocking.get()


def current_time() -> float:
    """Seconds on a clock that never goes back. On trio it is trio's, which tests can replace."""
    if is_blocking():
        return time.monotonic()
    import trio

    return trio.current_time()


async def sleep(seconds: float) -> None:
    if is_blocking():
        time.sleep(seconds)  # noqa: ASYNC251 (there is no other task to hold up)
    else:
        import trio

        await trio.sleep(seconds)


async def call_slow(function: Callable[[], T]) -> T:
    """Call a function that blocks. On trio it gets a thread, which a cancellation leaves behind."""
    if is_blocking():
        return function()
    import trio

    return await trio.to_thread.run_sync(function, abandon_on_cancel=True)


def new_lock() -> AbstractAsyncContextManager[None]:
    """A lock between tasks. Under `run_blocking` there is one task, so the lock does nothing."""
    if is_blocking():
        return nullcontext()
    import trio

    return trio.Lock()


@contextmanager
def fail_after(seconds: float) -> Iterator[None]:
    """Raise `TooSlow` if the block takes longer than that. Such blocks cannot be nested."""
    if is_blocking():
        with _alarm_after(seconds):
            yield
        return
    import trio

    with trio.move_on_after(seconds) as scope:
        yield
    if scope.cancelled_caught:
        raise TooSlow


@contextmanager
def _alarm_after(seconds: float) -> Iterator[None]:
    """Interrupt the block with a signal, as Ctrl-C would, since nothing else ends a system call."""

    def give_up(*_: object) -> None:
        raise TooSlow

    handler = signal.signal(signal.SIGALRM, give_up)
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
