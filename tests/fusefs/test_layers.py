"""import-linter holds the order of the mount's folders. Each test changes a temporary copy."""

import shutil
import sys
import tomllib
from pathlib import Path

import pytest

from tests.support.programs import run

ROOT = Path(__file__).parents[2]


@pytest.fixture
def copy(tmp_path):
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    ignore = shutil.ignore_patterns("__pycache__")
    for package in settings["tool"]["importlinter"]["root_packages"]:
        shutil.copytree(ROOT / package, tmp_path / package, ignore=ignore)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    return tmp_path


def lint(folder):
    program = Path(sys.executable).with_name("lint-imports")
    return run(program, "--no-cache", cwd=folder, env={"COLUMNS": "200"}, check=False)


def test_an_unchanged_copy_passes(copy):
    done = lint(copy)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize(
    ("folder", "imported"),
    [("vfs", "linux.procfs"), ("save", "linux.procfs"), ("save", "vfs.nodes")],
)
def test_an_import_from_a_higher_folder_fails(copy, folder, imported):
    (copy / "fusefs" / folder / "added.py").write_text(f"import fusefs.{imported}\n")
    done = lint(copy)
    assert done.returncode == 1
    assert f"fusefs.{folder}.added -> fusefs.{imported}" in done.stdout
