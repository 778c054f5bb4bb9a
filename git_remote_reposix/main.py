"""The program that git runs for a `reposix::` URL, and as the merge driver of its clones.

Start-up is most of the cost of a small fetch, so each job imports only what it needs.
"""

import contextlib
import gc
import logging
import os
import sys
import tempfile
from pathlib import Path

from git_remote_reposix.console import warn
from reposix.errors import ReposixError, first_error
from reposix.runtime import run_blocking

_USAGE = """\
Git runs this program; there is no need to run it yourself. Start with:
    git clone reposix::http://127.0.0.1:7878/projects/demo"""


class _WarningHandler(logging.Handler):
    """Shows the library's logged warnings, such as a wait for a rate limit, to the user."""

    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


async def _serve(remote: str, url: str) -> None:
    from git_remote_reposix.git.fast_export import MarksFile
    from git_remote_reposix.git.repository import Repository
    from git_remote_reposix.protocol import Session
    from git_remote_reposix.state.store import StateStore
    from reposix.address import parse_address
    from reposix.trackers import open_tracker

    address = parse_address(url)
    with contextlib.ExitStack() as stack:
        store = None
        if os.environ.get("GIT_DIR"):
            store = StateStore(
                stack.enter_context(contextlib.closing(Repository())), remote, address
            )
        marks = MarksFile(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="reposix-"))))
        async with open_tracker(address, "git-remote-reposix", follows_links=False) as tracker:
            await Session(tracker, store, marks, sys.stdin.buffer, sys.stdout.buffer).run()


def _run(arguments: list[str]) -> int:
    match arguments:
        case ["--merge", base, ours, theirs, path]:
            from git_remote_reposix.merge_driver import merge_files

            return 0 if merge_files(base, ours, theirs, path) else 1
        case ["-h" | "--help"]:
            print(_USAGE)
            return 0
        case [remote, url]:
            logging.getLogger("reposix").addHandler(_WarningHandler(logging.WARNING))
            run_blocking(_serve(remote, url))
            return 0
    print(_USAGE, file=sys.stderr)
    return 2


def main() -> None:
    # Collect garbage rarely: imports and pages of issues make many objects but few cycles.
    gc.set_threshold(100_000)
    status = 1
    try:
        status = _run(sys.argv[1:])
    except* KeyboardInterrupt:
        status = 130
    except* BrokenPipeError:
        pass  # Git is gone, so there is nobody to tell.
    except* (ReposixError, OSError) as errors:
        warn(str(first_error(errors)))
    # Git waits for this process, and Python's own clean-up would only free memory. Every file and
    # child process is closed by now.
    with contextlib.suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(status)
