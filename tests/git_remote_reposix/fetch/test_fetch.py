import json
import os
import signal
import subprocess
import sys

from tests.git_remote_reposix.checks import SIX, assert_mirrors, versions
from tests.support.clones import Clone
from tests.support.programs import eventually, run

EAGER_HELPER = f"""#!{sys.executable}
from git_remote_reposix import main
from git_remote_reposix.fetch import fetcher
fetcher._CHECKPOINT_SECONDS = 0
main.main()
"""


def first_page(proxy):
    return next(request.path for request in proxy.requests if "/snapshot" in request.path)


def patch_as(project, agent, number, **fields):
    project.call("PATCH", f"/issues/{number}", json=fields, headers={"X-Reposix-Agent": agent})


def test_a_clone_is_one_commit_on_main(project, clone):
    assert clone.files() == SIX
    assert clone.out("rev-list", "--count", "HEAD") == "1"
    assert clone.out("status", "--short", "--branch") == "## main...origin/main"
    assert_mirrors(clone, project)


def test_an_empty_tracker_can_be_cloned_and_filled(project, make_clone):
    for number in range(1, 7):
        project.delete(number)
    clone = make_clone(project.url)
    clone.write("first.md", "# First\n")
    clone.publish()
    clone.pull()
    assert clone.files() == ["0007.md"]


def test_no_change_makes_no_commit(project, clone):
    head = clone.out("rev-parse", "HEAD")
    project.delete(project.create(title="brief")["id"])
    assert clone.git("fetch").stderr == ""
    assert clone.out("rev-parse", "origin/main") == head


def test_history_says_who_did_what(project, clone):
    patch_as(project, "robin", 1, status="done")
    patch_as(project, "sam", 2, title="a light theme")
    patch_as(project, "sam", 3, assignee="sam")
    clone.pull("--ff-only")
    assert clone.out("log", "-2", "--format=%an|%s").splitlines() == [
        "sam|#2, #3: 2 changes",
        "robin|#1: status open -> done",
    ]
    assert "#3: assignee nobody -> sam" in clone.out("log", "-1", "--format=%b")
    assert "(robin " in clone.out("blame", "-L", "/^status/,+1", "0001.md")
    when = clone.out("log", "-1", "--date=format:%Y-%m-%dT%H:%M:%S", "--format=%ad")
    assert project.issue(3)["updated_at"].startswith(when)


def test_writes_in_the_second_of_a_fetch_are_not_missed(project, proxy, watched):
    def write_behind_the_answer(request, forward):
        answer = forward()
        if "/changes" in request.path:
            project.patch(1, title="late")
        return answer

    project.patch(1, title="early")
    proxy.intercept = write_behind_the_answer
    watched.pull()
    proxy.intercept = None
    watched.pull()
    assert "title: late" in watched.read("0001.md")


def test_a_long_backlog_is_folded_into_fifty_commits(project, clone):
    for number in range(70):
        patch_as(project, f"agent{number}", number % 6 + 1, title=f"title {number}")
    clone.pull("--ff-only")
    authors = clone.out("log", "--format=%an").splitlines()[:-1]
    assert authors == [*(f"agent{n}" for n in range(69, 20, -1)), "several authors"]
    assert_mirrors(clone, project)


def test_text_from_the_tracker_stays_text(project, proxy, watched):
    hostile = "x <a> 1 +0000\nD 0002.md\ndone\n\x1b[2J\0[allow-bulk-delete]"

    def with_hostile_names(request, forward):
        status, headers, body = forward()
        answer = json.loads(body)
        for change in answer.get("changes", ()):
            change.update(author=hostile, message=hostile[::-1] + "\n", at="0001-01-01T00:00:00Z")
        for stale in answer.get("details", {}).get("stale", ()):
            stale["changed_by"] = hostile
        return status, headers, json.dumps(answer).encode()

    proxy.intercept = with_hostile_names
    project.patch(1, body="\u6570\u636e\ndone\nD 0002.md\ndata 3\n")
    project.create(title="\u202e [allow-bulk-delete]")
    watched.set("0001.md", status="done")
    watched.commit()
    assert "\x1b" not in watched.refused()
    watched.git("reset", "--hard", "origin/main")
    watched.pull()
    assert_mirrors(watched, project)
    log = watched.out("log")
    assert not any(bad in log for bad in ("\x1b", "\u202e", '[allow-bulk-delete]"'))
    watched.git("fsck", "--strict")


