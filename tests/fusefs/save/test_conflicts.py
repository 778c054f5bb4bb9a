"""Stale, invalid and interrupted saves: the tracker is left alone and the text is kept."""

import errno
import os
import re
import signal
import subprocess
import sys

import pytest

from tests.fusefs.saves import by_rename, done, fails, in_place
from tests.support.programs import eventually, require, run
from tests.support.server import BODY

CLAIM = """if True:
    import os, sys
    path, name, how = sys.argv[1:]
    text = open(path).read().replace("assignee:", f"assignee: {name}")
    print("read", flush=True)
    sys.stdin.readline()
    target = path if how == "in place" else f"{path}.{name}"
    try:
        with open(target, "w") as file:
            file.write(text)
        os.replace(target, path)
    except OSError as error:
        sys.exit(error.errno)
"""


def test_different_fields_and_lines_merge(desk):
    desk.change(assignee="kim", labels=["a"], body="First line!\n\nSecond line.\n\nThird line.")
    text = desk.text.replace("status: open", "status: done").replace("Third", "Last")
    desk.path.write_text(text.replace("labels: []", "labels: [b]"))
    issue = desk.issue()
    assert (issue["status"], issue["assignee"], issue["labels"]) == ("done", "kim", ["a", "b"])
    assert issue["body"] == "First line!\n\nSecond line.\n\nLast line."


@pytest.mark.parametrize("save", [in_place, by_rename])
def test_the_same_field_conflicts_and_keeps_the_text(desk, save):
    desk.change(status="in_review")
    before, mine = desk.issue(), desk.text.replace("status: open", "status: done")
    with fails(errno.ESTALE):
        save(desk.path, mine)
    assert desk.issue() == before
    assert "status: in_review" in desk.path.read_text()
    [(cause, text)] = desk.refused()
    assert text == mine
    assert "changed status too" in cause

    merge = desk.mount / desk.mount.status()["refused"][0]["merge"]
    assert "<<<<<<< yours\nstatus: done\n=======\nstatus: in_review\n" in merge.read_text()
    desk.sh(f"sed -i -e '/^=======/,/^>>>>>>>/d' -e '/^<<<<<<</d' {merge} && mv {merge} $F")
    assert desk.issue()["status"] == "done"
    assert desk.refused() == []


@pytest.mark.parametrize("backupcopy", ["yes", "no"])
def test_vim_reports_a_conflict(desk, tmp_path, backupcopy):
    require("vim")
    (buffer := tmp_path / "buffer").write_text(desk.text)
    desk.change(status="in_review")
    script = f"set nocp backupskip= backupcopy={backupcopy}\n%s/: open/: done/\nw! {desk.path}\nq!"
    vim = run("vim", "-u", "NONE", "-i", "NONE", "-es", buffer, input=script, check=False)
    assert vim.returncode
    assert (desk.issue()["status"], desk.issue()["version"]) == ("in_review", 2)
    assert "status: in_review" in desk.path.read_text()
    [(_, text)] = desk.refused()
    assert "status: done" in text


def test_saving_twice_keeps_what_others_changed_between(desk):
    desk.path.write_text(desk.text.replace("status: open", "status: done"))
    desk.change(assignee="kim")
    desk.path.write_text(desk.text)
    assert (desk.issue()["status"], desk.issue()["assignee"]) == ("open", "kim")


def test_a_text_with_no_version_starts_from_the_current_one(desk):
    desk.change(status="in_review")
    desk.path.write_text(f"---\ntitle: rewritten\nstatus: done\n---\n{BODY}\n")
    assert (desk.issue()["title"], desk.issue()["status"]) == ("rewritten", "done")


@pytest.mark.parametrize("version", ["0", "soon", "9" * 30])
def test_an_unknown_version_with_no_time_is_a_conflict(desk, version):
    text = re.sub("updated_at: .*\nversion: 1", f"version: {version}", desk.text)
    with fails(errno.ESTALE):
        desk.path.write_text(text + "more\n")
    assert desk.issue()["version"] == 1


@pytest.mark.parametrize("line", ["", "version: 2\n", "version: 77\n", "version: soon\n"])
def test_a_version_that_is_dropped_or_untrue_erases_nothing(desk, line):
    desk.wait_for_next_second()
    desk.change(assignee="kim", body=f"{BODY}\ntheirs")
    desk.path.write_text(done(desk.text).replace("version: 1\n", line))
    issue = desk.issue()
    assert (issue["status"], issue["assignee"], issue["body"]) == ("done", "kim", f"{BODY}\ntheirs")


