"""A small process that makes the kernel forget names: `python notifier.py DESCRIPTOR`.

Such a notice waits, unkillably, for the folder's lock, whose holder may be waiting for the mount.
A mount killed with a thread in that wait could never end, and all who use it would hang. This
process outlives the mount just long enough to fail their calls.

Each line of input is a batch of notices in hexadecimal, and is answered with one byte.
"""

import os
import queue
import select
import struct
import sys
import threading
from contextlib import suppress
from errno import ENOTCONN

_MOST_REQUEST_BYTES = 2 * 1024 * 1024


def _notify(device: int, batches: "queue.SimpleQueue[bytes]") -> None:
    while batch := batches.get():
        for notice in batch.split():
            with suppress(OSError):  # The kernel has forgotten the name already.
                os.write(device, bytes.fromhex(notice.decode()))
        with suppress(OSError):
            os.write(sys.stdout.fileno(), b"!")


def _fail_one_call(device: int) -> None:
    if select.select([device], [], [], 0.01)[0]:
        with suppress(OSError):
            serial = os.read(device, _MOST_REQUEST_BYTES)[8:16]
            os.write(device, struct.pack("=Ii", 16, -ENOTCONN) + serial)


def main(device: int) -> None:
    batches: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    worker = threading.Thread(target=_notify, args=(device, batches))
    worker.start()
    for batch in sys.stdin.buffer:
        if batch.endswith(b"\n"):
            batches.put(batch)
    batches.put(b"")
    worker.join(0.05)
    while worker.is_alive():
        _fail_one_call(device)


if __name__ == "__main__":
    main(int(sys.argv[1]))
