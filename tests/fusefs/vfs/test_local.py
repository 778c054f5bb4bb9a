"""What stays on this machine: dot folders and notes. And a mount inside a code repository."""

import errno
import fcntl
import os
import sqlite3
from contextlib import closing

import pytest

from fusefs.vfs import nodes
from reposix.issue import Key
from tests.fusefs.saves import fails
from tests.support.mounts import Mount
from tests.support.programs import eventually, require, run

GIT = "git -c user.name=Test -c user.email=test@example.invalid"


@pytest.mark.parametrize("folder", [".", "issues", "comments/{}"])
def test_a_dot_folder_can_be_made_nested_renamed_and_removed(desk, folder):
    script = """set -e; cd $D; mkdir -p .editor/plugins; echo '# Note' > .editor/plugins/x.md
        ln -s plugins/x.md .editor/link; mv .editor .tool; mv .tool/plugins .tool/more
        echo more >> .tool/more/x.md; chmod 600 .tool/more/x.md; touch -d @5 .tool/more/x.md
        cat .tool/more/x.md; readlink .tool/link; stat -c '%a %Y %s' .tool/more/x.md
        ls -a .tool; ls -a | grep tool"""
    folder = folder.format(desk.id)
    assert desk.sh(script, env={"D": folder}).stdout.split("\n") == [
        *("# Note", "more", "plugins/x.md", "600 5 12", ".", "..", "link", "more", ".tool", "")
    ]
    status = desk.mount.status()
    assert status["drafts"] == status["scratch"] == status["refused"] == []
    assert desk.new_issues() == desk.project.comments(desk.id) == []
    with fails(errno.ENOTEMPTY):
        (desk.mount / folder / ".tool").rmdir()
    desk.sh(f"rm -r {folder}/.tool")
    assert ".tool" not in os.listdir(desk.mount / folder)


def test_other_folders_cannot_be_made(desk):
    for name in ("plain", "issues/plain", "ready/.dot", ".reposix/.dot", "comments/.dot"):
        with fails(errno.EPERM):
            (desk.mount / name).mkdir()
    (desk.mount / ".dot").mkdir()
    with fails(errno.EPERM):
        (desk.mount / ".dot").rename(desk.mount / "plain")
    (desk.mount / ".dot").rmdir()


def test_files_move_into_and_out_of_a_dot_folder_but_an_issue_does_not(desk):
    desk.sh("mkdir .work; sed 's/^status: open/status: done/' $F > new; mv new .work/")
    assert desk.sh("mv $F .work/", check=False).returncode
    desk.sh("mv .work/new $F; rmdir .work")
    desk.assert_one_edit(status="done")


def test_a_removed_file_stays_usable_and_a_database_works(desk):
    folder = desk.mount / ".data"
    folder.mkdir()
    with (folder / "gone").open("w+b", buffering=0) as file:
        (folder / "gone").unlink()
        (folder / "gone").write_text("another file")
        file.write(b"abcdef")
        file.truncate(3)
        assert (os.pread(file.fileno(), 9, 0), os.fstat(file.fileno()).st_size) == (b"abc", 3)
    for _ in range(2):
        with closing(sqlite3.connect(folder / "db", isolation_level=None)) as db:
            db.executescript("PRAGMA journal_mode=WAL; CREATE TABLE IF NOT EXISTS t (x)")
            db.execute("INSERT INTO t VALUES (1)")
            [(rows,)] = db.execute("SELECT count(*) FROM t")
    assert rows == 2
    desk.sh("rm -r .data")


def test_a_repository_at_the_top_survives_a_remount_and_rm_rf(project, mount):
    tracker = mount(project.url)
    tracker.sh(f"git init -q && git add -f issues && {GIT} commit -qm all && git gc -q")
    tracker.sh("mkdir -p comments/2/.x issues/.y; echo kept > comments/2/.x/file")
    assert run("rm", "-rf", tracker.path, check=False).returncode
    project.delete(2)
    tracker.stop()
    assert run("reposix", "status", tracker.path).stdout.count("\n") == 3
    tracker.arguments = ("--read-only",)
    tracker.start()
    assert len(tracker.sh("git fsck && git ls-tree -r HEAD").stdout.splitlines()) == 6
    assert (tracker.comments(2) / ".x/file").read_text() == "kept\n"
    assert (tracker / "issues/.y").is_dir()


