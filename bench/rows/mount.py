"""Reading, saving and following changes on the mount."""

import http.client
import itertools
import json
import os
import shutil
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path

from bench import corpus
from bench.measure import (
    BenchError,
    Row,
    fresh,
    medians,
    memory_row,
    peak_with_children,
    percentile,
    timed,
)
from bench.processes import mounted
from bench.rig import Rig

_ISSUE = "issues/00000000005.md"


def sed(mount: Path) -> float:
    return timed("sed", "-i", f"s/^assignee:.*/assignee: {fresh('agent')}/", mount / _ISSUE)


def list_matches(mount: Path, number: int) -> float:
    """Search for the word that stands in the issue of this number, among others."""
    return timed("ls", f"{mount}/search/{corpus.topic(number)}/", expect=f"{number:011}.md")


def save(rig: Rig) -> Iterator[Row]:
    folder = rig.folder / "writable"
    with rig.mount(rig.sizes.usual, folder):
        (ours,) = medians(10 * rig.sizes.repeat, partial(sed, folder))
    yield Row(
        "sed -i on the mount", ours, "backlog task edit", rig.peer.edit_seconds, "faster by", 100
    )


def search(rig: Rig) -> Iterator[Row]:
    folder, numbers = rig.folder / "writable", itertools.count(1)
    with rig.mount(rig.sizes.usual, folder):
        # A new word each time, so that no answer is cached.
        (ours,) = medians(5 * rig.sizes.repeat, lambda: list_matches(folder, next(numbers)))
    yield Row("ls search/word/", ours, "backlog search", rig.peer.search_seconds, "faster by", 100)


def read(rig: Rig) -> Iterator[Row]:
    size, repeat = rig.sizes.usual, rig.sizes.repeat
    writable, read_only, idle, disk = (
        rig.folder / name for name in ("writable", "read-only", "idle", "disk")
    )

    def grep(folder: Path) -> partial[float]:
        return partial(timed, "grep", "-rl", corpus.topic(1), folder, expect=f"{1:011}.md")

    def ls(folder: Path) -> partial[float]:
        return partial(timed, "ls", "-l", folder, expect=f"{size:011}.md")

    with rig.mount(size, read_only, "--read-only"):
        shutil.copytree(read_only / "issues", disk, copy_function=shutil.copyfile)
        disk.chmod(0o755)
        ours, theirs = medians(3 * repeat, grep(read_only / "issues"), grep(disk))
    yield Row("Warm grep -r, read-only mount", ours, "plain disk", theirs, "at most", 1.5)
    with rig.mount(size, writable):
        with mounted(idle, sys.executable, "-P", "-m", "bench.baselines.idle_fs", disk):
            ours, theirs = medians(repeat, grep(writable / "issues"), grep(idle))
        baseline = "a do-nothing pyfuse3 file system"
        yield Row("Warm grep -r, writable mount", ours, baseline, theirs, "at most", 1.25)
        ours, theirs = medians(3 * repeat, ls(writable / "issues"), ls(disk))
        yield Row("Warm ls -l issues/", ours, "plain disk", theirs, "at most", 2)


def live(rig: Rig) -> Iterator[Row]:
    """From just before the PATCH is sent until the file reads with the new text."""
    folder, size = rig.folder / "writable", rig.sizes.usual
    connection = http.client.HTTPConnection("127.0.0.1", rig.server(size).port)

    def patch(name: str) -> float:
        start = time.perf_counter()
        body, headers = json.dumps({"assignee": name}), {"Content-Type": "application/json"}
        connection.request("PATCH", "/projects/bench/issues/5", body.encode(), headers)
        if name.encode() not in connection.getresponse().read():
            raise BenchError("the server refused a PATCH")
        return time.perf_counter() - start

    def until_visible() -> float:
        name, seen = fresh("agent"), os.stat(folder / _ISSUE).st_mtime_ns
        start = time.perf_counter()
        patch(name)
        # A stat is answered by the kernel, so waiting this way does not load the mount.
        while os.stat(folder / _ISSUE).st_mtime_ns == seen and time.perf_counter() < start + 30:
            time.sleep(0.0002)
        if name not in (folder / _ISSUE).read_text():
            raise BenchError("a change on the server did not reach the mount")
        return time.perf_counter() - start

    def paced() -> Iterator[None]:
        for _ in range(40 * rig.sizes.repeat):
            time.sleep(0.02)
            yield

    with closing(connection):
        trip = statistics.median(patch(fresh("agent")) for _ in paced())
        with rig.mount(size, folder):
            patch(name := fresh("agent"))
            while name not in (folder / _ISSUE).read_text():  # The mount catches up first.
                time.sleep(0.05)
            delay = percentile([until_visible() for _ in paced()], 95)
    work = "Server change visible on the mount, 95th percentile"
    yield Row(work, delay, "one PATCH round trip", trip, "at most", 5)


def remount(rig: Rig) -> Iterator[Row]:
    small, large = rig.sizes.small, rig.sizes.large
    peaks: list[float] = []

    def mount_and_read(size: int) -> float:
        folder = rig.folder / f"remount-{size}"
        rig.server(size)
        start = time.perf_counter()
        with rig.mount(size, folder) as pid:
            (folder / f"issues/{size:011}.md").read_bytes()
            seconds = time.perf_counter() - start
            peaks.append(peak_with_children(pid))
        return seconds

    ours, theirs = medians(
        rig.sizes.repeat, partial(mount_and_read, large), partial(mount_and_read, small)
    )
    work = f"Remount of {large:,}"
    yield Row(work, ours, f"remount of {small:,}", theirs, "at most", 3)
    yield memory_row(work, max(peaks[2:]))  # The first two mounts filled the replicas.
