"""Writers that the mount cannot see, or that see the mount under another path."""

import errno
import os
import signal
import subprocess
import sys
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.fusefs.conftest import Desk
from tests.fusefs.saves import by_rename, done, fails, in_place
from tests.fusefs.vfs.test_editors import WAYS
from tests.support.mounts import Mount
from tests.support.programs import eventually, require, run, unavailable
from tests.support.server import BODY


@pytest.fixture(scope="module")
def blind_mount(shared_server, tmp_path_factory):
    project = shared_server.new_project(f"b{uuid.uuid4().hex[:12]}")
    folder = tmp_path_factory.mktemp("blind")
    with Mount(project.url, folder / "tracker", env={"HOME": str(folder)}, own_pids=True) as mount:
        yield mount, project


@pytest.fixture
def blind(blind_mount):
    """A desk whose mount has its own PID namespace, and so sees every caller as process 0."""
    mount, project = blind_mount
    yield Desk(mount, project)
    mount.sh("rm -f .reposix/rejected/*")


def sandbox(mount):
    """The start of a command that has namespaces of its own, and sees the mount as /mnt."""
    require("bwrap")
    command = [
        "bwrap",
        "--dev-bind",
        "/",
        "/",
        "--bind",
        str(mount.path),
        "/mnt",
        "--chdir",
        "/mnt",
    ]
    command += ["--unshare-pid", "--proc", "/proc", "--die-with-parent"]
    if run(*command, "true", check=False).returncode:
        unavailable("bubblewrap cannot make namespaces here")
    return command


def test_unseen_writers_get_their_own_text_beside_readers_and_each_other(blind):
    stop, seen = threading.Event(), set()

    def read(name):
        while not stop.is_set():
            os.listdir(blind.path.parent)  # This makes the kernel cache the shared node again.
            seen.add((blind.mount / name).read_text())

    def write(letter):
        for _ in range(100):
            with blind.path.open("r+", buffering=1) as file:
                assert file.read() == blind.text
                file.seek(0)
                file.write(f"{letter * 20}\n")
                file.seek(0)
                assert os.pread(file.fileno(), 21, 0).decode() == f"{letter * 20}\n"
                file.write(blind.text)

    with ThreadPoolExecutor(6) as pool:
        readers = [pool.submit(read, n) for n in (blind.name, blind.name, f"issues/{blind.id}.md")]
        try:
            list(pool.map(write, "abc"))
        finally:
            stop.set()
    assert [reader.result() for reader in readers] == [None] * 3
    assert (seen, blind.issue()["version"], blind.refused()) == ({blind.text}, 1, [])


def test_unseen_writers_that_append_or_create_at_once_lose_nothing(blind):
    all_are_open = threading.Barrier(4)

    def write(word):
        with (
            blind.path.open("a") as old,
            (blind.mount / f"issues/same{blind.id}.md").open("w") as new,
        ):
            all_are_open.wait(60)
            old.write(f"{word}\n")
            new.write(f"# {word}\n\nAbout {word}.\n")

    words = ["alpha", "bravo", "charlie", "delta"]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, words))
    assert sorted(blind.issue()["body"].splitlines()[-4:]) == words
    assert sorted(issue["title"] for issue in blind.new_issues()) == words


@pytest.mark.parametrize("way", [way for way in WAYS if way not in ("emacs", "nvim")])
def test_an_unseen_save_is_one_edit_that_the_next_read_shows(blind, tmp_path, way):
    require(WAYS[way].split()[0] if way.startswith(("vim", "rsync")) else "bash")
    (tmp_path / "new").write_text(done(blind.text))
    ran = blind.sh(f"{WAYS[way]}\nexec 3>&-; grep ^version: $F", env={"NEW": f"{tmp_path}/new"})
    assert (ran.stderr, ran.stdout[-11:]) == ("", "version: 2\n")
    blind.assert_one_edit(status="done", body=BODY)


def test_an_unseen_redirection_is_sent_once_when_its_last_command_is_done(blind):
    script = "{ /bin/echo one; cat $F >&2; /bin/echo two >> /dev/stdout; } >> $F; tail -n 2 $F"
    ran = blind.sh(script)
    assert (ran.stderr, ran.stdout) == (blind.text, "one\ntwo\n")
    blind.assert_one_edit(body=f"{BODY}\none\ntwo")

    script = "{ /bin/echo '# Made'; cat $N >&2; /bin/echo body; } > $N; grep ^version: $N"
    ran = blind.sh(script, env={"N": f"issues/new{blind.id}.md"})
    assert (ran.stderr, ran.stdout) == ("", "version: 1\n")
    assert [(issue["title"], issue["body"]) for issue in blind.new_issues()] == [("Made", "body")]


