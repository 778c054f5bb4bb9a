"""`reposix mount`, `unmount` and `status`."""

import json
import os
import shlex
import signal
import sqlite3
import stat
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

import fusefs
from fusefs import unmounting
from fusefs.linux import mount_table
from tests.support.mounts import force_unmount, is_mounted, require_fuse
from tests.support.programs import eventually, require, run, unavailable


@pytest.fixture
def folder(tmp_path):
    require_fuse()
    path = tmp_path / "new parent" / "tracker"
    yield path
    force_unmount(path)


def refused(*arguments, **options):
    done = run("reposix", *arguments, check=False, **options)
    assert (done.returncode, done.stdout) == (1, "")
    return done.stderr


def test_mount_returns_when_usable_and_clears_a_dead_mount(project, folder):
    run("reposix", "mount", f"reposix::{project.url}", folder)
    assert len(os.listdir(folder / "issues")) == 6
    assert "mounted already" in refused("mount", project.url, folder)
    run("bash", "-c", "echo oops > issues/1.md", cwd=folder)

    status = json.loads(run("reposix", "status", "--json", folder, check=False).stdout)
    os.kill(status["pid"], signal.SIGKILL)
    eventually(lambda: run("ls", folder, check=False).returncode)
    run("reposix", "mount", project.url, folder)
    assert os.listdir(folder / ".reposix/rejected") == ["1.1.md"]

    with (folder / "issues/1.md").open():
        assert "is in use" in refused("unmount", folder)
    assert "has not reached the tracker" in run("reposix", "unmount", folder).stderr
    assert not is_mounted(folder)
    assert "not a reposix mount" in refused("unmount", folder)


@pytest.mark.parametrize("mode", [(), ("--read-only",)])
def test_ctrl_c_unmounts_even_with_a_file_open(project, mount, mode):
    tracker = mount(project.url, *mode)
    descriptor = os.open(tracker.issue(1), os.O_RDONLY if mode else os.O_WRONLY | os.O_APPEND)
    if not mode:
        os.write(descriptor, b"unfinished\n")
    tracker.stop(signal.SIGINT)
    os.closerange(descriptor, descriptor + 1)
    assert project.issue(1)["version"] == 1
    if not mode:
        other = mount(project.url)
        assert "has unsent text" in run("reposix", "status", other.path).stdout
        assert [text[-11:] for text in tracker.start().rejected().values()] == ["unfinished\n"]


def test_what_cannot_be_mounted_says_why(project, folder, tmp_path):
    (tmp_path / "file").write_text("mine")
    assert "not the URL of a project" in refused("mount", "nonsense", folder)
    assert "no-such" in refused("mount", f"{project.server.url}/projects/no-such", folder)
    assert "is not empty" in refused("mount", project.url, tmp_path)
    assert "is not a folder" in refused("mount", project.url, tmp_path / "file")
    assert "not a reposix mount" in refused("status", tmp_path)
    assert not folder.exists()


def test_a_first_mount_needs_the_tracker(project, folder, start_proxy):
    proxy = start_proxy(project.url)
    proxy.intercept = lambda request, forward: None
    assert "cannot reach" in refused("mount", proxy.url, folder)


def test_stored_state_is_private_and_a_newer_format_is_refused(project, mount, home):
    tracker = mount(project.url)
    tracker.sh("echo oops > issues/1.md")
    stored = [*home.glob(".cache/reposix/**/*"), *home.glob(".local/state/reposix/**/*")]
    assert {stat.S_IMODE(path.stat().st_mode) for path in stored} == {0o600, 0o700}
    tracker.stop()

    [replica], [label] = home.rglob("replica.db"), home.rglob("mount.json")
    with closing(sqlite3.connect(replica)) as db:
        db.execute("PRAGMA user_version = 99")
    assert "upgrade reposix" in refused("mount", project.url, tracker.path)
    replica.unlink()
    label.write_text(label.read_text().replace('"format":1', '"format":2'))
    assert "upgrade reposix" in refused("mount", project.url, tracker.path)
    assert "upgrade reposix" in refused("status", tracker.path)


def test_without_pyfuse3_mount_says_what_to_install(tmp_path):
    script = """if True:
        import sys
        sys.modules["pyfuse3"] = None
        import fusefs.commands
        assert not {"trio", "httpx", "sqlite3"} & sys.modules.keys()
        from reposix.cli import main
        main()
    """
    arguments = "mount", "http://127.0.0.1:1/projects/demo", tmp_path
    assert "`mount` extra" in run(sys.executable, "-c", script, *arguments, check=False).stderr


