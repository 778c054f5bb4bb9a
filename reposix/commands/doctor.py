"""`reposix doctor`, which checks the machine and a tracker, and says how to fix each failure."""

import json
import re
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import click

from reposix.errors import Denied, TrackerError
from reposix.prerequisites import helper_problem, mount_problem
from reposix.terminal import printable

if TYPE_CHECKING:
    from reposix.tracker import Access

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
        command = (
            "sudo apt-get install git" if sys.platform == "linux" else "xcode-select --install"
        )
        return Finding("git", False, f"git is not on PATH: run `{command}`")
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < _MIN_GIT_VERSION:
        oldest = ".".join(map(str, _MIN_GIT_VERSION))
        return Finding("git", False, f"{version} is too old: install {oldest} or later")
    return Finding("git", True, version)


def _check_fuse() -> Finding:
    if sys.platform != "linux":
        return Finding("fuse", True, "not needed: only Linux can mount, so use `reposix sync`")
    problem = mount_problem()
    return Finding(
        "fuse", problem is None, problem or "pyfuse3, fusermount3 and /dev/fuse are there"
    )


def _check_machine() -> list[Finding]:
    helper = helper_problem()
    return [
        _check_git(),
        Finding("helper", helper is None, helper or "git-remote-reposix is on PATH"),
        _check_fuse(),
    ]


def _check_rights(access: "Access") -> list[Finding]:
    """Say that the caller may write only if the tracker has shown that."""
    if access.lacks:
        return [Finding("credentials", False, lack) for lack in access.lacks]
    if access.unknown:
        advice = "`reposix doctor --write-test URL` finds out"
        detail = "; ".join([f"{access.name or 'you'} may read", *access.unknown, advice])
    else:
        detail = f"{access.name} may read and write" if access.name else "none are needed"
    return [Finding("credentials", True, detail)]


async def _check_tracker(url: str, report: Callable[[Finding], None], *, writes: bool) -> None:
    import trio
    from msgspec.structs import replace

    from reposix.address import parse_address
    from reposix.commands.doctor_writes import WriteTest
    from reposix.filters import Filter
    from reposix.trackers import open_tracker

    try:
        address = parse_address(url)
        with trio.fail_after(_TIMEOUT_SECONDS):
            async with open_tracker(address, "reposix-doctor") as tracker:
                access, info = await tracker.access(), await tracker.describe()
    except trio.TooSlowError:
        report(Finding("server", False, "the tracker is slow or limits requests; try again later"))
        return
    except TrackerError as error:
        report(Finding("credentials" if isinstance(error, Denied) else "server", False, str(error)))
        return
    for finding in (
        Finding("server", True, f"{address.filtered_url} answers"),
        *_check_rights(access),
    ):
        report(finding)
    if writes:
        # A filter could hide the test's issue or its comment.
        async with open_tracker(replace(address, filter=Filter()), "reposix-doctor") as tracker:
            await WriteTest(tracker, info, lambda *found: report(Finding(*found))).run()


@click.command()
@click.argument("url", required=False)
@click.option("--json", "as_json", is_flag=True, help="Print the findings as JSON.")
@click.option(
    "--write-test",
    is_flag=True,
    help="Also test writing: create one issue at URL, edit it, comment on it, cause a "
    "conflict and close it. Use a spare project, because the closed issue stays there.",
)
def doctor(url: str | None, as_json: bool, write_test: bool) -> None:
    """Check that git, FUSE and a tracker work on this machine.

    With a project's URL, the command also checks that the tracker answers, and what your token
    allows. Each check that fails is printed with its fix. Exits with 1 if any check fails.

    \b
    Examples:
      reposix doctor
      reposix doctor http://127.0.0.1:7878/projects/demo
    """
    if write_test and url is None:
        raise click.UsageError("--write-test needs the URL of a spare project")
    findings = []

    def report(finding: Finding) -> None:
        findings.append(finding)
        if not as_json:
            check, ok, detail = finding
            click.echo(f"{'ok' if ok else 'FAIL':5}{check:12}{printable(detail)}")

    for finding in _check_machine():
        report(finding)
    if url is not None:
        import trio

        trio.run(partial(_check_tracker, url, report, writes=write_test))
    if as_json:
        click.echo(json.dumps([finding._asdict() for finding in findings]))
    sys.exit(0 if all(finding.ok for finding in findings) else 1)
