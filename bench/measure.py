"""Timing work beside its baseline, and the rows that result."""

import contextlib
import itertools
import os
import re
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

Part = str | os.PathLike[str]
Work = Callable[[], float]  # Does the work once, and returns the seconds that count.

_serial = itertools.count(1)


class BenchError(Exception):
    pass


@dataclass(frozen=True)
class Row:
    work: str
    ours: float
    baseline: str
    theirs: float
    rule: Literal["at most", "faster by", "share"]
    target: float | None  # None for a comparison that is only reported.
    unit: Literal["s", "MB", "/s", "%"] = "s"

    @property
    def ratio(self) -> float:
        return self.theirs / self.ours if self.rule == "faster by" else self.ours / self.theirs

    @property
    def met(self) -> bool | None:
        if self.target is None:
            return None
        return self.ratio <= self.target if self.rule == "at most" else self.ratio >= self.target


def memory_row(work: str, megabytes: float) -> Row:
    return Row(work, megabytes, "the limit", 300, "at most", 1, "MB")


def fresh(prefix: str) -> str:
    """A name not used before, so that each edit is a change and each folder is new."""
    return f"{prefix}-{next(_serial)}"


def run(*command: Part, cwd: Path | None = None) -> str:
    done = subprocess.run(command, cwd=cwd, capture_output=True, stdin=subprocess.DEVNULL)
    if done.returncode:
        said = (done.stderr or done.stdout).decode(errors="replace")[-2000:]
        raise BenchError(f"`{' '.join(map(str, command))[:200]}` failed:\n{said}")
    return done.stdout.decode(errors="replace")


def timed(*command: Part, cwd: Path | None = None, expect: str = "", lines: int = 0) -> float:
    """The output must have `expect` and so many `lines`, so that doing nothing cannot pass."""
    start = time.perf_counter()
    output = run(*command, cwd=cwd)
    seconds = time.perf_counter() - start
    if expect not in output:
        raise BenchError(f"`{' '.join(map(str, command))}` did not print {expect!r}")
    if lines and len(output.splitlines()) != lines:
        raise BenchError(f"`{' '.join(map(str, command))}` did not print {lines} lines")
    return seconds


def medians(repeat: int, *works: Work, warm: bool = True) -> list[float]:
    """The works take turns, so that a slow spell of the machine hits all alike."""
    rounds = [[work() for work in works] for _ in range(repeat + warm)]
    return [statistics.median(times) for times in zip(*rounds[warm:], strict=True)]


def percentile(values: Sequence[float], percent: int) -> float:
    return sorted(values)[min(len(values) - 1, len(values) * percent // 100)]


def peak_megabytes(pid: int) -> float:
    with contextlib.suppress(OSError):
        if found := re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text()):
            return int(found[1]) * 1024 / 1e6
    return 0  # It has ended.


def _descendants(pid: int) -> Iterator[int]:
    with contextlib.suppress(OSError):
        for task in Path(f"/proc/{pid}/task").iterdir():
            for child in map(int, (task / "children").read_text().split()):
                yield child
                yield from _descendants(child)


def peak_with_children(pid: int) -> float:
    return sum(map(peak_megabytes, (pid, *_descendants(pid))))


def peak_below(*command: Part) -> float:
    """The peak memory of the largest process that `command` starts, sampled every 10 ms."""
    peak = 0.0
    with subprocess.Popen(command, stdin=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max([peak, *map(peak_megabytes, _descendants(process.pid))])
            time.sleep(0.01)
    if process.returncode or not peak:
        raise BenchError(f"cannot measure the memory of `{' '.join(map(str, command))}`")
    return peak
