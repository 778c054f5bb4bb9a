import os
import shutil
from pathlib import Path

import pytest

from tests.support.programs import run

ROOT = Path(__file__).resolve().parents[2]
DEVELOPERS_HOME = os.environ["HOME"]


@pytest.fixture
def checkout(tmp_path, home):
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
    # Installing needs the developer's own pip settings and its cache.
    for name in ".config/pip", ".pip", ".cache/pip":
        if Path(DEVELOPERS_HOME, name).exists():
            (home / name).parent.mkdir(exist_ok=True)
            (home / name).symlink_to(Path(DEVELOPERS_HOME, name))
    return folder
