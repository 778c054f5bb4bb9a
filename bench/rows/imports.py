"""`reposix import` of a CSV file at two sizes."""

import csv
import os
import subprocess
import time
from pathlib import Path

from bench import corpus
from bench.measure import BenchError, Row, fresh, peak_megabytes
from bench.rig import Rig

_HEADER = ("Summary", "Issue key", "Status", "Created", "Description", "Parent", "Blocked by")


def from_csv(rig: Rig) -> list[Row]:
    usual, large = rig.sizes.usual, rig.sizes.large
    (seconds, megabytes), (large_seconds, large_megabytes) = (_cost(rig, n) for n in (usual, large))
    work, baseline, limit = f"Import of {large:,} rows", f"import of {usual:,}", 1.2 * large / usual
    return [
        Row(f"{work}: CPU time", large_seconds, baseline, seconds, "at most", limit),
        Row(f"{work}: memory", large_megabytes, baseline, megabytes, "at most", limit, "MB"),
    ]


def _cost(rig: Rig, size: int) -> tuple[float, float]:
    """The CPU seconds and the peak megabytes of the command, without the server's."""
    source = rig.folder / f"{fresh('issues')}.csv"
    _write(source, size)
    url = f"{rig.start_simulator('--rate-limit', '0').url}/projects/bench"
    log, megabytes = source.with_suffix(".log"), 0.0
    command = ("reposix", "import", source, url)
    with log.open("wb") as file, subprocess.Popen(command, stdout=file) as process:
        # The peak that `wait4` reports is never less than the size of this process.
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            megabytes = max(megabytes, peak_megabytes(process.pid))
            time.sleep(0.01)
    usage, output = ended[2], log.read_text()
    source.unlink()
    if f"imported {size:,} issues" not in output:
        raise BenchError(f"the import of {size:,} rows failed:\n{output}")
    return usage.ru_utime + usage.ru_stime, megabytes


def _write(path: Path, size: int) -> None:
    """Each issue but the last waits for the next, so that the links form one long chain."""
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_HEADER)
        for number, issue in enumerate(corpus.issues(size), 1):
            created = f"{number % 28 + 1:02}/Feb/26 9:{number % 60:02} AM"
            parent = f"APP-{size}" if number < size else ""
            blocker = f"APP-{number + 1}" if number < size else ""
            title, body = issue["frontmatter"]["title"], issue["body"]
            writer.writerow((title, f"APP-{number}", "To Do", created, body, parent, blocker))
