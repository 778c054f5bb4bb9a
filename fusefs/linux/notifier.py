"""A small process that makes the kernel forget names: `python notifier.py DESCRIPTOR`.

To forget a name, the kernel needs the folder's lock, and that wait cannot be interrupted. The
program that holds the lock may itself be waiting for the mount. If the mount were killed while one
of its own threads was in that wait, it could never exit, and every program that used it would hang.
That rules out `pyfuse3.invalidate_entry` and `invalidate_entry_async`. This process outlives a
killed mount just long enough to fail the waiting calls, which frees the lock.

Each line of input is a batch of notices in hexadecimal. One byte of output says that a batch is
done.
"""

import os
import queue
import select
import struct
import sys
import threading
from contextlib import suppress
from errno import ENOTCONN

_MAX_REQUEST_BYTES = 2 * 1024 * 1024


def _notify(device: int, batches: "queue.SimpleQueue[bytes]") -> None:
    while batch := batches.get():
        for notice in batch.split():
            with suppress(OSError):  # The kernel has forgotten the name already.
                os.write(device, bytes.fromhex(notice.decode()))
        with suppress(OSError):
            os.write(sys.stdout.fileno(), b"!")


def _fail_one_call(device: int) -> None:
    """Answer one request to the dead mount with an error, if a request is waiting."""
    if select.select([device], [], [], 0.01)[0]:
        with suppress(OSError):
            request_id = os.read(device, _MAX_REQUEST_BYTES)[8:16]
            os.write(device, struct.pack("=Ii", 16, -ENOTCONN) + request_id)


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
