import shutil
from pathlib import Path

import pytest

from tests.support.programs import run

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def checkout(tmp_path, installer_settings):
    """A fresh git repository of the working tree, in a folder whose name has a space."""
    folder = tmp_path / "fresh checkout"
    listed = run(
        *("git", "-c", f"safe.directory={ROOT}", "ls-files", "-z"),
        *("--cached", "--others", "--exclude-standard"),
        cwd=ROOT,
    )
    for name in filter(None, listed.stdout.split("\0")):
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    for step in ("init",), ("add", "--all"), ("commit", "--message", "all"):
        run("git", *step, cwd=folder)
    return folder
