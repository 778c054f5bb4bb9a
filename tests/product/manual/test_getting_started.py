"""The README, the tutorial and the page on installing, with the commands that they show."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import pytest

from tests.support.manual import (
    DEFAULT_SERVER,
    DOCS,
    ROOT,
    SHOWN_HOME,
    blocks_under,
    follow_blocks,
    matches,
    sh_blocks,
)
from tests.support.mounts import code_repository, require_fuse
from tests.support.programs import eventually, run


@contextmanager
def first_terminal(commands, folder, mounted_on):
    """Run commands that end in `reposix up`, on a free port, and stop them with Ctrl-C.

    Gives the server's URL, and what the commands printed.
    """
    require_fuse()
    script = commands.replace("reposix up", "reposix up --bind 127.0.0.1:0")
    log = folder / "up.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            ["bash", "-e", "-c", script],
            cwd=folder,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        eventually(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield re.search(r"http://127\.0\.0\.1:\d+", log.read_text())[0], log.read_text()
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 0, log.read_text()
        assert os.listdir(mounted_on) == []
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGTERM)
        process.wait(60)
        run("fusermount3", "-uz", mounted_on, check=False)


@pytest.fixture
def launchers(tmp_path, monkeypatch):
    """A folder with this checkout's `bin/`, on a machine that has no reposix on its PATH."""
    ours = os.path.dirname(sys.executable)
    monkeypatch.setenv("PATH", os.pathsep.join(p for p in os.get_exec_path() if p != ours))
    (tmp_path / "bin").symlink_to(ROOT / "bin")
    return tmp_path


def test_the_readme_works_as_written(launchers, home):
    start, *rest = sh_blocks((ROOT / "README.md").read_text())
    up, run_tests = start.commands.splitlines()
    assert os.access(launchers / run_tests.split()[0], os.X_OK)  # This test cannot run the tests.
    with (
        first_terminal(up, launchers, launchers / "tracker") as (url, _),
        code_repository(home / "demo-app") as code,
    ):
        follow_blocks(rest, url, launchers)
        assert os.listdir(code / "tracker") == []
    assert "\nstatus: done\n" in (home / "demo-issues/0001.md").read_text()


def test_the_tutorial_works_as_written(tmp_path, home):
    start, *rest = sh_blocks((DOCS / "tutorial.md").read_text())
    assert len(rest) > 5
    with first_terminal(start.commands, tmp_path, home / "try-reposix/tracker") as (url, printed):
        shown = printed.replace(url, DEFAULT_SERVER).replace(str(home), SHOWN_HOME)
        assert matches(start.output, shown), printed
        follow_blocks(rest, url, tmp_path)


def test_a_checkout_passes_the_doctor_as_the_page_on_installing_shows(launchers):
    """tests/product/test_install.py follows the page's sections on wheels."""
    require_fuse()
    follow_blocks(blocks_under("install.md", "Run from a checkout"), DEFAULT_SERVER, launchers)
