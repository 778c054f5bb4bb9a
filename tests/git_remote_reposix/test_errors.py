"""One clear message, a non-zero exit, and the clone unharmed."""

import socket

import pytest

from tests.git_remote_reposix.checks import assert_mirrors, untouched
from tests.support.programs import run
from tests.support.proxy import NOT_FOUND

PAGE = (200, {"Content-Type": "text/html"}, b"<html>Sign in</html>")


def the_message(done):
    assert done.returncode
    [message] = [line for line in done.stderr.splitlines() if line.startswith("reposix: ")]
    assert "crash" not in done.stderr
    return message


def test_a_clone_that_cannot_work_says_why_and_leaves_nothing(shared_server, tmp_path):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        for url, cause in [
            (f"http://127.0.0.1:{unused.getsockname()[1]}/projects/demo", "cannot reach"),
            (f"{shared_server.url}/projects/absent", 'has no project "absent"'),
            (f"{shared_server.url}/demo", "is not the URL of a project"),
            ("demo", "is not the URL of a project"),
        ]:
            done = run("git", "clone", f"reposix::{url}", tmp_path / "work", check=False)
            assert cause in the_message(done)
            assert "fatal" not in done.stderr.replace("fatal: remote helper", "")
            assert not (tmp_path / "work").exists()
            assert cause in the_message(run("git", "ls-remote", f"reposix::{url}", check=False))


@pytest.mark.parametrize(
    ("route", "answer", "cause"),
    [
        ("/", None, "cannot reach"),
        ("/", PAGE, "not JSON"),
        ("/projects/", PAGE, "not JSON"),
        ("/projects/", NOT_FOUND, "has no project"),
    ],
)
def test_a_failing_tracker_leaves_the_clone_unharmed(project, proxy, watched, route, answer, cause):
    watched.set("0001.md", status="done")
    watched.commit()
    project.patch(2, status="done")
    before = watched.out("for-each-ref", "refs/heads", "refs/remotes")
    proxy.intercept = lambda request, forward: answer if route in request.path else forward()
    assert cause in the_message(watched.pull(check=False))
    assert cause in watched.refused()
    assert watched.out("for-each-ref", "refs/heads", "refs/remotes") == before
    assert not list(watched.path.glob(".git/fast_import_crash*"))
    proxy.intercept = None
    watched.push()
    watched.pull()
    assert_mirrors(watched, project)


def test_a_token_that_lacks_a_right_changes_nothing(start_server, make_clone):
    server = start_server()
    project = server.new_project("guarded")
    clone = make_clone(project.url, env={"REPOSIX_TOKEN": server.token("editor", "read,write")})
    clone.set("0001.md", status="done")
    clone.git("rm", "0002.md")
    clone.commit()
    assert "delete" in the_message(clone.push(check=False))
    assert untouched(project)
    clone.env = {"REPOSIX_TOKEN": server.token("keeper")}
    clone.push()
    assert (project.issue(1)["status"], project.issue(2)) == ("done", None)


def test_run_by_hand_it_says_how_to_use_it():
    done = run("git-remote-reposix", check=False)
    assert done.returncode == 2
    assert "git clone reposix::" in done.stderr
