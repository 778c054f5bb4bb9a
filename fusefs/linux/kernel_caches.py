"""Telling the kernel that the names and attributes that it has cached are out of date."""

import logging
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from subprocess import PIPE

import trio

from fusefs.linux import device, notifier

log = logging.getLogger(__name__)

_WAIT_SECONDS = 0.3
_RESTART_SECONDS = 1.0


class KernelCaches:
    """The `CacheInvalidator` of a real mount.

    Attributes are dropped at once, through `invalidate_inode`. Names are queued and passed in
    batches to a helper process; `notifier.py` says why.
    """

    def __init__(self, invalidate_inode: Callable[[int], None]) -> None:
        self._invalidate_inode = invalidate_inode
        self.descriptor: int | None = None  # Of /dev/fuse. It is None unless mounted.
        self._names: dict[tuple[int, str], None] = {}
        self._wake = trio.Event()
        self._idle = trio.Event()
        self._idle.set()

    def drop_name(self, folder: int, name: str) -> None:
        self._names[folder, name] = None
        self._wake.set()
        if self._idle.is_set():
            self._idle = trio.Event()

    def drop_attributes(self, node: int) -> None:
        if self.descriptor is not None:
            with suppress(OSError):  # The kernel may have forgotten the node already.
                self._invalidate_inode(node)

    async def dropped(self) -> None:
        if not self._idle.is_set():
            with trio.move_on_after(_WAIT_SECONDS):
                await self._idle.wait()

    async def run(self) -> None:
        """Pass queued names to the notifier, and start another notifier if that one ends."""
        while self.descriptor is not None:
            process = await self._start_notifier(self.descriptor)
            assert process.stdio is not None
            try:
                with suppress(trio.BrokenResourceError):
                    await self._pass_names(process.stdio)
            finally:
                with trio.move_on_after(_RESTART_SECONDS, shield=True):
                    await process.stdio.aclose()
                    await process.wait()
            log.warning("the process that refreshes the kernel's caches ended; starting another")
            await trio.sleep(_RESTART_SECONDS)

    async def _start_notifier(self, descriptor: int) -> trio.Process:
        clone = device.clone(descriptor)
        try:
            command = [sys.executable, "-I", "-S", notifier.__file__, str(clone)]
            return await trio.lowlevel.open_process(
                command, stdin=PIPE, stdout=PIPE, pass_fds=[clone], start_new_session=True
            )
        finally:
            os.close(clone)

    async def _pass_names(self, stream: trio.abc.Stream) -> None:
        while True:
            if not self._names:
                self._idle.set()
                self._wake = trio.Event()
                await self._wake.wait()
            batch, self._names = self._names, {}
            try:
                notices = (device.name_notice(folder, name.encode()) for folder, name in batch)
                await stream.send_all(f"{' '.join(map(bytes.hex, notices))}\n".encode())
                if not await stream.receive_some(1):
                    raise trio.BrokenResourceError
            except trio.BrokenResourceError:
                self._names |= batch
                raise