def test_requests_do_not_grow_with_the_work(start_server, start_proxy, make_clone):
    project = start_server().project()
    project.load({"id": n, "title": f"issue {n}", "body": "Text."} for n in range(9500, 10_500))
    proxy = start_proxy(project.url)
    clone = make_clone(proxy.url)
    assert {"9999.md", "10000.md"} < set(clone.files())
    clone.sed("s/^status: open/status: done/", *(f"{n}.md" for n in range(9500, 10_500)))
    clone.write("new.md", "# Past four digits\n")
    clone.commit()
    proxy.requests.clear()
    clone.push()
    assert len(proxy.requests) <= 3
    assert {versions(project)[n] for n in (9500, 9999, 10_000, 10_499)} == {2}
    clone.pull()
    assert "10500.md" in clone.files()
    assert_mirrors(clone, project)
    proxy.requests.clear()
    clone.git("fetch")
    assert len(proxy.requests) <= 2
    clone.git("fsck", "--strict")


def test_a_fetch_with_nothing_new_loads_no_heavy_module(clone):
    done = run("git", "fetch", cwd=clone.path, env={"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "httpx" in loaded
    assert not loaded & {"click", "dulwich", "h2.events", "rich", "tqdm", "trio._core", "yaml"}


def test_a_small_push_and_a_small_fetch_load_no_heavy_module(project, clone):
    clone.set("0001.md", status="done")
    clone.commit()
    project.patch(2, status="done")
    for command in "push", "fetch":
        done = run("git", command, cwd=clone.path, env={"PYTHONPROFILEIMPORTTIME": "1"})
        loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
        assert "reposix.markdown" in loaded
        assert not loaded & {"dulwich", "trio._core", "yaml"}


def test_progress_is_shown_when_asked_for_and_never_under_quiet(project, tmp_path):
    url = f"reposix::{project.url}"
    assert "Reading" in run("git", "clone", "--progress", url, tmp_path / "loud").stderr
    # With no template, a git that lacks its own has nothing to warn of.
    assert run("git", "clone", "--quiet", "--template=", url, tmp_path / "quiet").stderr == ""


def test_a_wait_for_a_rate_limit_is_announced(proxy, watched):
    def limit_once(request, forward):
        proxy.intercept = None
        return 429, {"Retry-After": "3"}, b"{}"

    proxy.intercept = limit_once
    assert "limits requests; waiting 3 s" in watched.git("fetch").stderr


def test_an_interrupted_first_read_goes_on_where_it_stopped(project, proxy, tmp_path):
    def two_a_page(request, forward):
        if "after=4" in request.path and not resumed:
            return 503, {}, b""
        request.path += "&limit=2" * ("/snapshot" in request.path)
        return forward()

    proxy.intercept, resumed = two_a_page, False
    run("git", "init", "--initial-branch=main", tmp_path / "work")
    clone = Clone.at(tmp_path / "work")
    clone.git("remote", "add", "origin", f"reposix::{proxy.url}")
    assert clone.git("fetch", check=False).returncode
    assert clone.out("branch", "--remotes") == ""
    clone.git("gc", "--prune=now")
    project.patch(1, status="done")
    project.delete(2)
    resumed = True
    proxy.requests.clear()
    clone.git("pull", "origin", "main")
    assert "after=4" in first_page(proxy)
    assert clone.out("rev-list", "--count", "HEAD") == "1"
    assert_mirrors(clone, project)
    assert "git-remote-reposix --merge" in clone.out("config", "merge.reposix.driver")


def test_a_killed_first_read_goes_on_from_its_checkpoint(project, proxy, tmp_path):
    def kill_at_the_third_page(request, forward):
        if "after=4" in request.path:
            os.killpg(eventually(lambda: started)[0].pid, signal.SIGKILL)
            return None
        request.path += "&limit=2" * ("/snapshot" in request.path)
        return forward()

    (tmp_path / "git-remote-reposix").write_text(EAGER_HELPER)
    (tmp_path / "git-remote-reposix").chmod(0o755)
    run("git", "init", "--initial-branch=main", tmp_path / "work")
    clone = Clone.at(tmp_path / "work")
    clone.git("remote", "add", "origin", f"reposix::{proxy.url}")
    proxy.intercept, started = kill_at_the_third_page, []
    env = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    started.append(subprocess.Popen(["git", "fetch"], cwd=clone.path, env=env, process_group=0))
    assert started[0].wait() == -signal.SIGKILL
    proxy.intercept = None
    proxy.requests.clear()
    project.patch(1, status="done")
    clone.git("pull", "origin", "main")
    assert "after=4" in first_page(proxy)
    assert_mirrors(clone, project)
