"""`reposix sync` and `reposix status` as a user runs them."""

import os
import shutil
import signal

from tests.git_remote_reposix.sync.conftest import assert_clean, status, sync, synced
from tests.support.programs import eventually, require, run


def test_a_refusal_is_reported_until_its_merge_is_resolved(project, clone):
    project.patch(1, status="in_review")
    clone.set("0001.md", status="done")
    clone.write("comments/0002/note.md", "Seen here too.\n")
    # The helper need not be on PATH.
    only_git = {"PATH": os.path.dirname(shutil.which("git"))}
    folder = clone.path / "comments/0002"
    done = run(shutil.which("reposix"), "sync", cwd=folder, env=only_git, check=False)
    assert done.returncode == 1
    assert "created comment 1 on issue 2, now comments/0002/0001.md" in done.stdout
    assert "your text is in .reposix/rejected/0001.1.md" in done.stderr
    report = status(clone)
    [text] = report["refused"]
    assert (report["exit"], report["connected"], text["saved_as"]) == (1, True, "0001.md")
    clone.sed("/^[<=>]\\{7\\}/d; /in_review/d", text["merge"])
    shutil.copy(clone.path / text["merge"], clone.path / "0001.md")
    synced(clone)
    assert project.issue(1)["status"] == "done"
    assert "Every save has reached" in run("reposix", "status", clone.path).stdout


def test_a_refusal_fails_one_sync_of_each_agent_that_shares_the_folder(clone):
    def sync_as(agent):
        return run("reposix", "sync", clone.path, env={"REPOSIX_AGENT": agent}, check=False)

    clone.set("0001.md", status="fixed")
    assert sync_as("bystander").returncode == 1
    done = sync_as("writer")
    assert done.returncode == 1
    assert 'unknown status "fixed"' in done.stderr
    assert "your text is in .reposix/rejected/0001.1.md" in done.stderr
    for done in map(sync_as, ("bystander", "writer")):
        assert (done.returncode, "1 save from before" in done.stderr) == (0, True)
    clone.set("0001.md", status="fixed")
    assert sync_as("bystander").returncode == sync_as("writer").returncode == 1


def test_a_refused_text_can_be_read_after_git_clean(clone):
    clone.set("0001.md", status="fixed")
    text = clone.read("0001.md")
    assert sync(clone).refusals
    clone.git("clean", "-fdx")
    said = run("reposix", "sync", clone.path).stderr
    assert "0001.md: its refused text was removed with .reposix/" in said
    assert clone.git(*said.split("`")[1].split()[1:]).stdout == text
    assert sync(clone).cleaned == []


def test_a_newer_format_is_refused(clone):
    clone.write(".git/reposix-sync/state.json", '{"format": 2}')
    assert "upgrade reposix" in run("reposix", "sync", clone.path, check=False).stderr
    assert clone.read(".git/reposix-sync/state.json") == '{"format": 2}'


def test_a_watcher_rides_out_an_outage_and_a_kill(start_server, make_clone, start_watcher):
    require("vim")
    server = start_server()
    project = server.new_project("watched")
    clone = make_clone(project.url)
    watcher = start_watcher(clone, "--poll", "0.5")
    assert "watching" in run("reposix", "sync", "--watch", clone.path, check=False).stderr
    project.patch(2, title="theirs")
    eventually(lambda: "title: theirs" in clone.read("0002.md"))

    # The editor saves a new file, and saves it again after it has been renamed.
    wait = "!while [ -e crash.md ]; do sleep 0.1; done"
    commands = ["call setline(1, ['# Crash', '', 'first'])", "w", wait, "%s/first/second/", "wq!"]
    options = [part for command in commands for part in ("-c", command)]
    run("vim", "-es", "-u", "NONE", *options, "crash.md", cwd=clone.path, input="")
    eventually(lambda: project.issue(7)["body"] == "second")

    # watchfiles gives up on a name that is not UTF-8, and the watcher must not.
    clone.write("\udcff.txt", "")
    (clone.path / "\udcff.txt").unlink()

    server.kill()
    clone.set("0001.md", status="done")
    eventually(lambda: not status(clone)["connected"])
    report = status(clone)
    assert (report["exit"], report["watching"], report["pid"]) == (1, True, watcher.pid)
    assert [text["path"] for text in report["drafts"]] == ["0001.md"]
    server.start()
    eventually(lambda: project.issue(1)["status"] == "done")

    os.killpg(watcher.pid, signal.SIGKILL)
    watcher.wait()
    clone.set("0003.md", status="done")
    run("reposix", "sync", clone.path)
    assert (project.issue(3)["status"], len(project.issues())) == ("done", 7)
    assert_clean(clone)


