"""The servers and file systems that the benchmark starts, and stops again."""

import os
import re
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.measure import BenchError, Part

_PATIENCE = 600


def _wait_for(is_ready: Callable[[], object], process: subprocess.Popen[bytes], log: Path) -> None:
    deadline = time.monotonic() + _PATIENCE
    while not is_ready():
        if process.poll() is not None or time.monotonic() > deadline:
            raise BenchError(f"{process.args!r} did not start:\n{log.read_text()[-2000:]}")
        time.sleep(0.002)


class Server:
    """`command` takes `--bind`, and prints its URL once it listens. A restart keeps the port."""

    def __init__(self, log: Path, *command: Part) -> None:
        self._log = log
        self._command = command
        self.port = 0
        self.start()

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def start(self) -> None:
        with self._log.open("wb") as log:
            bind = ("--bind", f"127.0.0.1:{self.port}")
            self.process = subprocess.Popen([*self._command, *bind], stdout=log, stderr=log)
        try:
            _wait_for(self._read_port, self.process, self._log)
        except BaseException:
            self.stop()
            raise

    def _read_port(self) -> bool:
        if found := re.search(r"http://127\.0\.0\.1:(\d+)\D", self._log.read_text()):
            self.port = int(found[1])
        return found is not None

    def stop(self, how: signal.Signals = signal.SIGTERM) -> None:
        self.process.send_signal(how)
        self.process.wait()


@contextmanager
def mounted(folder: Path, *command: Part) -> Iterator[int]:
    """Runs `command FOLDER`, a file system that stays in the foreground, and yields its pid."""
    folder.mkdir(exist_ok=True)
    log = folder.with_suffix(".log")
    with log.open("wb") as output:
        process = subprocess.Popen([*command, folder], stdout=output, stderr=output)
    try:
        _wait_for(lambda: os.path.ismount(folder), process, log)
        yield process.pid
    finally:
        subprocess.run(["fusermount3", "-uz", folder], capture_output=True)
        process.terminate()
        process.wait()
