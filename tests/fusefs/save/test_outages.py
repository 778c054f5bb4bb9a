"""A tracker that is down, slow, replaced or limited."""

import errno
import os
import signal
import threading

import pytest

from tests.fusefs.saves import by_rename, done, fails, in_place, is_write
from tests.support.programs import eventually, run


@pytest.mark.parametrize("outage", ["stopped", "hung"])
def test_reads_go_on_saves_fail_and_all_recovers(start_server, mount, outage):
    server = start_server()
    project = server.new_project("p")
    tracker = mount(project.url)
    mine = done(tracker.issue(1).read_text())
    if outage == "stopped":
        server.stop()
    else:
        server.process.send_signal(signal.SIGSTOP)

    assert tracker.sh("ls issues | wc -l; grep -rl accents issues").stdout.split()[0] == "6"
    with fails(errno.EIO):
        tracker.issue(1).write_text(mine)
    assert "status: open" in tracker.issue(1).read_text()
    assert "connection: offline" in (tracker / ".reposix/status").read_text()
    tracker.stop()
    tracker.start()
    assert list(tracker.rejected().values()) == [mine]

    if outage == "stopped":
        server.start()
    else:
        server.process.send_signal(signal.SIGCONT)
    project.patch(2, title="back again")
    eventually(lambda: "back again" in tracker.issue(2).read_text())
    tracker.sh("cp .reposix/rejected/* issues/00000000001.md")
    assert (project.issue(1)["status"], project.issue(1)["version"]) == ("done", 2)
    assert "connection: online" in run("reposix", "status", tracker.path).stdout


@pytest.mark.parametrize("save", [in_place, by_rename])
def test_a_slow_save_blocks_no_other_file(project, mount, start_proxy, save):
    arrived, go_on = threading.Event(), threading.Event()

    def hold_the_first(request, forward):
        if is_write(request) and not arrived.is_set():
            arrived.set()
            go_on.wait(60)
        return forward()

    proxy = start_proxy(project.url)
    tracker = mount(proxy.url)
    proxy.intercept = hold_the_first
    path = tracker.issue(1)
    slow = threading.Thread(target=save, args=(path, done(path.read_text())))
    slow.start()
    arrived.wait(60)
    tracker.sh("ls issues; cat issues/2.md; sed -i 's/^status: open/status: done/' issues/3.md")
    go_on.set()
    slow.join()
    assert [project.issue(n)["status"] for n in (1, 3)] == ["done", "done"]
    assert tracker.status()["refused"] == tracker.status()["drafts"] == []


def test_a_slow_create_by_mv_succeeds_once(project, mount, start_proxy):
    def outlast_the_rename(request, forward):
        if is_write(request):
            # The kernel keeps the folder locked until the rename has stopped waiting for the save.
            os.listdir(tracker / "issues")
        return forward()

    proxy = start_proxy(project.url)
    tracker = mount(proxy.url)
    proxy.intercept = outlast_the_rename
    tracker.sh("cd issues; echo '# Slow' > .part; mv -n .part slow.md; test ! -e .part")
    assert [issue["title"] for issue in project.issues().values()][6:] == ["Slow"]


@pytest.mark.parametrize("core_only", [False, True])
@pytest.mark.parametrize("arrives", [False, True])
def test_a_create_with_no_answer_is_made_once(project, mount, start_proxy, core_only, arrives):
    def lose(request, forward):
        if not is_write(request):
            return forward()
        if arrives:
            forward()
        return None

    proxy = start_proxy(project.url, core_only=core_only)
    tracker = mount(proxy.url, "--poll", "0.1")
    proxy.intercept = lose
    with fails(errno.EIO):
        (tracker / "issues/new.md").write_text("# Once\n")
    proxy.intercept = None
    news = "it did arrive, as version 1 of issue 7" if arrives else "did not reach the tracker"
    eventually(lambda: news in (tracker / ".reposix/status").read_text())
    assert bool(tracker.status()["refused"]) != arrives
    (tracker / "issues/new.md").write_text("# Once\n")
    assert [issue["title"] for issue in project.issues().values()][6:] == ["Once"]


def test_a_buffer_from_a_replaced_store_is_not_saved(start_server, mount):
    server = start_server()
    tracker = mount(server.new_project("p").url)
    old = tracker.issue(1).read_text()
    server.stop()
    for path in server.db.parent.glob("store.db*"):
        os.unlink(path)
    server.start()
    server.http.post(f"{server.url}/projects", json={"slug": "p"})
    theirs = server.project("p").create(title="another issue altogether")

    eventually(lambda: "altogether" in tracker.sh("cat issues/*", check=False).stdout)
    assert os.listdir(tracker / "issues") == [tracker.issue(1).name]
    with fails(errno.ESTALE):
        tracker.issue(1).write_text(done(old))
    assert server.project("p").issue(1) == theirs
    tracker.issue(1).write_text(done(tracker.issue(1).read_text()))
    assert server.project("p").issue(1)["status"] == "done"


def test_a_server_with_only_the_core_api_is_polled(project, mount, start_proxy):
    tracker = mount(start_proxy(project.url, core_only=True).url, "--poll", "0.1")
    text = tracker.issue(1).read_text()
    project.patch(1, assignee="kim")
    tracker.issue(1).write_text(done(text))
    assert (project.issue(1)["status"], project.issue(1)["assignee"]) == ("done", "kim")
    project.delete(2)
    eventually(lambda: not tracker.issue(2).exists())
    assert os.listdir(tracker / "search/accents") == [tracker.issue(6).name]
    assert not (tracker / "comments").exists()


def test_a_save_without_the_right_is_denied(project, mount, start_proxy):
    forbidden = 403, {}, b'{"error": "forbidden", "message": "read only", "details": {}}'
    proxy = start_proxy(project.url)
    proxy.intercept = lambda request, forward: forbidden if is_write(request) else forward()
    tracker = mount(proxy.url)
    with fails(errno.EACCES):
        tracker.issue(1).write_text(done(tracker.issue(1).read_text()))
    assert len(tracker.rejected()) == 1
