"""How set-up gets system packages, with stand-ins for apt-get and sudo."""

import os
import pty
import shutil
import subprocess
import sys

import pytest

from tests.product.conftest import ROOT
from tests.support.programs import run

INSTALL = """
import os, sys
sys.path.insert(0, {lib!r})
import environment
if sys.stderr.isatty():
    os.setsid()
    os.close(os.open(os.ttyname(2), os.O_RDWR))  # Makes it this session's /dev/tty.
os.geteuid = lambda: {uid}
environment.install_system("the mount", environment.FUSE_PACKAGES)
"""


@pytest.fixture
def calls(tmp_path, monkeypatch):
    log = tmp_path / "calls"
    log.touch()
    for name in "apt-get", "sudo":
        (tmp_path / name).write_text(f'#!/bin/sh\necho {name} "$@" >> {log}\necho chatter\n')
        (tmp_path / name).chmod(0o755)
    (tmp_path / "env").symlink_to(shutil.which("env"))
    monkeypatch.setenv("PATH", str(tmp_path))
    return log


def command(uid):
    return [sys.executable, "-B", "-c", INSTALL.format(lib=str(ROOT / "bin/lib"), uid=uid)]


def test_root_installs_them_and_keeps_stdout_clean(calls):
    assert run(*command(0)).stdout == ""
    assert "\napt-get install -y fuse3 libfuse3-dev" in calls.read_text()


def test_with_no_terminal_the_command_is_printed(calls):
    assert "run: sudo apt-get install -y fuse3 libfuse3-dev" in run(*command(1000)).stderr
    assert calls.read_text() == ""


@pytest.mark.parametrize(("answer", "installs"), [(b"y\n", True), (b"n\n", False)])
def test_a_terminal_is_offered_sudo(calls, answer, installs):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, answer)
    subprocess.run(command(1000), stdin=subprocess.DEVNULL, stderr=terminal, check=True, timeout=60)
    os.close(terminal)
    os.close(keyboard)
    assert ("apt-get install -y fuse3" in calls.read_text()) == installs
    assert all(line.startswith("sudo ") for line in calls.read_text().splitlines())
