"""Every way of saving makes exactly one new version."""

import mmap
import os
import pty
import select
import subprocess
import sys

import pytest

from tests.support.programs import eventually, require, run

SUB = "s/^status: open/status: done/"
VIM = f"-u NONE -i NONE -es -c 'set nocp updatecount=1 writebackup backupskip=' -c '%{SUB}'"
EMACS = '(progn (search-forward "status: open") (replace-match "status: done") (save-buffer))'
PYTHON = "import os, pathlib, sys; p = pathlib.Path(sys.argv[1]); t = open(sys.argv[2]).read(); "

# $F is the issue, and $NEW the edited text on another file system.
WAYS = {
    "vim, renaming": f"vim {VIM} -c 'set backupcopy=no' -c wq $F",
    "vim, copying": f"vim {VIM} -c 'set backupcopy=yes' -c wq $F",
    "vim, choosing": f"vim {VIM} -c 'set backupcopy=auto' -c wq $F",
    "nvim": f"nvim {VIM} -c wq $F",
    "emacs": f"emacs -Q --batch $F --eval '(setq make-backup-files t)' --eval '{EMACS}'",
    "sed -i": f"sed -i '{SUB}' $F",
    "sed -i.bak": f"sed -i.bak '{SUB}' $F",
    "perl -pi": f"perl -pi -e '{SUB}' $F",
    "perl -pi.bak": f"perl -pi.bak -e '{SUB}' $F",
    "patch": "diff -u $F $NEW > $NEW.diff; patch --follow-symlinks $F $NEW.diff",
    "cp": "cp $NEW $F",
    "cp -a": "cp -a $NEW $F",
    "cp --remove-destination": "cp --remove-destination $NEW $F",
    "install": "install -m 644 $NEW $F",
    "mv": "mv $NEW $F",
    "rsync": "rsync -a --checksum $NEW $F",
    "rsync --inplace": "rsync --inplace --checksum $NEW $F",
    "tee": "tee $F < $NEW",
    "cat >": "cat $NEW > $F",
    "echo >": 'echo "$(cat $NEW)" > $F',
    "dash >": "sh -c 'cat $NEW > $F; true'",
    "several commands >": "{ head -n 14 $NEW; tail -n +15 $NEW; } > $F",
    "a subshell >": "(head -n 3 $NEW; tail -n +4 $NEW) > $F",
    "a descriptor kept open": 'exec 3> $F; while IFS= read -r l; do echo "$l" >&3; done < $NEW',
    "a filter onto its input": f"sed '{SUB}' $F > $F",
    "tmp.md beside it": f"sed '{SUB}' $F > issues/tmp.md && mv issues/tmp.md $F",
    "tmp at the top": f"sed '{SUB}' $F > tmp && mv tmp $F",
    "write_text": f"{sys.executable} -c '{PYTHON} p.write_text(t)' $F $NEW",
    "os.replace": (
        f'{sys.executable} -c \'{PYTHON} q = p.with_suffix(".tmp"); q.write_text(t); '
        "os.replace(q, p)' $F $NEW"
    ),
}


@pytest.fixture
def edited(desk, tmp_path):
    path = tmp_path / "new"
    path.write_text(desk.text.replace("status: open", "status: done"))
    return path


@pytest.mark.parametrize("way", WAYS)
def test_saving_is_one_edit(desk, edited, way):
    require(WAYS[way].split()[0] if way.startswith(("vim", "nvim", "emacs", "rsync")) else "bash")
    done = desk.sh(WAYS[way], env={"NEW": str(edited)})
    assert done.stderr == "" or way == "emacs"
    desk.assert_one_edit(status="done", body="First line.\n\nSecond line.\n\nThird line.")


@pytest.mark.parametrize("name", ["status/open/{:011}.md", "issues/{}.md"])
@pytest.mark.parametrize("way", ["vim, renaming", "sed -i", "sed -i.bak", "mv", "cat >", "rsync"])
def test_saving_under_another_name_is_one_edit(desk, edited, way, name):
    desk.sh(WAYS[way], env={"NEW": str(edited), "F": name.format(desk.id)})
    desk.assert_one_edit(status="done")


def test_appending_is_one_edit(desk):
    desk.sh("echo 'Fourth line.' >> $F")
    desk.assert_one_edit(body="First line.\n\nSecond line.\n\nThird line.\nFourth line.")


def test_a_text_written_in_several_appends_is_one_edit(desk, edited):
    desk.sh(f": > $F; echo --- >> $F; tail -n +2 {edited} >> $F")
    desk.assert_one_edit(status="done", body="First line.\n\nSecond line.\n\nThird line.")


