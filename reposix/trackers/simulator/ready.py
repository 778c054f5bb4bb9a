"""The server's own list of ready issues, in order of priority."""

from collections.abc import Sequence
from typing import Any

import httpx

from reposix.tracker import ReadyPage
from reposix.trackers.http import decode
from reposix.trackers.simulator.api import SimulatorApi, decoding, issue_from_json

# Most callers want only the first few issues, and the rest want them all.
_FIRST_PAGE_SIZE = 20
_PAGE_SIZE = 500


async def read_ready(
    api: SimulatorApi, labels: Sequence[str], after: str | None, free_for: str | None
) -> ReadyPage:
    params = {
        "ready": "true",
        "order": "priority",
        "label": list(labels),
        "free_for": free_for,  # An older server ignores it.
        "limit": _FIRST_PAGE_SIZE if after is None else _PAGE_SIZE,
        "cursor": after,
    }
    response = await api.project("GET", "/issues", params=params)
    with decoding(response):
        issues = list(map(issue_from_json, decode(api.ok(response), list[dict[str, Any]])))
    following = httpx.URL(response.links.get("next", {}).get("url", ""))
    return ReadyPage(issues, following.params.get("cursor"))
