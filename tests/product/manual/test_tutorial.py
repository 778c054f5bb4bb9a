import os
import re
import signal
import subprocess

import pytest

from tests.support.manual import follow
from tests.support.mounts import require_fuse
from tests.support.programs import eventually, run


@pytest.fixture
def up(tmp_path):
    """`reposix up` running in `tmp_path`, and stopped with Ctrl-C. Gives the server's URL."""
    require_fuse()
    log = tmp_path / "up.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            ["reposix", "up", "--bind", "127.0.0.1:0"],
            cwd=tmp_path,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        eventually(lambda: "git clone" in log.read_text() or process.poll() is not None)
        yield re.search(r"http://127\.0\.0\.1:\d+", log.read_text())[0]
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 0, log.read_text()
        assert os.listdir(tmp_path / "tracker") == []
    finally:
        process.terminate()
        process.wait(60)
        run("fusermount3", "-uz", tmp_path / "tracker", check=False)


def test_the_tutorial_works_as_written(up, tmp_path):
    assert follow("tutorial.md", up, tmp_path) > 5
