"""Starting and stopping `reposix sim` and `reposix up`."""

import os
import re
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import httpx
import pytest

from tests.sim.answers import head
from tests.support.mounts import require_fuse
from tests.support.programs import eventually, run
from tests.support.server import Server

ANY_PORT = ("--bind", "127.0.0.1:0")


@contextmanager
def started(folder, *arguments, until="Serving", env=None):
    """Yields the process, its URL, and a function that gives its output so far."""
    log = folder / "output.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", "reposix", *arguments, *ANY_PORT],
            cwd=folder,
            stdout=output,
            stderr=output,
            env=os.environ | (env or {}),
            start_new_session=True,
        )
    try:
        eventually(lambda: until in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield process, re.search(r"http://[\d.:]+", log.read_text())[0], log.read_text
    finally:
        process.terminate()
        process.wait(60)
    assert process.returncode == 0, log.read_text()
    assert "Traceback" not in log.read_text()


def failure(*arguments):
    done = run("reposix", "sim", *arguments, check=False)
    assert done.returncode == 1
    [line] = done.stderr.splitlines()
    return line


def test_a_new_store_has_the_demo_project_once(start_server):
    server = start_server()
    project = server.project()
    issues = project.issues()
    assert list(issues) == [1, 2, 3, 4, 5, 6]
    assert {(i["version"], i["status"], i["assignee"]) for i in issues.values()} == {
        (1, "open", None)
    }
    assert issues[1]["title"] == "database connection drops under load"
    assert (issues[1]["labels"], issues[1]["created_at"]) == (["bug", "p1"], "2026-04-13T00:00:00Z")
    for issue_id in issues:
        project.delete(issue_id)
    server.stop(signal.SIGINT)
    assert server.process.returncode == 0
    server.start()
    assert project.issues() == {}


def test_no_seed_leaves_the_store_empty(start_server):
    server = start_server("--no-seed")
    assert server.http.get(f"{server.url}/projects").json() == []


def test_the_default_store_is_private_and_in_the_data_folder(tmp_path, home):
    with started(tmp_path, "sim"):
        assert (home / ".local/share/reposix/sim.db").stat().st_mode & 0o077 == 0


def test_an_ephemeral_store_leaves_nothing(tmp_path, home):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with started(tmp_path, "sim", "--ephemeral", env={"TMPDIR": str(scratch)}):
        assert list(scratch.iterdir())
    assert not list(scratch.iterdir())
    assert not (home / ".local").exists()


def test_servers_that_start_at_once_share_one_store(tmp_path, location):
    servers = [Server(tmp_path, db=location) for _ in range(3)]
    for number, server in enumerate(servers):
        server.log = tmp_path / f"{number}.log"
    try:
        with ThreadPoolExecutor() as pool:
            first, second, third = (server.project() for server in pool.map(Server.start, servers))
            assert len(third.issues()) == 6
            poll = pool.submit(second.call, "GET", f"/changes?since={head(third)}&wait=100")
            first.delete(1)
            assert [entry["kind"] for entry in poll.result()["changes"]] == ["deleted"]
    finally:
        for server in servers:
            server.close()


def test_a_busy_port_is_one_line(shared_server):
    line = failure("--ephemeral", "--bind", f"127.0.0.1:{shared_server.port}")
    assert "already in use" in line
    assert "--bind" in line


@pytest.mark.parametrize("bind", ["7878", "127.0.0.1:99999", "http://127.0.0.1:1"])
def test_a_bad_address_is_one_line(bind):
    assert "HOST:PORT" in failure("--ephemeral", "--bind", bind)


def test_with_no_tokens_only_loopback_is_served(tmp_path):
    line = failure("--db", tmp_path / "my store.db", "--bind", "0.0.0.0:0")
    assert "loopback" in line
    assert f"reposix token create NAME --db '{tmp_path}/my store.db' --can" in line
    assert "in place of --ephemeral" in failure("--ephemeral", "--bind", "0.0.0.0:0")


def test_a_bad_store_is_one_line_and_is_left_alone(tmp_path):
    notes, foreign = tmp_path / "notes.txt", tmp_path / "foreign.db"
    notes.write_text("not a database\n" * 100)
    with closing(sqlite3.connect(foreign)) as connection:
        connection.execute("CREATE TABLE recipes (name)")
    before = notes.read_bytes(), foreign.read_bytes()
    expected = {
        notes: "not a database",
        foreign: "another program",
        tmp_path: "is a folder",
        notes / "below.db": "cannot create",
        "oracle://sam:secret@127.0.0.1/db": "oracle://",
    }
    for location, said in expected.items():
        line = failure(*ANY_PORT, "--db", location)
        assert said in line
        assert "secret" not in line
    assert (notes.read_bytes(), foreign.read_bytes()) == before


def test_help_loads_no_server_library():
    code = "import sys, sim.commands, sim.token_commands; print(*sys.modules)"
    loaded = set(run(sys.executable, "-c", code).stdout.split())
    assert "click" in loaded
    assert not loaded & {"quart", "sqlalchemy", "trio", "hypercorn", "msgspec"}


def test_up_without_fuse_says_why_and_serves_anyway(tmp_path):
    with started(tmp_path, "up", until="Ctrl-C", env={"PATH": str(tmp_path)}) as (_, url, output):
        assert "nothing is mounted: the mount needs" in output()
        assert "git-remote-reposix is not on PATH" in output()
        assert httpx.get(f"{url}/projects/demo/issues/1", trust_env=False).status_code == 200


@pytest.fixture
def fuse():
    require_fuse()


def test_up_mounts_the_demo_and_keeps_its_data_after_ctrl_c(fuse, tmp_path):
    with started(tmp_path, "up", until="Ctrl-C") as (process, _, output):
        tries = re.findall(r"^  ((?:grep|sed) .*)", output(), re.MULTILINE)
        assert len(tries) == 2, output()
        for command in tries:
            run("sh", "-c", command, cwd=tmp_path)
        # A deletion waits in the mount, so it needs the server to be the last to stop.
        (tmp_path / "tracker/issues/00000000002.md").unlink()
        os.killpg(process.pid, signal.SIGINT)
        process.wait(60)
    assert list((tmp_path / "tracker").iterdir()) == []
    with started(tmp_path, "sim") as (_, url, _):
        issues = httpx.get(f"{url}/projects/demo/issues", trust_env=False).json()
    assert (len(issues), issues[0]["frontmatter"]["status"]) == (5, "done")


def test_up_goes_on_when_the_folder_cannot_be_mounted(fuse, tmp_path):
    (tmp_path / "file").write_text("in the way")
    with started(tmp_path, "up", "file/below", until="Ctrl-C") as (_, url, output):
        assert "nothing is mounted" in output()
        assert httpx.get(f"{url}/healthz", trust_env=False).text == "ok"
