"""Telling the kernel that what it remembers is out of date."""

from collections.abc import Callable
from contextlib import suppress

import trio

_PATIENCE_SECONDS = 0.3


class KernelCaches:
    """Dropping a name waits for the folder's lock, whose holder may be waiting for us.

    So that is done in a thread, and never from a handler.
    """

    def __init__(
        self, drop_name: Callable[[int, bytes], None], drop_attributes: Callable[[int], None]
    ) -> None:
        self._drop_name = drop_name
        self._drop_attributes = drop_attributes
        self._names: dict[tuple[int, str], None] = {}
        self._wake = trio.Event()
        self._idle = trio.Event()
        self._idle.set()
        self._is_open = True

    def drop_name(self, folder: int, name: str) -> None:
        self._names[folder, name] = None
        self._wake.set()
        if self._idle.is_set():
            self._idle = trio.Event()

    def drop_attributes(self, node: int) -> None:
        if self._is_open:
            with suppress(OSError):  # The kernel has just forgotten it.
                self._drop_attributes(node)

    def close(self) -> None:
        self._is_open = False

    async def dropped(self) -> None:
        if not self._idle.is_set():
            with trio.move_on_after(_PATIENCE_SECONDS):
                await self._idle.wait()

    async def run(self) -> None:
        """Cancel this while the handlers still run, or its thread may never end."""
        while True:
            await self._wake.wait()
            self._wake = trio.Event()
            names, self._names = list(self._names), {}
            await trio.to_thread.run_sync(self._drop_all, names)
            if not self._names:
                self._idle.set()

    def _drop_all(self, names: list[tuple[int, str]]) -> None:
        for folder, name in names:
            with suppress(OSError):
                self._drop_name(folder, name.encode())