def test_removing_a_dot_folder_leaves_the_guard_on_deletes_alone(project, mount):
    tracker = mount(project.url)
    tracker.sh(
        "mkdir -p .editor/a; touch .editor/a/{1..9}.md; rm -r issues/1.md .editor issues/2.md"
    )
    eventually(lambda: sorted(project.issues()) == [3, 4, 5, 6])
    assert not tracker.status()["deletes_guarded"]


@pytest.mark.parametrize("name", ["README.md", "readme.md", "AGENTS.md", "Claude.MD"])
def test_notes_about_a_folder_never_reach_the_tracker(desk, name):
    paths = [f"issues/{name}", f"comments/{desk.id:011}/{name}"]
    desk.sh(f"echo '# Notes' > {paths[0]}; echo '# Notes' > x; mv x {paths[1]}")
    assert [(desk.mount / path).read_text() for path in paths] == ["# Notes\n"] * 2
    assert desk.new_issues() == desk.project.comments(desk.id) == []
    assert (desk.mount.status()["scratch"], desk.mount.status()["drafts"]) == (paths, [])


@pytest.mark.parametrize("issues", [2, 6])
def test_a_repository_around_the_mount_neither_adds_nor_cleans_it(project, tmp_path, issues):
    require("rg")
    for issue_id in range(issues + 1, 7):
        project.delete(issue_id)
    project.comment(1, "a needle")
    code = tmp_path / "code"
    run("git", "init", "-q", code)
    tracker = Mount(project.url, code / "docs/tracker")
    tracker.log = tmp_path / "log"
    with tracker:
        tracker.sh("mkdir .a issues/.b; echo needle | tee .a/x issues/.b/x > .c")
        tracker.sh("cp issues/1.md issues/draft.md; echo oops > issues/2.md")
        files = tracker.sh("find . | sort").stdout
        run("git", "add", "-A", cwd=code)
        assert run("git", "ls-files", cwd=code).stdout == ""
        found = run("rg", "-l", "needle", ".", cwd=code).stdout
        assert found == "./docs/tracker/comments/00000000001/00000000001.md\n"
        for flags in ("-fd", "-fdx", "-fdX", "-ffdx", "-fx"):
            run("git", "clean", flags, cwd=code, check=False)
            assert tracker.sh("find . | sort").stdout == files, flags
        aimed = run("git", "clean", "-fdx", "docs/tracker/issues", cwd=code, check=False)
        assert ("not permitted" in aimed.stderr, tracker.status()["deleting"]) == (True, [])
    assert (len(project.issues()), len(project.comments(1))) == (issues, 1)


def test_inode_numbers_fit_a_double_and_no_two_files_share_one(desk):
    desk.project.comment(desk.id, "one")
    eventually(lambda: os.listdir(desk.mount.comments(desk.id)))
    desk.sh("mkdir .d; touch .d/f scratch; echo more >> $F")
    numbers = desk.sh("find . -exec stat -c %i {} +; rm -r .d").stdout.split()
    assert len(set(numbers)) == len(numbers) > 20
    assert max(map(int, numbers)) < 2**53


def test_subjects_whose_hashes_collide_get_different_inode_numbers(monkeypatch):
    subjects = [Key(1, 1), Key(2**60), ("issues",), Key(1)]
    hashes = {ascii(tuple(s)): f"{n:03x}{'f' * 13}" for n, s in enumerate(subjects)}
    monkeypatch.setattr(nodes, "digest", hashes.get)
    table = nodes.NodeTable(nodes.Folder(path=(), mode=0, mtime=0))
    numbers = [table.assign_ids(nodes.Node(mode=0, mtime=0, subject=s)).ino for s in subjects * 2]
    assert (len(set(numbers)), numbers[:4]) == (4, numbers[4:])
    assert max(numbers) < 2**53


def test_flock_excludes_others_on_a_local_file_but_not_on_an_issue(desk):
    """docs/mount.md says both."""
    with (desk.mount / ".lock").open("a") as lock, desk.path.open("a") as issue:
        for file in (lock, issue):
            fcntl.flock(file, fcntl.LOCK_EX)
        assert desk.sh("flock -n .lock true", check=False).returncode == 1
        assert desk.sh("flock -n $F true", check=False).returncode == 0
