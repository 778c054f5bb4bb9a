"""Choosing how long a poll of the change log waits. Each poll adds a row to the audit log."""

from collections.abc import Awaitable, Callable
from typing import TypeVar

from reposix import runtime
from reposix.errors import TrackerError

T = TypeVar("T")

# The first is within the 300 s that every release of the server allows. The others are for proxies
# that cut an idle request after 60 s or after 30 s.
_WAITS = (280.0, 50.0, 25.0)
_TRY_LONGEST_AGAIN_SECONDS = 24 * 3600


class LongPolls:
    """Runs polls with the longest wait that the way to the server allows."""

    def __init__(self) -> None:
        self._longest = _WAITS[0]
        self._shortened_at = 0.0

    async def run(self, poll: Callable[[float], Awaitable[T]], wait: float) -> T:
        """Call `poll` with a wait of at most `wait` seconds.

        If a poll fails after a long silence although the server then answers at once, a proxy has
        cut it. That is no error, and later polls wait for less.
        """
        began = runtime.current_time()
        if began - self._shortened_at > _TRY_LONGEST_AGAIN_SECONDS:
            self._longest = _WAITS[0]
        wait = min(wait, self._longest)
        try:
            return await poll(wait)
        except TrackerError:
            shorter = next((seconds for seconds in _WAITS if seconds < wait), None)
            if shorter is None or runtime.current_time() - began < _WAITS[-1]:
                raise
        answer = await poll(0)
        self._longest, self._shortened_at = shorter, runtime.current_time()
        return answer
