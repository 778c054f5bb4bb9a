"""Arranging the ready work of a project, so that what `ready` and `claim` must print is known."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import httpx

from bench.measure import BenchError, fresh, timed

COMMON_LABEL = "bug"  # One issue in five has it.
RARE_LABEL = "release"  # Only the free issues have it.
_OPEN = {"status": "open", "assignee": None}
_PATIENCE = 120


def _obstacle(number: int, position: int) -> dict[str, Any]:
    """The fields of an urgent issue that a claim must pass over. Five kinds take turns."""
    kinds: list[dict[str, Any]] = [
        {"status": "in_progress", "assignee": "sam"},
        {"status": "in_progress", "assignee": "sam", "claimed_until": "2999-01-01T00:00:00Z"},
        {"status": "open", "assignee": "sam"},
        _OPEN | {"blocked_by": [number - 1]},
        _OPEN | {"parent": number - 1},
    ]
    return kinds[position % len(kinds)] | {"priority": 0}


class WorkQueue:
    """A project whose first `free` issues are the best ones to claim, in that order.

    Ahead of them in the queue, one issue in fifty is taken, assigned, blocked or under a blocked
    parent. `mount` is a running mount of the project.
    """

    def __init__(self, url: str, size: int, free: int, mount: Path) -> None:
        self.url = url
        self.mount = mount
        self._free = free
        self._claimed = 0
        self.page = min(10, free)  # How many issues a ready list has.
        crowd = range(size - max(5, size // 50) + 1, size + 1)
        self._update({number: _obstacle(number, at) for at, number in enumerate(crowd)})
        self.refill()

    def _update(self, changes: Mapping[int, dict[str, Any]]) -> None:
        """The ids in `changes` follow each other."""
        with httpx.Client(base_url=self.url, timeout=_PATIENCE) as client:
            page = {"cursor": min(changes) - 1, "limit": len(changes)}
            issues = client.get("/issues", params=page).raise_for_status().json()
            operations = [
                {"op": "update", "id": i["id"], "base_version": i["version"], "fields": fields}
                for i, fields in zip(
                    (issue["frontmatter"] for issue in issues), changes.values(), strict=True
                )
            ]
            client.post("/batch", json={"operations": operations}).raise_for_status()

    def refill(self) -> None:
        """Give back what was claimed, and wait until the mount shows that."""
        title = fresh("free")
        fields = _OPEN | {"title": title, "priority": 1, "labels": [COMMON_LABEL, RARE_LABEL]}
        self._update(dict.fromkeys(range(1, self._free + 1), fields))
        self._claimed = 0
        deadline = time.monotonic() + _PATIENCE
        while title not in (self.mount / f"issues/{self._free:011}.md").read_text():
            if time.monotonic() > deadline:
                raise BenchError("a change on the server did not reach the mount")
            time.sleep(0.05)

    def ready(self, *arguments: str | Path, cwd: Path | None = None) -> float:
        """Time a ready list."""
        command = ("reposix", "ready", "--limit", str(self.page), *arguments)
        first = "  P1  free" if RARE_LABEL in arguments else "  P0  "
        return timed(*command, cwd=cwd, expect=first, lines=self.page)

    def claim(self, *arguments: str | Path) -> float:
        """Time the claim of the next free issue."""
        if self._claimed == self._free:
            self.refill()
        self._claimed += 1
        return timed("reposix", "claim", "--json", *arguments, expect=f'"id":{self._claimed},')
