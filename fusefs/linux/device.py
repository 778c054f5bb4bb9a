"""pyfuse3's descriptor of /dev/fuse, which is no part of its public interface.

Two jobs need the descriptor: `notifier.py` prevents a hang with it, and `readonly_session.py` makes
reading fast. `tests/fusefs/linux/test_device.py` checks what they assume about pyfuse3. The layouts
of the messages are those of <linux/fuse.h>.
"""

import fcntl
import os
import struct
from contextlib import suppress

import pyfuse3

from reposix.errors import ReposixError

_NOTIFY_INVAL_INODE, _NOTIFY_INVAL_ENTRY = 2, 3
_FUSE_DEV_IOC_CLONE = 0x8004E500


def mount(operations: pyfuse3.Operations, mountpoint: str, options: set[str]) -> int:
    """Mount with `pyfuse3.init`, and return the descriptor that it opened."""
    before = _open_devices()
    pyfuse3.init(operations, mountpoint, options)
    opened = _open_devices() - before
    if len(opened) != 1:
        pyfuse3.close()
        raise ReposixError(
            f"cannot find the FUSE device of pyfuse3 {pyfuse3.__version__}; install reposix again "
            "with its `mount` extra, which names the versions that work"
        )
    return opened.pop()


def _open_devices() -> set[int]:
    found = set()
    for descriptor in os.listdir("/proc/self/fd"):
        with suppress(OSError):
            if os.readlink(f"/proc/self/fd/{descriptor}").endswith("/fuse"):
                found.add(int(descriptor))
    return found


def clone(device: int) -> int:
    """A second descriptor for the same mount, to be handed to another process.

    When a descriptor is closed for the last time, the kernel fails the requests that were read from
    it and not answered. A duplicate would put that off after a crash, so it is only the fallback.
    """
    second = os.open("/dev/fuse", os.O_RDWR | os.O_NONBLOCK)
    try:
        fcntl.ioctl(second, _FUSE_DEV_IOC_CLONE, struct.pack("=I", device))
    except OSError:
        os.dup2(device, second, inheritable=False)
    return second


def reply(request_id: int, error: int, body: bytes) -> bytes:
    """The message that answers a request. `error` is an errno, or 0 for success."""
    return _message(-error, request_id, body)


def name_notice(folder_id: int, name: bytes) -> bytes:
    """The message that makes the kernel forget which node a name leads to."""
    body = struct.pack("=QI4x", folder_id, len(name)) + name + b"\0"
    return _message(_NOTIFY_INVAL_ENTRY, 0, body)


def attributes_notice(node_id: int) -> bytes:
    """The message that makes the kernel forget a node's attributes, but not its data."""
    return _message(_NOTIFY_INVAL_INODE, 0, struct.pack("=Qqq", node_id, -1, 0))


def _message(code: int, request_id: int, body: bytes) -> bytes:
    return struct.pack("=IiQ", 16 + len(body), code, request_id) + body
