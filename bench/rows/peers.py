"""An agent's everyday work beside Taskwarrior's. These rows have no target, and some are losses."""

import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import httpx

from bench.baselines import taskwarrior
from bench.measure import BenchError, Row, Work, fresh, medians, run, timed
from bench.rig import Rig, say
from bench.rows.git import sed_commit_push
from bench.rows.mount import list_matches, sed


def _sed_and_sync(clone: Path, url: str) -> float:
    run("reposix", "sync", clone)
    name = fresh("agent")
    seconds = timed("sed", "-i", f"s/^assignee:.*/assignee: {name}/", "0002.md", cwd=clone)
    seconds += timed("reposix", "sync", clone)
    if httpx.get(f"{url}/issues/2").json()["frontmatter"]["assignee"] != name:
        raise BenchError("`reposix sync` did not send an edit")
    return seconds


def _pulled_then_pushed(clone: Path) -> float:
    run("git", "pull", "-q", "--rebase", cwd=clone)
    return sed_commit_push(clone)


def _create(mount: Path, url: str) -> float:
    """The issue is deleted again, so that the project keeps its size."""
    title = fresh("title")
    file = mount / f"issues/{title}.md"
    seconds = timed("sh", "-c", 'printf -- "---\\ntitle: $1\\n---\\n" >"$0"', file, title)
    found = httpx.get(f"{url}/issues", params={"q": f'"{title}"'}).json()
    if len(found) != 1:
        raise BenchError("a new file on the mount did not become an issue")
    httpx.delete(f"{url}/issues/{found[0]['frontmatter']['id']}").raise_for_status()
    return seconds


def beside_taskwarrior(rig: Rig) -> Iterator[Row]:
    size, mount = rig.sizes.usual, rig.folder / "writable"
    url = rig.url(size)
    say(f"filling Taskwarrior {taskwarrior.version()}")
    peer = taskwarrior.Taskwarrior(rig.folder / "taskwarrior", size)

    def compare(command: str, theirs: Work, ours: dict[str, Work]) -> Iterator[Row]:
        baseline, *times = medians(rig.sizes.commands, theirs, *ours.values())
        for work, seconds in zip(ours, times, strict=True):
            yield Row(work, seconds, f"task {command}", baseline, "faster by", None)

    with rig.mount(size, mount):
        queue, clone = rig.work_queue(size, mount), rig.clone(size)
        places: dict[str, str | Path] = {"on a mount": mount, "in a clone": clone, "by URL": url}
        yield from compare(
            "(ready report)",
            partial(peer.ready, queue.page),
            {f"Ready list, {where}": partial(queue.ready, p) for where, p in places.items()},
        )
        yield from compare(
            "start",
            peer.start,
            {f"Claim, {where}": partial(queue.claim, p) for where, p in places.items()},
        )
        edits: dict[str, Work] = {
            "Edit: sed -i on a mount": partial(sed, mount),
            "Edit: sed and reposix sync": partial(_sed_and_sync, clone, url),
            "Edit: sed, commit and push": partial(_pulled_then_pushed, rig.clone(size)),
        }
        yield from compare("modify", peer.edit, edits)
        # A new word each time, so that no answer is cached.
        ours, theirs = itertools.count(1), itertools.count(1)
        yield from compare(
            "/word/",
            lambda: peer.search(next(theirs)),
            {"Search: ls search/word/ on a mount": lambda: list_matches(mount, next(ours))},
        )
        create = partial(_create, mount, url)
        yield from compare("add", peer.create, {"Create: a new file on a mount": create})
