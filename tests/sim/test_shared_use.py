"""Tokens and TLS, through real git and a real mount."""

import errno
import json
import ssl

import httpx
import pytest

from tests.support.certificates import certify
from tests.support.clones import Clone
from tests.support.programs import eventually, run
from tests.support.server import Server

ISSUE = "0001.md"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("server")
    certificate, key = certify(folder, "server")
    with Server(folder, "--certfile", certificate, "--keyfile", key) as server:
        server.certificate = certificate
        server.reader = server.token("reader", "read")
        server.writer = server.token("writer", "read,write")
        yield server


@pytest.fixture
def project(server, tmp_path, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", server.certificate)
    return server.new_project(tmp_path.name)


def remember(server, token):
    """Put a token where `git credential` finds it."""
    run("git", "config", "--global", "credential.helper", "store")
    run("git", "credential", "approve", input=f"url={server.url}\nusername=x\npassword={token}\n")


def test_only_tls_is_spoken(server):
    assert server.url.startswith("https://")
    with pytest.raises(httpx.TransportError):
        httpx.get(f"http://127.0.0.1:{server.port}/healthz", trust_env=False)
    trusting = ssl.create_default_context(cafile=server.certificate)
    assert httpx.get(f"{server.url}/healthz", verify=trusting, trust_env=False).text == "ok"
    page = server.project().request("GET", "/issues?limit=1")
    assert page.links["next"]["url"].startswith(server.url)


def test_bad_tls_files_are_one_line(tmp_path):
    (certificate, key), (_, other_key) = certify(tmp_path, "a"), certify(tmp_path, "b")
    locked = tmp_path / "locked.key"
    run("openssl", "pkey", "-in", key, "-aes128", "-passout", "pass:word", "-out", locked)
    for said, files in {
        "check --keyfile": (certificate, "--keyfile", tmp_path / "absent"),
        "mismatch": (certificate, "--keyfile", other_key),
        "no --keyfile": (certificate,),
        "passphrase": (certificate, "--keyfile", locked),
    }.items():
        command = ("reposix", "sim", "--ephemeral", "--bind", "127.0.0.1:0", "--certfile", *files)
        [line] = run(*command, check=False).stderr.splitlines()
        assert said in line


def test_git_is_told_what_a_clone_lacks(server, project, tmp_path):
    for said, env in {
        "needs a token": {},
        "does not know that token": {"REPOSIX_TOKEN": "rpx_0123456789"},
        "only for the project": {"REPOSIX_TOKEN": server.token("guest", project="demo")},
        "SSL_CERT_FILE": {"REPOSIX_TOKEN": server.reader, "SSL_CERT_FILE": ""},
    }.items():
        done = run("git", "clone", f"reposix::{project.url}", tmp_path / "c", env=env, check=False)
        assert done.returncode
        assert said in done.stderr
        assert "rpx_" not in done.stderr


def test_a_push_needs_the_right_and_goes_through_once_it_is_there(server, project, tmp_path):
    clone = Clone(project.url, tmp_path / "clone", env={"REPOSIX_TOKEN": server.reader})
    clone.set(ISSUE, status="done")
    clone.commit()
    assert 'the token "reader" lacks the capability "write"' in clone.refused()
    clone.env = {"REPOSIX_TOKEN": server.writer}
    clone.push()
    assert project.call("GET", "/issues/1/history")[-1]["agent"] == "writer"
    clone.pull()
    clone.set(ISSUE, status="in_review")
    clone.git("rm", "0002.md")
    clone.commit()
    assert 'lacks the capability "delete"' in clone.refused()
    assert (project.issue(1)["status"], project.issue(2)["version"]) == ("done", 1)
    assert run("grep", "-r", "rpx_", clone.path, check=False).returncode == 1


def test_git_credential_stands_in_for_the_variable_but_never_overrules_it(
    server, project, tmp_path
):
    remember(server, server.writer)
    clone = Clone(project.url, tmp_path / "clone")
    clone.set(ISSUE, status="done")
    clone.commit()
    clone.env = {"REPOSIX_TOKEN": "rpx_0123456789"}
    assert "does not know that token" in clone.refused()
    clone.env = None
    clone.push()
    assert project.issue(1)["status"] == "done"


def test_a_clone_without_the_prefix_is_told_so_and_keeps_the_stored_token(
    server, project, tmp_path
):
    remember(server, server.reader)
    trusting = {"GIT_SSL_CAINFO": server.certificate}
    failed = run("git", "clone", project.url, tmp_path / "plain", env=trusting, check=False)
    assert "put reposix:: before the URL" in failed.stderr
    run("git", "clone", f"reposix::{project.url}", tmp_path / "clone")


def test_a_save_without_the_right_is_eacces_and_its_text_is_kept(server, project, mount):
    folder = mount(project.url, env={"REPOSIX_TOKEN": server.reader})
    before = folder.issue(1).read_text()
    with pytest.raises(PermissionError) as raised:
        folder.issue(1).write_text(before + "my words\n")
    assert raised.value.errno == errno.EACCES
    assert any("my words" in text for text in folder.rejected().values())
    assert 'lacks the capability "write"' in (folder / ".reposix/status").read_text()
    assert "remove its text from .reposix/rejected" in (folder / ".reposix/status").read_text()
    assert folder.issue(1).read_text() == before


def test_a_removal_without_the_right_brings_the_file_back(server, project, mount):
    folder = mount(project.url, env={"REPOSIX_TOKEN": server.writer})
    folder.issue(2).unlink()
    eventually(lambda: 'capability "delete"' in (folder / ".reposix/status").read_text())
    eventually(folder.issue(2).exists)
    assert project.issue(2)


def test_a_mount_tells_of_a_revocation_and_takes_up_a_renewed_token(server, project, mount):
    remember(server, server.token("sam"))
    folder = mount(project.url)
    folder.sh(f"sed -i 's/^status: open/status: done/' {folder.issue(1)}")
    assert project.issue(1)["status"] == "done"
    server.revoke("sam")
    project.patch(2, title="after the revocation")
    eventually(lambda: "was revoked" in (folder / ".reposix/status").read_text())
    assert "after the revocation" not in folder.issue(2).read_text()
    remember(server, server.token("sam"))
    eventually(lambda: "after the revocation" in folder.issue(2).read_text())


def test_saves_that_the_first_token_shut_out_are_sent_by_retry(start_server, mount):
    server = start_server()
    project = server.project()
    folder = mount(project.url)
    token = server.token("sam")
    with pytest.raises(PermissionError):
        folder.issue(1).write_text(folder.issue(1).read_text() + "my words\n")
    claimed = run("reposix", "claim", folder.path, env={"REPOSIX_TOKEN": token}, check=False)
    assert "mount again" in claimed.stderr
    too_early = run("reposix", "retry", folder.path, check=False)
    assert too_early.returncode == 1
    assert too_early.stdout.count("refused: ") == 1

    remember(server, token)
    assert run("reposix", "retry", folder.path).stdout == "sent 1 save\n"
    assert project.issue(1)["body"].count("my words") == 1


def test_doctor_names_the_token_and_what_it_lacks(server, project):
    def credentials(token):
        env = {"REPOSIX_TOKEN": token}
        done = run("reposix", "doctor", "--json", project.url, env=env, check=False)
        [finding] = [f for f in json.loads(done.stdout) if f["check"] == "credentials"]
        return finding["ok"], finding["detail"]

    fine = 'the token "writer", which may not delete, may read and write'
    assert credentials(server.writer) == (True, fine)
    for token, said in (server.reader, '"reader" in REPOSIX_TOKEN may not write'), ("", "needs a"):
        ok, detail = credentials(token)
        assert not ok
        assert said in detail
