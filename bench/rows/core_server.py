"""A server with only the core API, which has to list every issue for each fetch."""

from collections.abc import Iterator
from contextlib import closing
from importlib import import_module

import httpx

from bench.measure import BenchError, Row, fresh, medians, run, timed
from bench.rig import Rig
from bench.rows.git import timed_clone


def fetch(rig: Rig) -> Iterator[Row]:
    size, folder = rig.sizes.usual, rig.folder / fresh("clone")
    proxy = import_module("tests.support.proxy").Proxy(rig.url(size), core_only=True)
    with closing(proxy):
        url = f"reposix::{proxy.url}"
        run("git", "clone", "-q", url, folder)

        def empty_fetch() -> float:
            proxy.requests.clear()
            seconds = timed("git", "fetch", "-q", cwd=folder)
            if not any(request.path.endswith("/issues") for request in proxy.requests):
                raise BenchError("a fetch from a core server did not list the issues")
            return seconds

        ours, theirs = medians(
            min(rig.sizes.repeat, 3), empty_fetch, lambda: timed_clone(rig, size, url), warm=False
        )
        # The same fetch has to notice a change.
        assignee = fresh("agent")
        httpx.patch(f"{rig.url(size)}/issues/1", json={"assignee": assignee}).raise_for_status()
        empty_fetch()
        if assignee not in run("git", "show", "origin/main:0001.md", cwd=folder):
            raise BenchError("a fetch from a core server missed a change")
    work = "Empty fetch from a server with only the core API"
    yield Row(work, ours, "a clone from it", theirs, "at most", 0.5)
