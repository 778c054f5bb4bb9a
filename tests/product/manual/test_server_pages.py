"""The pages on running a server, followed as their reader would."""

import re
import signal

import pytest

from tests.support.manual import DOCS, follow, follow_blocks, sh_blocks
from tests.support.mounts import force_unmount, require_fuse
from tests.support.programs import eventually, require, run

SERVER_FOLDER = "/srv/reposix"


@pytest.fixture
def server(start_server, tmp_path):
    """A demo server whose store has the name that the pages use."""
    return start_server(db=tmp_path / "team.db")


def test_a_team_server_is_set_up_as_written(start_server, tmp_path):
    require_fuse()
    require("openssl")
    server = start_server("--no-seed", db=tmp_path / "team.db")
    try:
        assert follow("server.md", server.url, tmp_path, shown_as=SERVER_FOLDER) > 5
    finally:
        force_unmount(tmp_path / "tracker")

    server.stop()
    certificate = str(tmp_path / "cert.pem")
    server.arguments = ("--certfile", certificate, "--keyfile", str(tmp_path / "key.pem"))
    server.start()
    assert server.url.startswith("https://")
    client = {"REPOSIX_TOKEN": server.token("kim"), "SSL_CERT_FILE": certificate}
    run("git", "clone", f"reposix::{server.url}/projects/app", tmp_path / "second", env=client)
    assert "status: in_progress" in (tmp_path / "second/0001.md").read_text()

    server.process.send_signal(signal.SIGHUP)
    eventually(lambda: "reloaded the certificate" in server.log.read_text())
    server.stop()
    assert server.process.returncode == 0


def test_tokens_are_made_stored_and_revoked_as_written(server, tmp_path):
    require_fuse()  # `reposix doctor` checks for it.
    server.new_project("app")
    assert follow("tokens.md", server.url, tmp_path, shown_as=SERVER_FOLDER) > 4


def test_a_store_is_backed_up_and_restored_as_written(server, tmp_path):
    back_up, restore, *in_the_clone = sh_blocks((DOCS / "store.md").read_text())
    token = run("reposix", "token", "create", "sam", "--db", server.db, "--can", "admin").stdout
    client = {"REPOSIX_TOKEN": token.strip()}
    server.http.headers["Authorization"] = f"Bearer {token.strip()}"
    follow_blocks([back_up], server.url, tmp_path)

    server.project().create(title="renew the certificate")
    run("git", "clone", f"reposix::{server.project().url}", tmp_path / "clone", env=client)
    server.revoke("sam")
    server.stop()
    follow_blocks([restore], server.url, tmp_path)

    server.db = tmp_path / "restored.db"
    server.start()
    follow_blocks(in_the_clone, server.url, tmp_path / "clone", env=client)
    assert server.project().create(title="the next issue")["id"] == 7


def test_a_server_is_monitored_as_written(server, tmp_path):
    client = {"REPOSIX_TOKEN": server.token("prometheus", can="read")}
    assert follow("monitoring.md", server.url, tmp_path, env=client) > 1
    listed = re.findall(r"`(reposix_\w+)`", (DOCS / "monitoring.md").read_text())
    metrics = server.http.get(f"{server.url}/metrics").text
    assert [name for name in listed if f"# TYPE {name} " not in metrics] == []


def test_a_reader_is_refused_as_the_page_on_trust_says(server, tmp_path):
    assert follow("trust.md", server.url, tmp_path) > 0
