"""Clone, fetch and push."""

import shutil
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from bench.measure import (
    BenchError,
    Row,
    fresh,
    medians,
    memory_row,
    peak_below,
    peak_megabytes,
    run,
    timed,
)
from bench.rig import Rig

# The floor for any helper that uses httpx: one request, with every optional import left out, no
# certificates loaded, and no clean-up at exit.
_LEAST_REQUEST = """
import gc, os, ssl, sys
gc.disable()
sys.modules.update(dict.fromkeys(["httpx._main", "trio", "anyio", "h2"]))
import httpx
client = httpx.Client(verify=ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), trust_env=False)
print(client.get(sys.argv[1]).status_code, flush=True)
os._exit(0)
"""


def timed_clone(rig: Rig, size: int, *source: str | Path) -> float:
    folder = rig.folder / fresh("clone")
    run("sync")  # Or this clone pays for writing out the last one.
    seconds = timed("git", "clone", "-q", *source, folder)
    if len(list(folder.glob("*.md"))) != size:
        raise BenchError(f"a clone lacks some of its {size:,} issues")
    return seconds


def _our_clone(rig: Rig, size: int) -> float:
    return timed_clone(rig, size, f"reposix::{rig.url(size)}")


def _sed(clone: Path, count: int) -> float:
    names = (f"{number:04}.md" for number in range(1, count + 1))
    return timed("sed", "-i", f"s/^assignee:.*/assignee: {fresh('agent')}/", *names, cwd=clone)


def _commit(clone: Path) -> float:
    return timed("git", "commit", "-qam", "Reassign", cwd=clone)


def _push(clone: Path) -> float:
    return timed("git", "push", "--porcelain", cwd=clone, expect="..")


def _push_edits(clone: Path, count: int) -> float:
    run("git", "pull", "-q", "--rebase", cwd=clone)
    _sed(clone, count)
    _commit(clone)
    return _push(clone)


def sed_commit_push(clone: Path) -> float:
    """Edit issue 1 in a clone that is up to date, and send the edit."""
    return _sed(clone, 1) + _commit(clone) + _push(clone)


def _plain_remote(rig: Rig) -> Path:
    """A bare repository on this disk with the files of the usual project, for plain git."""
    files, remote = rig.folder / "plain", rig.folder / "plain.git"
    if not remote.exists():
        shutil.copytree(rig.clone(rig.sizes.usual), files, ignore=shutil.ignore_patterns(".git"))
        for step in ("init", "-q"), ("add", "--all"), ("commit", "-qm", "Add"), ("gc", "-q"):
            run("git", *step, cwd=files)
        run("git", "clone", "-q", "--bare", files, remote)
    return remote


def _plain_clone(rig: Rig) -> Path:
    folder = rig.folder / fresh("clone")
    run("git", "clone", "-q", _plain_remote(rig), folder)
    return folder


def clone(rig: Rig) -> Iterator[Row]:
    size, plain = rig.sizes.usual, _plain_remote(rig)
    ours, theirs = medians(
        rig.sizes.repeat,
        partial(_our_clone, rig, size),
        partial(timed_clone, rig, size, "--no-local", plain),
    )
    yield Row("Clone", ours, "git clone --no-local", theirs, "at most", 3)


def large_clone(rig: Rig) -> Iterator[Row]:
    usual, large = rig.sizes.usual, rig.sizes.large
    works = partial(_our_clone, rig, large), partial(_our_clone, rig, usual)
    ours, theirs = medians(min(rig.sizes.repeat, 3), *works, warm=False)
    yield Row(f"Clone of {large:,}", ours, f"clone of {usual:,}", theirs, "at most", 12)
    helper = peak_below("git", "clone", "-q", f"reposix::{rig.url(large)}", rig.folder / "watched")
    yield memory_row(f"Clone of {large:,}: largest process below git", helper)
    yield memory_row(f"Clone of {large:,}: server", peak_megabytes(rig.server(large).process.pid))


def fetch(rig: Rig) -> Iterator[Row]:
    sizes = rig.sizes
    url = f"{rig.server(sizes.usual).url}/healthz"
    one_request = f"import httpx; httpx.get('{url}')"
    usual, small, python, plain, floor = medians(
        5 * sizes.repeat,
        partial(timed, "git", "fetch", "-q", cwd=rig.clone(sizes.usual)),
        partial(timed, "git", "fetch", "-q", cwd=rig.clone(sizes.small)),
        partial(timed, sys.executable, "-P", "-c", one_request),
        partial(timed, "git", "fetch", "-q", cwd=_plain_clone(rig)),
        partial(timed, sys.executable, "-P", "-c", _LEAST_REQUEST, url, expect="200"),
    )
    work = "Fetch with nothing new"
    yield Row(work, usual, "plain git, local remote", plain, "at most", 10)
    yield Row(work, usual, f"the same at {sizes.small:,} issues", small, "at most", 1.3)
    yield Row(work, usual, "Python and one httpx request", python, "at most", 1.3)
    yield Row(work, usual, "the least that an httpx request takes", floor, "at most", None)


def push(rig: Rig) -> Iterator[Row]:
    sizes = rig.sizes
    usual, small, plain = rig.clone(sizes.usual), rig.clone(sizes.small), _plain_clone(rig)
    ours, theirs = medians(
        5 * sizes.repeat, partial(sed_commit_push, usual), partial(sed_commit_push, plain)
    )
    yield Row("sed, commit and push", ours, "plain git, local remote", theirs, "at most", 3)
    one, at_small = medians(
        3 * sizes.repeat, partial(_push_edits, usual, 1), partial(_push_edits, small, 1)
    )
    yield Row(
        "Push of one edit", one, f"the same at {sizes.small:,} issues", at_small, "at most", 1.3
    )
    many, one = medians(
        sizes.repeat, partial(_push_edits, usual, sizes.edits), partial(_push_edits, usual, 1)
    )
    yield Row(f"Push of {sizes.edits:,} edits", many, "push of one", one, "at most", 4)


def edit(rig: Rig) -> Iterator[Row]:
    folder = rig.clone(rig.sizes.usual)
    (ours,) = medians(3 * rig.sizes.repeat, partial(sed_commit_push, folder))
    yield Row(
        "sed, commit and push", ours, "backlog task edit", rig.peer.edit_seconds, "faster by", 8
    )
