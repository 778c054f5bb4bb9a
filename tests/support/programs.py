"""Running real programs, and waiting for what they do."""

import os
import shutil
import subprocess
import time

import pytest


def run(*command, check=True, env=None, **options):
    """Run a command and capture its output as text. `env` adds to the environment."""
    done = subprocess.run(
        [str(part) for part in command],
        capture_output=True,
        text=True,
        errors="replace",
        env=os.environ | (env or {}),
        **{"timeout": 300, **options},
    )
    assert not check or done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    assert "Traceback (most recent call last)" not in done.stderr, done.stderr
    return done


def unavailable(reason):
    """Skip on a developer's machine; fail in CI, which must have everything."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require(program):
    if not shutil.which(program):
        unavailable(f"{program} is not installed")


def eventually(condition, patience=60):
    """Wait until `condition()` is true, and return its value. The limit only ends a hang."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never became true"
        time.sleep(0.02)
    return value
