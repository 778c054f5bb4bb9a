"""The commands that agents run all day: `ready`, `claim` and `status`."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial

from bench.measure import Row, Work, medians, run, timed
from bench.rig import Rig
from bench.work_queue import COMMON_LABEL, RARE_LABEL, WorkQueue


def start_up(rig: Rig) -> Iterator[Row]:
    """A row "after init" names no place, in a code repository that `reposix init` has connected."""
    size, code = rig.sizes.usual, rig.folder / "code"
    url, mount, clone = rig.url(size), code / "tracker", rig.clone(size)
    run("git", "init", "-q", code)
    status = partial(timed, "reposix", expect="Every save has reached the tracker.")
    with rig.mount(size, mount):
        run("reposix", "init", url, cwd=code)
        queue = rig.work_queue(size, mount)
        works: list[tuple[str, Work, float | None]] = [
            ("reposix ready --limit 10, on a mount", partial(queue.ready, mount), 7),
            ("reposix ready --limit 10, after init", partial(queue.ready, cwd=code), 7),
            ("reposix status, on a mount", partial(status, "status", mount), 7),
            ("reposix status, after init", partial(status, "status", cwd=code), 7),
            ("reposix status, in a clone", partial(status, "status", clone), None),
            ("reposix sync, on a mount", partial(status, "sync", mount), None),
            ("reposix --version", partial(timed, "reposix", "--version", expect="version"), None),
            ("reposix claim, on a mount", partial(queue.claim, mount), 20),
            ("reposix claim, by URL", partial(queue.claim, url), 20),
        ]
        nothing = partial(timed, sys.executable, "-c", "pass")
        python, *times = medians(rig.sizes.commands, nothing, *(work for _, work, _ in works))
    for (name, _, target), seconds in zip(works, times, strict=True):
        yield Row(name, seconds, "python -c pass", python, "at most", target)


def _works(queue: WorkQueue) -> dict[str, Work]:
    works: dict[str, Work] = {}
    for where, place in ("on a mount", queue.mount), ("by URL", queue.url):
        works |= {
            f"ready --limit 10, {where}": partial(queue.ready, place),
            f"ready --label (rare), {where}": partial(queue.ready, place, "--label", RARE_LABEL),
            f"claim, {where}": partial(queue.claim, place),
            f"claim --label (common), {where}": partial(
                queue.claim, place, "--label", COMMON_LABEL
            ),
        }
    return works


def at_scale(rig: Rig) -> Iterator[Row]:
    small, large = rig.sizes.small, rig.sizes.large
    queues: dict[int, WorkQueue] = {}
    with ExitStack() as mounts:
        for size in large, small:
            folder = rig.folder / f"remount-{size}"
            mounts.enter_context(rig.mount(size, folder))
            queues[size] = rig.work_queue(size, folder)
        baselines = _works(queues[small])
        for name, work in _works(queues[large]).items():
            for queue in queues.values():
                queue.refill()
            ours, theirs = medians(rig.sizes.commands, work, baselines[name])
            yield Row(
                f"reposix {name}, at {large:,}",
                ours,
                f"the same at {small:,}",
                theirs,
                "at most",
                1.3,
            )
