"""An instance, the database or the disk fails under load."""

import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import count

import httpx
import pytest

from tests.sim.answers import changes, refusal
from tests.support.postgres import Cluster
from tests.support.programs import eventually, run, unavailable
from tests.support.server import Server

DATABASES = ["postgresql"]
UNLIMITED = ("--rate-limit", "0")


class Load:
    """Writers that take turns among the servers, and send a write again until it is answered."""

    def __init__(self, servers):
        self.projects = [server.project() for server in servers]
        self.acknowledged, self.statuses = {}, set()
        self.ending = threading.Event()

    def write(self, writer):
        turns = count(writer)
        for title in (f"{writer}-{number}" for number in count()):
            options = {"json": {"title": title}, "headers": {"Idempotency-Key": title}}
            while title not in self.acknowledged:
                if self.ending.is_set():
                    return
                project = self.projects[next(turns) % len(self.projects)]
                with suppress(httpx.TransportError):
                    answer = project.request("POST", "/issues", **options)
                    self.statuses.add(answer.status_code)
                    if answer.status_code == 201:
                        self.acknowledged[title] = answer.json()["frontmatter"]["id"]

    def goes_on(self):
        enough = len(self.acknowledged) + 60
        eventually(lambda: len(self.acknowledged) >= enough)

    def check(self, server):
        """Each acknowledged write is there once, with its log entry and its audit row."""
        issues = server.project().issues()
        ids = {issue["title"]: id_ for id_, issue in issues.items()}
        assert len(ids) == len(issues)
        assert self.acknowledged.items() <= ids.items()
        assert [entry["seq"] for entry in changes(server.project(), 0)] == list(issues)
        rows = server.sql("SELECT request_body FROM audit_events WHERE status = 201")
        audited = {row["request_body"].split('"')[3] for row in rows}
        assert self.acknowledged.keys() <= audited


@contextmanager
def under_load(*servers):
    load = Load(servers)
    with ThreadPoolExecutor(8) as pool:
        writers = pool.map(load.write, range(8))
        try:
            load.goes_on()
            yield load
            load.goes_on()
        finally:
            load.ending.set()
        list(writers)


@pytest.mark.parametrize(("how", "code"), [(signal.SIGKILL, -9), (signal.SIGTERM, 0)])
def test_ending_an_instance_loses_no_acknowledged_write(start_server, location, how, code):
    doomed, survivor = (start_server(*UNLIMITED, db=location) for _ in range(2))
    with under_load(doomed, survivor) as load:
        doomed.stop(how)
    assert (doomed.process.returncode, load.statuses) == (code, {201})
    load.check(survivor)


def test_restarting_postgresql_gives_503_and_loses_no_acknowledged_write(start_server):
    with Cluster() as cluster:
        location = cluster.new_database()
        servers = [start_server(*UNLIMITED, db=location) for _ in range(2)]
        http, url = servers[0].http, servers[0].url
        with under_load(*servers) as load:
            for how in (signal.SIGQUIT, signal.SIGINT):
                cluster.stop(how)
                for path in ("/readyz", "/projects/demo/issues/1", "/projects/demo/events"):
                    answer = http.get(url + path)
                    refusal(answer, 503, "unavailable")
                    assert answer.headers["Retry-After"]
                    assert cluster.password not in answer.text
                assert http.get(f"{url}/healthz").text == "ok"
                cluster.start()
                assert http.get(f"{url}/readyz").text == "ok"
                load.goes_on()
        assert load.statuses == {201, 503}
        load.check(servers[1])
        assert servers[0].sql("SELECT id FROM audit_events WHERE status = 503 AND path = '/readyz'")
    for server in servers:
        server.stop()
        assert server.process.returncode == 0
        assert cluster.password not in server.log.read_text()


@pytest.fixture
def small_disk(tmp_path):
    """A 4 MiB file system that only one process's name space has, so none can be left behind."""
    script = 'mount -t tmpfs -o size=4m tmpfs "$0" && echo ready && exec cat'
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, tmp_path / "disk"]
    (tmp_path / "disk").mkdir()
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            unavailable("`unshare --map-root-user --mount` cannot mount a tmpfs here")
        yield ["nsenter", f"--target={holder.pid}", "--user", "--mount", "--preserve-credentials"]


def test_a_full_disk_is_a_clear_error_and_does_no_damage(small_disk, tmp_path):
    disk = tmp_path / "disk"
    server = Server(tmp_path, *UNLIMITED, db=disk / "store.db")
    server.program = [*small_disk, "reposix"]
    run(*small_disk, "fallocate", "--length", "2M", disk / "ballast")
    with server:
        project, fields = server.project(), {"title": "filler", "body": "word " * 10_000}
        while (answer := project.request("POST", "/issues", json=fields)).status_code == 201:
            last = answer.json()["frontmatter"]["id"]
        assert "disk is full" in refusal(answer, 503, "unavailable")["message"]
        assert "disk is full" in server.log.read_text()
        for _ in range(20):
            assert max(project.issues()) == last
        run(*small_disk, "rm", disk / "ballast")
        assert project.create(title="room again")["id"] == last + 1
        server.kill()
    run(*small_disk, "cp", "-r", disk, tmp_path / "copy")
    server.db = tmp_path / "copy/store.db"
    assert server.sql("PRAGMA integrity_check") == [{"integrity_check": "ok"}]
    assert server.sql("SELECT count(*) AS n FROM changes") == [{"n": last + 1}]
    assert len(server.sql("SELECT id FROM audit_events WHERE status IN (200, 503)")) == 21
