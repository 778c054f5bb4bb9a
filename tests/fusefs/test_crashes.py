"""A mount that crashes or restarts, and a replica that is damaged."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

from tests.fusefs.saves import done, is_write
from tests.support.programs import eventually, run


def test_a_crash_during_a_create_is_settled_by_the_next_mount(project, mount, start_proxy):
    def crash(request, forward):
        answer = forward()
        if is_write(request):
            tracker.kill()
        return answer

    proxy = start_proxy(project.url)
    tracker = mount(proxy.url)
    proxy.intercept = crash
    with pytest.raises(OSError, match=r"abort|not connected"):
        (tracker / "issues/new.md").write_text("# Once\n")
    proxy.intercept = None
    tracker.start()
    (tracker / "issues/new.md").write_text("# Once\n\nAnd edited.\n")
    assert [issue["body"] for issue in project.issues().values()][6:] == ["And edited."]


def test_a_crash_in_the_midst_of_saves_leaves_nobody_hanging(project, mount):
    tracker = mount(project.url)
    loop = 'while sed -i "s/^title.*/title: t$RANDOM/" issues/0000000000$0.md; do :; done'
    for _ in range(4):
        enough = project.issue(1)["version"] + 3
        command = ["bash", "-c", loop]
        writers = [subprocess.Popen([*command, number], cwd=tracker.path) for number in "1234"]
        eventually(lambda: project.issue(1)["version"] > enough)  # noqa: B023
        tracker.kill()
        for writer in writers:
            writer.wait(60)
        tracker.start()
    tracker.sh("echo after >> issues/5.md")
    assert project.issue(5)["body"].endswith("after")


def test_changes_still_appear_after_the_notifier_is_killed(project, mount):
    tracker = mount(project.url)
    pid, size = tracker.process.pid, tracker.issue(1).stat().st_size
    tasks = Path(f"/proc/{pid}/task")
    [notifier] = eventually(
        lambda: " ".join(path.read_text() for path in tasks.glob("*/children")).split()
    )
    os.kill(int(notifier), signal.SIGKILL)
    project.patch(1, body="")
    eventually(lambda: tracker.issue(1).stat().st_size < size)


def test_kept_text_outlives_a_crash_and_a_ruined_replica(project, mount, home):
    tracker = mount(project.url)
    tracker.sh("echo oops > issues/1.md; cp issues/2.md issues/draft.md; echo note > notes.txt")
    script = "exec 3>> issues/3.md; echo unfinished >&3; echo ready; read"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(["bash", "-c", script], cwd=tracker.path, **pipes) as writer:
        writer.stdout.readline()
        tracker.kill()
    shown = run("reposix", "status", tracker.path, check=False)
    assert (shown.returncode, shown.stdout.count(f"text: {home}")) == (1, 4)

    for path in (home / ".cache").rglob("replica.db*"):
        path.write_bytes(b"ruined" * 1000)
    tracker.start()
    assert sorted(tracker.rejected().values()) == [
        tracker.issue(3).read_text() + "unfinished\n",
        "oops\n",
    ]
    assert (tracker / "issues/draft.md").read_text() == tracker.issue(2).read_text()
    assert (tracker / "notes.txt").read_text() == "note\n"


def test_damage_found_while_mounted_is_repaired(project, mount, home):
    project.load({"id": n, "title": "filler", "body": "x" * 3000} for n in range(7, 200))
    tracker = mount(project.url)
    tracker.stop()
    [replica] = (home / ".cache").rglob("replica.db")
    with replica.open("r+b") as file:
        file.seek(4096 * 100)
        file.write(b"\xff" * 4096 * 100)
    tracker.start()
    eventually(lambda: tracker.sh("cat issues/*", check=False).stdout.count("filler") == 193)


def test_an_editor_left_open_across_a_remount_can_undo_its_save(project, mount):
    tracker = mount(project.url)
    text = tracker.issue(1).read_text()
    tracker.issue(1).write_text(done(text))
    tracker.stop()
    tracker.start()
    tracker.issue(1).write_text(text)
    assert (project.issue(1)["status"], project.issue(1)["version"]) == ("open", 3)
