import json
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

import reposix
from reposix import prerequisites
from reposix.commands.doctor import doctor
from tests.support.programs import run


def findings(*arguments, **options):
    done = run(shutil.which("reposix"), "doctor", "--json", *arguments, check=False, **options)
    found = {item["check"]: item for item in json.loads(done.stdout)}
    assert done.returncode == (0 if all(item["ok"] for item in found.values()) else 1)
    return found


def test_doctor_passes_what_works(project):
    found = findings(project.url)
    assert all(found[check]["ok"] for check in ("git", "helper", "server", "credentials"))


def test_doctor_gives_each_failure_its_fix(shared_server, tmp_path):
    found = findings(f"{shared_server.url}/projects/absent", env={"PATH": str(tmp_path)})
    assert not any(item["ok"] for item in found.values())
    assert "apt-get install git" in found["git"]["detail"]
    assert "export PATH=" in found["helper"]["detail"]
    assert "fuse3" in found["fuse"]["detail"]
    assert 'no project "absent"' in found["server"]["detail"]


def test_the_command_that_adds_the_mount_needs_no_checkout(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr(prerequisites, "find_spec", lambda _: None)
    settings = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    extra = settings["project"]["optional-dependencies"]["mount"]
    command = shlex.split(prerequisites.mount_problem().split("`")[-2])
    assert command == [sys.executable, "-m", "pip", "install", *extra]


def test_https_to_a_plain_server_is_named(project):
    detail = findings(project.url.replace("http:", "https:"))["server"]["detail"]
    assert "does not speak TLS" in detail


@pytest.mark.parametrize("url", ["nonsense", "{server}/projects/absent"])
def test_a_users_error_is_one_line_on_stderr(url, shared_server):
    done = run("reposix", "export", url.format(server=shared_server.url), check=False)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert done.stderr.startswith("reposix: ")


def test_help_lists_every_command_and_loads_no_server_or_client():
    done = run(sys.executable, "-X", "importtime", "-m", "reposix", "--help")
    for command in "up", "sim", "mount", "unmount", "status", "import", "export", "doctor":
        assert f"\n  {command} " in done.stdout
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"quart", "sqlalchemy", "httpx", "pyfuse3"}


def test_the_public_names_are_these():
    assert {name: type(getattr(reposix, name)) for name in reposix.__all__} == {
        "ReposixError": type,
        "__version__": str,
    }


def test_doctor_does_not_ask_for_fuse_where_there_is_none(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    done = CliRunner().invoke(doctor)
    assert (done.exit_code, "reposix sync" in done.output) == (0, True)


@pytest.mark.parametrize("command", ["ready", "claim", "export"])
def test_ctrl_c_during_a_request_exits_with_130_and_prints_nothing(command):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/projects/demo"
        process = subprocess.Popen(
            ["reposix", command, url],
            stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        with process, silent.accept()[0] as connection:
            assert connection.recv(3) == b"GET"
            process.send_signal(signal.SIGINT)
            assert (process.communicate()[1], process.returncode) == (b"", 130)
