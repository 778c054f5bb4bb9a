"""`reposix doctor`, which checks the machine and a tracker, and says how to fix each failure."""

import json
import re
import subprocess
import sys
from typing import NamedTuple

import click

from reposix.errors import Denied, TrackerError
from reposix.prerequisites import helper_problem, mount_problem
from reposix.terminal import printable

_MIN_GIT_VERSION = (2, 33)  # For the helper's `rev-list --no-commit-header`.
_TIMEOUT_SECONDS = 30


class Finding(NamedTuple):
    """The result of one check. For a failure, `detail` includes the fix."""

    check: str
    ok: bool
    detail: str


def _check_git() -> Finding:
    try:
        version = subprocess.run(
            ["git", "--version"], capture_output=True, text=True
        ).stdout.strip()
    except OSError:
        return Finding("git", False, "git is not on PATH: run `sudo apt-get install git`")
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < _MIN_GIT_VERSION:
        oldest = ".".join(map(str, _MIN_GIT_VERSION))
        return Finding("git", False, f"{version} is too old: install {oldest} or later")
    return Finding("git", True, version)


def _check_machine() -> list[Finding]:
    helper, mount = helper_problem(), mount_problem()
    return [
        _check_git(),
        Finding("helper", helper is None, helper or "git-remote-reposix is on PATH"),
        Finding("fuse", mount is None, mount or "pyfuse3, fusermount3 and /dev/fuse are there"),
    ]


async def _check_tracker(url: str) -> list[Finding]:
    import trio

    from reposix.address import parse_address
    from reposix.trackers import open_tracker

    try:
        address = parse_address(url)
        with trio.fail_after(_TIMEOUT_SECONDS):
            async with open_tracker(address, "reposix-doctor") as tracker:
                access = await tracker.access()
    except trio.TooSlowError:
        return [Finding("server", False, "the tracker is slow or limits requests; try again later")]
    except TrackerError as error:
        return [
            Finding("credentials" if isinstance(error, Denied) else "server", False, str(error))
        ]
    findings = [Finding("server", True, f"{address.url} answers")]
    findings += [Finding("credentials", False, lack) for lack in access.lacks]
    if not access.lacks:
        detail = f"{access.name} may read and write" if access.name else "none are needed"
        findings.append(Finding("credentials", True, detail))
    return findings


@click.command()
@click.argument("url", required=False)
@click.option("--json", "as_json", is_flag=True, help="Print the findings as JSON.")
def doctor(url: str | None, as_json: bool) -> None:
    """Check git, FUSE and, with URL, the tracker and your rights.

    Each failure comes with its fix. Exits 1 if any check fails.
    """
    findings = _check_machine()
    if url is not None:
        import trio

        findings += trio.run(_check_tracker, url)
    if as_json:
        click.echo(json.dumps([finding._asdict() for finding in findings]))
    else:
        for check, ok, detail in findings:
            click.echo(f"{'ok' if ok else 'FAIL':5}{check:12}{printable(detail)}")
    sys.exit(0 if all(finding.ok for finding in findings) else 1)