def test_one_sync_loads_neither_trio_nor_the_pusher(project, clone):
    clone.set("0001.md", status="done")
    done = run("reposix", "sync", clone.path, env={"PYTHONPROFILEIMPORTTIME": "1"})
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "git_remote_reposix.sync.syncer" in loaded
    assert not loaded & {"trio._core", "watchfiles", "dulwich", "git_remote_reposix.push.pusher"}
    assert project.issue(1)["status"] == "done"


def test_a_mount_needs_no_sync_and_shows_its_status(project, mount):
    assert "connection: online" in run("reposix", "sync", mount(project.url).path).stdout


def test_a_watcher_counts_deletes_and_keeps_to_its_branch(
    project, make_clone, start_proxy, start_watcher
):
    """The server has only the core API here, so it is polled."""
    clone = make_clone(start_proxy(project.url, core_only=True).url)
    start_watcher(clone, "--poll", "0.2")
    for number in range(1, 6):
        (clone.path / f"000{number}.md").unlink()
    eventually(lambda: clone.files() == ["0006.md"])
    (clone.path / "0006.md").unlink()
    eventually((clone.path / "0006.md").exists)
    eventually(lambda: not clone.git("switch", "--create", "topic", check=False).returncode)
    project.patch(6, title="theirs")
    eventually(lambda: "another branch" in (status(clone)["problem"] or ""))
    clone.git("switch", "main")
    eventually(lambda: "title: theirs" in clone.read("0006.md"))
    assert list(project.issues()) == [6]


def test_a_sync_fails_once_for_what_a_watcher_refused_and_for_a_misplaced_file(clone):
    clone.set("0001.md", status="fixed")
    assert sync(clone).refusals
    first, second = (run("reposix", "sync", clone.path, check=False) for _ in range(2))
    assert (first.returncode, second.returncode) == (1, 0)
    assert "0001.1.md" in first.stderr
    clone.write("issues/bug.md", "# As on a mount\n")
    misplaced = run("reposix", "sync", clone.path, check=False)
    assert misplaced.returncode == 1
    assert "issues/bug.md: not sent" in misplaced.stderr
    (clone.path / "issues/bug.md").rename(clone.path / "bug.md")
    run("reposix", "sync", clone.path)


def test_a_watcher_ends_rather_than_sync_with_an_old_filter(project, clone, start_watcher):
    watcher = start_watcher(clone)
    clone.git("remote", "set-url", "origin", f"reposix::{project.url}?status=open")
    project.patch(1, title="changed")
    assert watcher.wait(60) == 1


def test_an_idle_watcher_ends_as_soon_as_the_url_changes(project, clone, start_watcher, tmp_path):
    watcher = start_watcher(clone)
    project.patch(1, title="changed")
    eventually(lambda: "changed" in clone.read("0001.md"))
    clone.git("remote", "set-url", "origin", f"reposix::{project.url}?status=open")
    assert watcher.wait(60) == 1
    assert "the clone's URL has changed" in (tmp_path / "watcher0.log").read_text()


def test_the_status_shows_a_rate_limit_until_a_sync_gets_through(proxy, watched, start_watcher):
    proxy.intercept = lambda request, forward: (429, {"Retry-After": "600"}, b"{}")
    watcher = start_watcher(watched)
    until = eventually(lambda: status(watched)["rate_limited_until"])
    shown = run("reposix", "status", watched.path).stdout
    assert "connection: rate limit: " in shown
    assert f"limits requests until {until}" in shown
    watcher.terminate()
    watcher.wait(60)
    proxy.intercept = None
    synced(watched)
    report = status(watched)
    assert (report["connected"], report["rate_limited_until"]) == (True, None)
