"""`bin/test --quick` runs the tests that start no process, and only those."""

import re
import sys

import pytest

from tests.product.conftest import ROOT
from tests.support.programs import run

SAMPLE = """
import os, subprocess
import pytest, trio
from reposix.merge import merge_text

@pytest.fixture(scope="session")
def server():
    subprocess.run(["touch", "started-by-fixture"])

def test_first_user_of_a_server(server): pass
def test_second_user_of_a_server(server): pass
def test_shell(): os.system("touch started-by-shell")

def test_in_a_nursery():
    async def main():
        async with trio.open_nursery() as nursery:
            nursery.start_soon(trio.run_process, ["touch", "started-by-trio"])
    trio.run(main)

def test_merge(): assert merge_text("a\\n\\nb", "A\\n\\nb", "a\\n\\nB") == ("A\\n\\nB", True)
def test_broken(): assert 1 == 2
"""
WITH_A_PROCESS = ("first_user_of_a_server", "second_user_of_a_server", "shell", "in_a_nursery")


@pytest.mark.parametrize(
    ("options", "outcome", "started"), [(["--quick"], "SKIPPED", 0), ([], "PASSED", 3)]
)
def test_only_a_quick_run_skips_the_tests_that_start_a_process(tmp_path, options, outcome, started):
    (tmp_path / "test_sample.py").write_text(SAMPLE)
    done = run(
        *(sys.executable, "-m", "pytest", "-p", "tests.quick", "--verbose", *options),
        cwd=tmp_path,
        env={"PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        check=False,
    )
    outcomes = dict(re.findall(r"^test_sample.py::test_(\w+) ([A-Z]+)", done.stdout, re.M))
    expected = dict.fromkeys(WITH_A_PROCESS, outcome) | {"merge": "PASSED", "broken": "FAILED"}
    assert outcomes == expected, done.stdout
    assert len(list(tmp_path.glob("started-by-*"))) == started
    assert done.returncode == 1