def reachable_by_all(paths, staging):
    """Commands that show `paths` to every user, within a private mount namespace alone."""
    commands, covered = [], set()
    for number, path in enumerate(paths):
        commands += [f"mkdir {staging}/{number}", f"mount --bind {path} {staging}/{number}"]
    for number, path in enumerate(paths):
        closed = [parent for parent in path.parents if not parent.stat().st_mode & stat.S_IXOTH]
        if closed and closed[-1] not in covered:
            covered.add(closed[-1])
            commands.append(f"mount -t tmpfs -o mode=755 none {closed[-1]}")
        if closed:
            commands += [f"mkdir -p {path}", f"mount --bind {staging}/{number} {path}"]
    return commands


def as_user(uid, script):
    return f"setpriv --reuid {uid} --regid {uid} --clear-groups bash -ec {shlex.quote(script)}"


def run_with_users(*script):
    """Run lines of bash in a private mount namespace, where user 65534 can mount on `home/m`."""
    require_fuse()
    if os.geteuid() or run("unshare", "--mount", "true", check=False).returncode:
        unavailable("becoming two other users needs root and mount namespaces")
    require("setpriv")
    needed = {Path(sys.base_prefix), Path(sys.prefix), Path(fusefs.__file__).parents[1]}
    with tempfile.TemporaryDirectory(dir="/tmp") as top:
        lines = [
            f"umask 022; mount -t tmpfs -o mode=755 none {top}; cd {top}",
            "mknod -m 666 fuse c 10 229; mount --bind fuse /dev/fuse",
            "echo '#user_allow_other' > fuse.conf; mount --bind fuse.conf /etc/fuse.conf",
            *reachable_by_all(sorted(needed), top),
            f"mkdir home; chown 65534 home; export HOME={top}/home; unset TMPDIR",
            "trap 'umount -l home/m 2> /dev/null || true' EXIT",
            *script,
        ]
        return run("unshare", "--mount", "--propagation=private", "bash", "-ec", "\n".join(lines))


def test_a_user_who_is_not_root_can_mount_and_others_cannot_look(project):
    done = run_with_users(
        as_user(65534, f"reposix mount {project.url} home/m"),
        as_user(65534, "sed -i 's/^status: open/status: done/' home/m/issues/1.md"),
        "ls home/.cache/reposix/replicas/*/1/replica.db > home/replica",
        as_user(12345, "cat home/m/issues/1.md $(cat home/replica) 2>&1 || true"),
        as_user(65534, "reposix unmount home/m"),
    )
    assert [line.split(": ")[-1] for line in done.stdout.splitlines()] == ["Permission denied"] * 2
    assert project.issue(1)["status"] == "done"


def test_allow_other_lets_another_user_read_and_save(project):
    require("vim")
    mount = f"reposix mount --allow-other {project.url} home/m"
    saves = """cd home/m
        sed -i 's/^title: .*/title: by sed/' issues/1.md
        { /bin/echo one; /bin/echo two; } >> issues/2.md
        vim -u NONE -i NONE -es -c '%s/^title: .*/title: by vim/' -c wq issues/3.md
        echo '# Made' > issues/new.md; mkdir .tool; echo x > .tool/x; rm -r .tool
        grep -h ^version: issues/{2,new}.md"""
    done = run_with_users(
        as_user(65534, f"! {mount} 2>&1"),
        "echo user_allow_other >> fuse.conf",
        as_user(65534, mount),
        as_user(12345, saves),
        as_user(65534, "reposix unmount home/m"),
    )
    refusal, *versions = done.stdout.splitlines()
    assert "needs the line `user_allow_other` in /etc/fuse.conf" in refusal
    assert (versions, done.stderr) == (["version: 2", "version: 1"], "")
    assert [project.issue(n)["title"] for n in (1, 3, 7)] == ["by sed", "by vim", "Made"]
    assert project.issue(2)["body"].endswith("one\ntwo")


def test_a_new_mount_that_gets_the_freed_device_is_not_taken_for_a_sandbox(
    project, mount, monkeypatch
):
    tracker, notes, real_unmount = mount(project.url), [], mount_table.unmount
    device = mount_table.device_of(str(tracker.path))
    newcomer = mount_table.MountEntry(1, device, "/another/tracker", "fuse.reposix")

    def unmount_and_reuse_the_device(folder):
        real_unmount(folder)
        monkeypatch.setattr(mount_table, "mounts_of", lambda process="self": [newcomer])

    monkeypatch.setattr(mount_table, "unmount", unmount_and_reuse_the_device)
    unmounting.unmount(str(tracker.path), notes.append)
    assert tracker.process.wait(60) == 0
    assert [note for note in notes if "still has it" in note] == []