def test_unseen_appends_continue_a_frontmatter_only_if_they_look_like_it(blind):
    blind.sh('head -n 3 <<< "$T" > $F; echo A note. >> $F', env={"T": blind.text})
    assert blind.mount.status()["writing"] == []
    assert blind.issue()["body"] == f"{BODY}\nA note."

    text = done(blind.path.read_text())
    blind.sh('head -n 3 <<< "$T" > $F; tail -n +4 <<< "$T" >> $F', env={"T": text})
    assert blind.mount.status()["writing"] == []
    assert (blind.issue()["status"], blind.issue()["body"]) == ("done", f"{BODY}\nA note.")


@pytest.mark.parametrize("save", [in_place, by_rename])
def test_an_unseen_writer_is_told_of_a_refusal(blind, save):
    blind.change(status="in_review")
    with fails(errno.ESTALE):
        save(blind.path, done(blind.text))
    with fails(errno.EINVAL):
        save(blind.path, "nonsense")
    assert [text for _, text in blind.refused()] == [done(blind.text), "nonsense"]


KILLED = {
    "a shell": ["bash", "-c", 'exec 3> $0; printf %s "$1" >&3; kill -9 $$'],
    "python": [
        sys.executable,
        "-c",
        "import os, sys; f = open(sys.argv[1], 'w'); f.write(sys.argv[2]); f.flush(); "
        "os.kill(os.getpid(), 9)",
    ],
}


@pytest.mark.parametrize("writer", KILLED)
@pytest.mark.parametrize("missing", [5, len("Third line.\n"), len(BODY) + 1])
def test_an_unseen_text_that_stops_short_is_kept_until_it_is_confirmed(blind, writer, missing):
    half = done(blind.text)[:-missing]
    assert run(*KILLED[writer], blind.path, half, check=False).returncode == -signal.SIGKILL
    [(cause, text)] = blind.refused()
    assert (text, "stops short" in cause, blind.issue()["version"]) == (half, True, 1)
    blind.sh("cp .reposix/rejected/* $F")
    assert (blind.issue()["status"], blind.refused()) == ("done", [])


def test_an_unseen_writer_that_syncs_or_renames_may_shorten_a_text(blind):
    blind.sh("sed -i '$d' $F")
    text = blind.path.read_text().replace("Second line.", "")
    with blind.path.open("w") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    assert (blind.issue()["body"].strip(), blind.refused()) == ("First line.", [])


def test_an_unseen_rm_rf_deletes_nothing(project, mount):
    tracker = mount(project.url, own_pids=True)
    tracker.sh("mkdir .a; touch .a/x; cp issues/1.md issues/draft.md; echo oops > issues/2.md")
    files = tracker.sh("cat .reposix/status >&2; find . | sort").stdout
    assert run("rm", "-rf", tracker.path, check=False).returncode
    assert tracker.sh("find . | sort").stdout == files


def test_an_unseen_rm_does_not_hold_up_the_removal_of_scratch_files(blind):
    blind.sh("rm status/open/${F#*/}; touch x.tmp; rm x.tmp")
    assert "x.tmp" not in os.listdir(blind.mount.path)


def test_a_writer_killed_under_a_bind_mount_saves_nothing(desk):
    # The text is whole to look at, so only /proc can tell.
    script = '(exec > $0; /bin/echo "$1"; kill -9 $BASHPID); true'
    run(*sandbox(desk.mount), "bash", "-c", script, desk.name, done(desk.text).rstrip())
    [(cause, text)] = eventually(desk.refused)
    assert (text, "was killed" in cause, desk.issue()["version"]) == (done(desk.text), True, 1)


def test_several_commands_under_a_bind_mount_make_one_edit(desk):
    script = '{ head -n 14 <<< "$1"; tail -n +15 <<< "$1"; } > $0'
    run(*sandbox(desk.mount), "bash", "-c", script, desk.name, done(desk.text).rstrip())
    desk.assert_one_edit(status="done", body=BODY)


def test_the_same_issue_open_in_another_mount_does_not_hide_a_refusal(project, mount):
    first, second = mount(project.url), mount(project.url)
    with second.issue(1).open("a"), fails(errno.EINVAL):
        first.issue(1).write_text("nonsense")


def test_unmount_sends_the_deletes_and_does_not_wait_for_a_foreign_pid(project, tmp_path):
    with Mount(project.url, tmp_path / "tracker", own_pids=True) as tracker:
        tracker.issue(2).unlink()
        assert run("reposix", "unmount", tracker.path, timeout=55).stderr == ""
        assert sorted(project.issues()) == [1, 3, 4, 5, 6]
        assert tracker.process.wait(60) == 0


def test_unmount_says_that_a_sandbox_still_has_the_mount(project, mount):
    tracker = mount(project.url)
    command = [*sandbox(tracker), "bash", "-c", "echo; read; echo late >> issues/1.md"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as inside:
        inside.stdout.readline()
        tracker.issue(2).unlink()
        assert "still has it as /" in run("reposix", "unmount", tracker.path, timeout=55).stderr
        assert project.issue(2) is None
        inside.communicate(b"\n", 60)
    assert tracker.process.wait(60) == 0
    assert project.issue(1)["body"].endswith("late")
