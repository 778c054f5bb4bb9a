"""Telling the kernel that what it remembers is out of date. Layouts are from <linux/fuse.h>."""

import fcntl
import logging
import os
import struct
import sys
from contextlib import suppress
from subprocess import PIPE

import trio

from fusefs.linux import notifier

log = logging.getLogger(__name__)

_PATIENCE_SECONDS = 0.3
_RESTART_SECONDS = 1.0
_INVALIDATE_INODE, _INVALIDATE_ENTRY = 2, 3
_CLONE = 0x8004E500


def message(code: int, serial: int, body: bytes) -> bytes:
    """An answer to the request `serial` or, if that is 0, a notice."""
    return struct.pack("=IiQ", 16 + len(body), code, serial) + body


def _clone(device: int) -> int:
    """A descriptor of its own, so that the calls that we have taken on fail when we die."""
    clone = os.open("/dev/fuse", os.O_RDWR | os.O_NONBLOCK)
    try:
        fcntl.ioctl(clone, _CLONE, struct.pack("=I", device))
    except OSError:
        os.dup2(device, clone, inheritable=False)
    return clone


class KernelCaches:
    def __init__(self) -> None:
        self.device: int | None = None  # While mounted.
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
        if self.device is not None:
            with suppress(OSError):  # The kernel has just forgotten it.
                body = struct.pack("=Qqq", node, -1, 0)
                os.write(self.device, message(_INVALIDATE_INODE, 0, body))

    async def dropped(self) -> None:
        if not self._idle.is_set():
            with trio.move_on_after(_PATIENCE_SECONDS):
                await self._idle.wait()

    async def run(self) -> None:
        while self.device is not None:
            process = await self._start_notifier(self.device)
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

    async def _start_notifier(self, device: int) -> trio.Process:
        clone = _clone(device)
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
                notices = (_name_notice(folder, name.encode()).hex() for folder, name in batch)
                await stream.send_all(f"{' '.join(notices)}\n".encode())
                if not await stream.receive_some(1):
                    raise trio.BrokenResourceError
            except trio.BrokenResourceError:
                self._names |= batch
                raise


def _name_notice(folder: int, name: bytes) -> bytes:
    return message(_INVALIDATE_ENTRY, 0, struct.pack("=QI4x", folder, len(name)) + name + b"\0")
