"""The results as markdown tables, or as JSON."""

import json
import os
import platform
import re
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from bench.measure import Row, run
from bench.rig import Sizes
from bench.swarm.run import Swarm

HEADER = "| Work | reposix | Baseline | | Ratio | Target | |\n|---|--:|---|--:|--:|---|---|"


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return (
        f"{os.cpu_count()} cores ({model[1] if model else platform.machine()}), {memory:.0f} GiB, "
        f"Linux {platform.release().partition('-')[0]}, Python {platform.python_version()}, "
        f"{run('git', '--version').strip().replace(' version', '')}"
    )


def _amount(value: float, unit: str) -> str:
    if unit == "s":
        return f"{value:.2f} s" if value >= 0.9995 else f"{value * 1000:.3g} ms"
    return f"{value:,.0f}{unit}" if unit == "/s" else f"{value:,.0f} {unit}"


def line(row: Row) -> str:
    ratio, target = {
        "at most": (f"{row.ratio:.2f}x", f"at most {row.target:g}x"),
        "faster by": (f"{row.ratio:,.0f}x faster", f"at least {row.target:g}x"),
        "share": (f"{row.ratio:.0%}", f"at least {row.target:.0%}"),
    }[row.rule]
    ours, theirs = _amount(row.ours, row.unit), _amount(row.theirs, row.unit)
    cells = (row.work, ours, row.baseline, theirs, ratio, target, "met" if row.met else "MISSED")
    return f"| {' | '.join(cells)} |"


def swarm_table(swarm: Swarm) -> str:
    lines = [
        "| Swarm | Agents | Writes tried | Acknowledged | A second | Median | 95th | 99th |",
        "|---|--:|--:|--:|--:|--:|--:|--:|",
    ]
    for t in swarm.tallies:
        times = [_amount(seconds, "s") for seconds in t.percentiles.values()] or ["", "", ""]
        counts = [f"{number:,}" for number in (t.agents, t.attempts, t.acknowledged)]
        lines.append(f"| {' | '.join((t.kind, *counts, f'{t.per_second:.1f}', *times))} |")
    clean = "Every acknowledged write is there once, with its audit row; the log has no gap."
    return "\n".join((*lines, "", *(swarm.faults or [clean])))


def as_json(sizes: Sizes, rows: Sequence[Row], swarm: Swarm | None) -> str:
    results = {
        "machine": machine(),
        "sizes": asdict(sizes),
        "rows": [asdict(row) | {"ratio": row.ratio, "met": row.met} for row in rows],
        "swarm": swarm and asdict(swarm),
    }
    return json.dumps(results, indent=2)