@pytest.mark.parametrize("how", ["in place", "by rename"])
@pytest.mark.parametrize("mounts", [1, 2])
def test_of_eight_claims_exactly_one_wins(desk, mount, how, mounts):
    other = mount(desk.project.url) if mounts == 2 else desk.mount
    paths = [desk.path, other.issue(desk.id)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    agents = [
        subprocess.Popen([sys.executable, "-c", CLAIM, paths[n % 2], f"agent{n}", how], **pipes)
        for n in range(8)
    ]
    for agent in agents:
        assert agent.stdout.readline() == b"read\n"
        agent.stdout.close()
    for agent in agents:
        agent.stdin.close()
    codes = [agent.wait(60) for agent in agents]
    assert sorted(codes) == [0] + [errno.ESTALE] * 7
    assert (desk.issue()["assignee"], desk.issue()["version"]) == (f"agent{codes.index(0)}", 2)
    assert len({*desk.mount.rejected().values(), *other.rejected().values()}) == 14


def test_appends_that_overlap_all_land(desk):
    all_have_opened = "touch ~/open$n; until ls ~/open{1,2,3,4} &> /dev/null; do sleep 0.02; done"
    append = f'exec 3>> $F; {all_have_opened}; echo "from $n" >&3'
    desk.sh(f"for n in 1 2 3 4; do ({append}) & done; wait")
    assert sorted(desk.issue()["body"].split("\n")[5:]) == [f"from {n}" for n in (1, 2, 3, 4)]


@pytest.mark.parametrize("save", [in_place, by_rename])
def test_invalid_text_is_refused_with_its_cause(desk, save):
    mine = desk.text.replace("status: open", "status: fixed")
    with fails(errno.EINVAL):
        save(desk.path, mine)
    assert desk.path.read_text() == desk.text
    cause = f'{desk.name}:4: unknown status "fixed"; use open, in_progress, in_review, done or'
    assert cause in (desk.mount / ".reposix/status").read_text()
    assert [text for _, text in desk.refused()] == [mine]

    shown = run("reposix", "status", desk.mount / "issues", check=False)
    assert shown.returncode == 1
    assert cause in shown.stdout
    desk.sh("rm .reposix/rejected/*")
    assert "Every save has reached" in run("reposix", "status", desk.mount.path).stdout


def test_an_emptied_file_is_refused(desk):
    with fails(errno.EINVAL):
        desk.path.write_text("")
    with fails(errno.EINVAL):
        os.truncate(desk.path, 0)
    assert desk.path.read_text() == desk.text
    assert "the file is empty" in desk.refused()[0][0]
    desk.path.write_text(desk.text + "more\n")
    assert desk.refused() == []


def test_a_file_over_the_limit_is_refused_and_kept(desk):
    mine = desk.text + "x" * 2**21
    with fails(errno.EINVAL):
        desk.path.write_text(mine)
    assert desk.refused()[0][1] == mine
    with fails(errno.EFBIG):
        os.truncate(desk.path, 2**40)


def test_the_text_of_another_issue_is_refused(desk):
    other = desk.mount.issue(desk.add(title="other"))
    with fails(errno.EINVAL):
        desk.path.write_text(other.read_text())
    with fails(errno.EPERM):
        other.rename(desk.path)
    assert desk.issue()["version"] == 1


@pytest.mark.parametrize("save", [in_place, by_rename])
def test_a_save_to_an_issue_deleted_meanwhile_is_kept(desk, save):
    desk.project.delete(desk.id)
    eventually(lambda: not desk.path.exists())
    with fails(errno.ESTALE):
        save(desk.path, desk.text + "more\n")
    [(cause, text)] = desk.refused()
    assert (text, "was deleted" in cause) == (desk.text + "more\n", True)
    assert desk.new_issues() == []
    assert not desk.path.exists()


def test_an_issue_deleted_while_open_for_writing_keeps_the_text(desk):
    file = desk.path.open("a")
    file.write("more\n")
    desk.project.delete(desk.id)
    with fails(errno.ESTALE):
        file.close()
    assert desk.refused()[0][1] == desk.text + "more\n"


@pytest.mark.parametrize("shell", ["exec cat > $F", "cat > $F & echo $!; wait"])
def test_a_writer_killed_half_way_saves_nothing(desk, shell):
    half = desk.text[:-20].replace("status: open", "status: done")
    script = shell.replace("cat > $F &", "exec 3> $F 4<&0; cat <&4 >&3 &")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(["bash", "-c", script], env={"F": desk.path}, **pipes) as writer:
        pid = int(writer.stdout.readline()) if "&" in shell else writer.pid
        writer.stdin.write(half)
        writer.stdin.flush()
        eventually(lambda: os.path.exists(f"/proc/{pid}/fd/1") and written(pid) == len(half))
        os.kill(pid, signal.SIGKILL)
    [(cause, text)] = eventually(desk.refused)
    assert (text, "was killed" in cause) == (half, True)
    assert desk.issue()["version"] == 1


def written(pid):
    with open(f"/proc/{pid}/fdinfo/1") as info:
        return int(info.readline().split()[1])


def test_a_refused_beginning_is_forgotten_when_the_rest_comes(desk):
    mine = desk.text.replace("status: open", "status: done")
    with desk.path.open("w") as file:
        file.write(mine[:20])
        file.flush()
        with fails(errno.EINVAL):
            os.fsync(file.fileno())
        file.write(mine[20:])
    desk.assert_one_edit(status="done")
