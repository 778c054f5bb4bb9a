"""The mount as an ordinary folder that follows the tracker."""

import errno
import os
import threading

import pytest

from tests.fusefs.saves import fails
from tests.support.programs import eventually, require, run

MODES = pytest.mark.parametrize("mode", [(), ("--read-only",)], ids=["writable", "read-only"])


@MODES
def test_changes_appear_without_a_remount(project, mount, mode):
    tracker = mount(project.url, *mode)
    path = tracker.issue(1)
    stats = [path.stat()]
    for status in ("done", "open", "done"):
        project.patch(1, status=status)
        eventually(lambda: f"status: {status}" in path.read_text())  # noqa: B023
        eventually(lambda: path.stat().st_mtime_ns > stats[-1].st_mtime_ns)
        stats.append(path.stat())
    assert {(stat.st_ino, stat.st_size) for stat in stats} == {
        (stats[0].st_ino, len(path.read_bytes()))
    }

    assert not tracker.issue(7).exists()
    assert len(os.listdir(tracker / "issues")) == len(os.listdir(tracker / "issues")) == 6
    project.create(title="new | one")
    project.delete(2)
    eventually(lambda: not tracker.issue(2).exists())
    assert sorted(os.listdir(tracker / "issues")) == [f"{n:011}.md" for n in (1, 3, 4, 5, 6, 7)]
    index = (tracker / "_INDEX.md").read_text().splitlines()
    assert index[2] == "| 1 | done |  | bug, p1 | database connection drops under load |"
    assert (len(index), index[-1]) == (8, "| 7 | open |  |  | new \\| one |")


@MODES
def test_a_reader_never_gets_parts_of_two_versions(project, mount, mode):
    def body(number):
        return "ab"[number % 2] * (200_000 + 50_000 * (number % 3))

    def keep_writing():
        for number in range(3, 30):
            project.patch(1, body=body(number))

    project.patch(1, body=body(2))
    path = mount(project.url, *mode).issue(1)
    with path.open("rb", buffering=0) as held:
        start, inode = held.read(100), path.stat().st_ino
        writer = threading.Thread(target=keep_writing)
        writer.start()
        version = 0
        while version < 29:
            with path.open("rb", buffering=0) as file:
                text = b"".join(iter(lambda: file.read(4096), b"")).decode()
            version, _, rest = text.partition("version: ")[2].partition("\n---\n")
            version = int(version)
            assert rest == body(version) + "\n"
            assert path.stat().st_ino == inode
        writer.join()
        assert (start + held.read()).decode().endswith(f"version: 2\n---\n{body(2)}\n")


def test_the_next_read_shows_a_save(desk):
    short = desk.mount / f"issues/{desk.id}.md"
    for number in range(2, 22):
        text = desk.path.read_text() + "more\n"
        if number % 2:
            desk.path.write_text(text)
        else:
            short.with_suffix(".tmp").write_text(text)
            short.with_suffix(".tmp").replace(short)
        assert f"\nversion: {number}\n" in desk.path.read_text()


@MODES
def test_everyday_tools_behave_and_ask_the_tracker_nothing(
    project, mount, start_proxy, tmp_path, mode
):
    require("rg")
    project.comment(1, "a needle")
    proxy = start_proxy(project.url)
    tracker = mount(proxy.url, *mode)
    eventually(lambda: "wait=" in proxy.requests[-1].path)
    asked = len(proxy.requests)

    def out(script):
        done = tracker.sh(script)
        assert done.stderr == ""
        return done.stdout.splitlines()

    assert len(out("find . -type f")) == 6 + 1 + 5
    assert out("find -L . -type l") == []
    assert out("rg -l needle .") == out("grep -rl needle .")
    assert out("rg -l needle .") == ["./comments/00000000001/00000000001.md"]
    assert int(out("du -sb issues")[0].split()[0]) == int(out("cat issues/* | wc -c")[0])
    assert proxy.url in out("df .")[1]
    assert out("stat -c '%a %U %F' issues/1.md") == [f"644 {out('id -un')[0]} regular file"]
    assert out("cmp issues/0001.md issues/00000000001.md; ls -a ready | head -n 2") == [".", ".."]
    assert int(out("wc -l < README.md")[0]) < 40
    out(f"cp -r . {tmp_path}/copy; mkdir {tmp_path}/tar; tar c . | tar x -C {tmp_path}/tar")
    for copy in ("copy", "tar"):
        run("diff", "-r", tracker.path, tmp_path / copy)
    assert [r.path for r in proxy.requests[asked:] if "/changes" not in r.path] == []


def test_a_read_only_mount_refuses_every_change(project, mount):
    tracker = mount(project.url, "--read-only")
    for change in (tracker.issue(1).unlink, lambda: tracker.issue(1).write_text("x")):
        with fails(errno.EROFS):
            change()


def test_a_large_folder_is_listed_whole(project, mount):
    project.load({"id": n, "title": f"issue {n}"} for n in range(7, 2501))
    for tracker in (mount(project.url), mount(project.url, "--read-only")):
        expected = [f"{n:011}.md" for n in range(1, 2501)]
        assert os.listdir(tracker / "issues") == os.listdir(tracker / "status/open") == expected


def test_link_folders_follow_the_fields(desk):
    desk.change(status="in_review", labels=["mine"], assignee="robin")
    folders = [desk.mount / name for name in ("status/in_review", "labels/mine", "assignees/robin")]
    for folder in folders:
        assert os.readlink(folder / desk.path.name) == f"../../{desk.name}"
    desk.change(status="done", labels=[], assignee=None)
    assert not any(os.path.lexists(folder / desk.path.name) for folder in folders)
    assert [folder.exists() for folder in folders] == [True, False, False]


def test_any_label_gets_a_safe_folder_of_its_own(desk):
    labels = ["a/b", "a%2Fb", "..", ".", "é" * 150, "é" * 150 + "x", "with space", "数据库"]
    before = set(os.listdir(desk.mount / "labels"))
    desk.change(labels=labels)
    names = set(os.listdir(desk.mount / "labels")) - before
    assert len(names) == len(labels)
    assert {"a%2Fb", "with space", "数据库"} < names
    for name in names:
        assert len(name.encode()) <= 255
        assert os.listdir(desk.mount / "labels" / name) == [desk.path.name]
