"""A token bucket for each caller."""

import math
import time
from collections import OrderedDict
from collections.abc import Callable

from sim.errors import ApiError

MAX_BUCKETS = 10_000


class RateLimiter:
    """Limits each caller's requests a second, with a token bucket for each."""

    def __init__(self, rate: int, clock: Callable[[], float] = time.monotonic) -> None:
        """`rate` is both the requests a second and the burst. 0 is no limit."""
        self.rate = rate
        self._clock = clock
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def take(self, caller: str) -> None:
        """Spend one of the caller's tokens, or refuse."""
        if not self.rate:
            return
        now = self._clock()
        tokens, then = self._buckets.pop(caller, (self.rate, now))
        tokens = min(self.rate, tokens + (now - then) * self.rate)
        self._buckets[caller] = (tokens - 1 if tokens >= 1 else tokens, now)
        if len(self._buckets) > MAX_BUCKETS:
            self._buckets.popitem(last=False)  # The longest idle, and so the likeliest to be full.
        if tokens < 1:
            seconds = math.ceil((1 - tokens) / self.rate)
            error = ApiError(
                429,
                "rate_limited",
                f"over the limit of {self.rate} requests a second",
                next_step=f"wait {seconds} s and send it again",
            )
            error.headers["Retry-After"] = str(seconds)
            raise error
