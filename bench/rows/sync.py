"""`reposix sync`, once and with `--watch`."""

import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.measure import BenchError, Row, fresh, medians, peak_with_children, run, timed
from bench.rig import Rig
from bench.rows.git import sed_commit_push
from git_remote_reposix.sync.watching import FULL_SCAN_SECONDS

_FILE = "0002.md"
_PATIENCE_SECONDS = 120
_SETTLE_SECONDS = 0.3  # For the end of a watcher's round, after its commit.


@contextmanager
def _watcher(clone: Path) -> Iterator[subprocess.Popen[bytes]]:
    command = ("reposix", "sync", "--watch", clone)
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def _paused(*processes: subprocess.Popen[bytes]) -> Iterator[None]:
    """Keep the watchers from slowing down their own baseline."""
    for process in processes:
        process.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        for process in processes:
            process.send_signal(signal.SIGCONT)


def _wait_until(is_done: Callable[[], bool], pause: float) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not is_done():
        if time.monotonic() > deadline:
            raise BenchError("a watcher did not send or bring an edit")
        time.sleep(pause)


def _edit(clone: Path) -> str:
    """Give an issue a new assignee, and return that line of its file."""
    line = f"assignee: {fresh('watcher')}"
    run("sed", "-i", f"s/^assignee:.*/{line}/", _FILE, cwd=clone)
    return f"{line}\n"


def _has_fetched(clone: Path, line: str) -> bool:
    """Whether the line is in the tracker's own file, which only a fetch commits."""
    return line in run("git", "show", f"origin/main:{_FILE}", cwd=clone)


def _settle(line: str, *clones: Path) -> None:
    _wait_until(lambda: all(_has_fetched(clone, line) for clone in clones), 0.1)
    time.sleep(_SETTLE_SECONDS)


def edit(rig: Rig) -> Iterator[Row]:
    first, second, unwatched = (rig.clone(rig.sizes.usual) for _ in range(3))

    def through_watchers() -> float:
        start = time.perf_counter()
        line = _edit(first)
        _wait_until(lambda: line in (second / _FILE).read_text(), 0.003)
        seconds = time.perf_counter() - start
        _settle(line, first, second)
        run("reposix", "sync", unwatched)
        return seconds

    def by_git() -> float:
        with _paused(*watchers):
            seconds = sed_commit_push(unwatched)
        run("git", "pull", "-q", "--rebase", cwd=unwatched)
        return seconds

    def by_one_sync() -> float:
        with _paused(*watchers):
            start = time.perf_counter()
            line = _edit(unwatched)
            timed("reposix", "sync", unwatched, expect="updated issue 2")
            seconds = time.perf_counter() - start
        _settle(line, first, second)
        return seconds

    with _watcher(first) as one, _watcher(second) as other:
        watchers = one, other
        watched, pushed, synced = medians(
            2 * rig.sizes.repeat, through_watchers, by_git, by_one_sync
        )
    baseline = "sed, commit and push"
    work = "sync --watch: an edit reaches a second watched folder"
    yield Row(work, watched, baseline, pushed, "at most", 3)
    yield Row("sed and reposix sync", synced, baseline, pushed, "at most", None)


def _cpu_seconds(pid: int) -> float:
    """What a process has used, with its children that have ended."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")


def _full_scan_cpu_seconds(clone: Path) -> float:
    """More than a watcher's periodic scan costs, since this includes start-up and a fetch."""
    before = os.times()
    run("reposix", "sync", clone)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def idle(rig: Rig) -> Iterator[Row]:
    clone, megabytes = rig.clone(rig.sizes.large), 0.0

    def holds(condition: bool) -> bool:
        nonlocal megabytes
        megabytes = max(megabytes, peak_with_children(watcher.pid))
        return condition

    def rest(seconds: float) -> None:
        end = time.monotonic() + seconds
        _wait_until(lambda: holds(time.monotonic() > end), 0.02)

    def send_an_edit() -> None:
        tip, line = _tip(clone), _edit(clone)
        _wait_until(lambda: holds(_tip(clone) != tip), 0.02)
        if not _has_fetched(clone, line):
            raise BenchError("a watcher committed something other than the edit")

    with _watcher(clone) as watcher:
        send_an_edit()
        rest(rig.sizes.load_seconds)
        seconds, before = 5 * rig.sizes.load_seconds, _cpu_seconds(watcher.pid)
        rest(seconds)
        share = (_cpu_seconds(watcher.pid) - before) / seconds
        send_an_edit()  # The watcher was not idle because it had stopped.
    share += _full_scan_cpu_seconds(clone) / FULL_SCAN_SECONDS
    work = f"sync --watch, idle, at {rig.sizes.large:,} issues"
    yield Row(f"{work}: share of a core", 100 * share, "the limit", 1, "at most", 1, "%")
    yield Row(f"{work}: memory", megabytes, "the limit", 150, "at most", 1, "MB")


def _tip(clone: Path) -> str:
    return run("git", "rev-parse", "origin/main", cwd=clone)
