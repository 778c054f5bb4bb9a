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
    if unit == "%":
        return f"{value:.2g}%"
    if unit == "s":
        return f"{value:.2f} s" if value >= 0.9995 else f"{value * 1000:.3g} ms"
    return f"{value:,.0f}{unit}" if unit == "/s" else f"{value:,.0f} {unit}"


def _speed_up(ratio: float) -> str:
    factor, word = (ratio, "faster") if ratio >= 1 else (1 / ratio, "slower")
    return f"{factor:,.{0 if factor >= 10 else 1}f}x {word}"


def line(row: Row) -> str:
    ratio, form = {
        "at most": (f"{row.ratio:.2f}x", "at most {:g}x"),
        "faster by": (_speed_up(row.ratio), "at least {:g}x"),
        "share": (f"{row.ratio:.0%}", "at least {:.0%}"),
    }[row.rule]
    target = "" if row.target is None else form.format(row.target)
    verdict = {True: "met", False: "MISSED", None: ""}[row.met]
    ours, theirs = _amount(row.ours, row.unit), _amount(row.theirs, row.unit)
    cells = (row.work, ours, row.baseline, theirs, ratio, target, verdict)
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