def test_nano(desk):
    require("nano")
    terminal, its_end = pty.openpty()
    command = ["nano", "--ignorercfiles", "--locking", "+3,8", desk.path]
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), its_end)
    screen = bytearray()

    def shows(text):
        while select.select([terminal], [], [], 0)[0]:
            screen.extend(os.read(terminal, 65536))
        return text in screen

    with subprocess.Popen(command, env=os.environ | {"TERM": "xterm"}, **streams) as nano:
        try:
            eventually(lambda: shows(b"Third line"))
            os.write(terminal, b"not \x13")
            eventually(lambda: shows(b"Wrote"))
            os.write(terminal, b"\x18")
            assert nano.wait(60) == 0
        finally:
            nano.kill()
            os.close(terminal)
            os.close(its_end)
    desk.assert_one_edit(title="not the title")


def write_synced(descriptor, data):
    os.write(descriptor, data)
    os.fdatasync(descriptor)
    os.close(descriptor)


def test_the_calls_of_vs_code(desk, edited):
    descriptor = os.open(desk.path, os.O_RDWR)
    os.ftruncate(descriptor, 0)
    write_synced(descriptor, edited.read_bytes())
    desk.assert_one_edit(status="done")


def test_the_calls_of_vs_code_when_it_writes_atomically(desk, edited):
    temporary = f"{desk.path}.vsctmp"
    write_synced(os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), edited.read_bytes())
    os.rename(temporary, desk.path)
    desk.assert_one_edit(status="done")


def test_the_calls_of_jetbrains_editors(desk, edited):
    temporary, old = f"{desk.path}___jb_tmp___", f"{desk.path}___jb_old___"
    write_synced(os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL), edited.read_bytes())
    os.rename(desk.path, old)
    assert not desk.path.exists()
    os.rename(temporary, desk.path)
    os.chmod(desk.path, os.stat(old).st_mode)
    os.unlink(old)
    desk.assert_one_edit(status="done")


def test_a_memory_map(desk):
    with desk.path.open("r+b") as file, mmap.mmap(file.fileno(), 0) as mapped:
        at = mapped.find(b"status: open") + len("status: ")
        mapped[at : at + 4] = b"done"
    desk.assert_one_edit(status="done")


def test_a_memory_map_that_outlives_its_descriptor(desk):
    script = """if True:
        import ctypes, os, sys
        libc = ctypes.CDLL(None)
        libc.mmap.restype = ctypes.c_void_p
        descriptor = os.open(sys.argv[1], os.O_RDWR)
        at = os.read(descriptor, 999).index(b"open")
        address = libc.mmap(None, ctypes.c_size_t(999), 3, 1, descriptor, ctypes.c_long(0))
        os.close(descriptor)
        ctypes.memmove(address + at, b"done", 4)
    """
    run(sys.executable, "-c", script, desk.path)
    eventually(lambda: "status: done" in desk.path.read_text())
    desk.assert_one_edit(status="done")


def test_a_file_renamed_into_place_while_still_open(desk, edited):
    with desk.path.with_suffix(".tmp").open("w") as file:
        os.replace(file.name, desk.path)
        file.write(edited.read_text())
    desk.assert_one_edit(status="done")


def test_a_fork_in_the_middle_of_a_save_sends_nothing(desk, edited):
    text = edited.read_text()
    with desk.path.open("w") as file:
        file.write(text[:-12])
        file.flush()
        os.close(os.dup(file.fileno()))
        run("true")
        assert desk.issue()["version"] == 1
        assert desk.mount.status()["writing"] == [desk.name]
        assert desk.path.read_text() == desk.text
        file.write(text[-12:])
    desk.assert_one_edit(status="done")


def test_a_file_left_to_a_child_is_sent_when_that_is_done(desk, edited):
    script = f"read; head -n 14 {edited}; tail -n +15 {edited}; true"
    with desk.path.open("w") as file:
        child = subprocess.Popen(["bash", "-c", script], stdin=subprocess.PIPE, stdout=file)
    child.communicate(b"\n", 60)
    desk.assert_one_edit(status="done")


@pytest.mark.parametrize("backupcopy", ["yes", "no"])
def test_vim_saves_one_line_three_times_without_reloading(desk, tmp_path, backupcopy):
    require("vim")
    messages = tmp_path / "messages"
    lines = [f"set nocp writebackup backupskip= backupcopy={backupcopy}", f"redir > {messages}"]
    for status in ("done", "in_review", "open"):
        lines += [f"%s/^status: .*/status: {status}/", "w", "checktime"]
    script = "\n".join([*lines, "q"])
    run("vim", "-u", "NONE", "-i", "NONE", "-es", desk.path, input=script)
    assert messages.read_text().count("written") == 3
    assert not any(word in messages.read_text().lower() for word in ("warning", "changed"))
    assert (desk.issue()["status"], desk.issue()["version"]) == ("open", 4)


def test_saves_that_change_nothing_send_nothing(desk):
    desk.sh("touch $F; chmod 600 $F; cp $F issues/.copy; mv issues/.copy $F; sed -i 's/$/\\r/' $F")
    assert desk.issue()["version"] == 1
    assert desk.path.read_text() == desk.text
