"""Several writers that share one creation name, or one process."""

import errno
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from tests.fusefs.saves import bodies, by_rename, done, fails, in_place, is_write
from tests.support.programs import eventually, require, run

CREATE = """if True:
    import os, sys
    path, text, how = sys.argv[1:]
    target = f"{path}.{os.getpid()}" if how == "by rename" else path
    file = open(target, "w") if how == "opened before" else None
    print("ready", flush=True)
    sys.stdin.readline()
    with file or open(target, "w") as file:
        file.write(text)
    if target != path:
        os.replace(target, path)
"""


@pytest.fixture
def threads():
    """Two functions, each of which runs a call in a thread of its own."""
    with ExitStack() as stack:
        pools = [stack.enter_context(ThreadPoolExecutor(1)) for _ in range(2)]
        yield [lambda *call, pool=pool: pool.submit(*call).result() for pool in pools]


@pytest.mark.parametrize(
    "script",
    [
        "echo two > $N",
        "echo two | tee $N",
        "echo two > $N.tmp; mv $N.tmp $N",
        "echo two > $HOME/text; mv $HOME/text $N",
    ],
)
def test_another_process_adds_a_comment_under_the_same_name(desk, script):
    path = desk.mount.comments(desk.id) / "note.md"
    path.write_text("one\n")
    desk.sh(script, env={"N": str(path)})
    assert bodies(desk) == ["one", "two"]
    assert path.read_text().endswith("\ntwo\n")

    desk.sh(f"echo more >> {path}; sed -i s/two/TWO/ {path}")
    path.write_text("one\nand one\n")
    with path.open("a") as file:
        file.write("again\n")
    assert bodies(desk) == ["one\nand one\nagain", "TWO\nmore"]


def test_one_process_adds_a_comment_with_each_text_that_does_not_continue_the_last(desk):
    desk.sh("echo a > $N; echo b >> $N; echo c > $N", env={"N": f"comments/{desk.id}/note.md"})
    assert (bodies(desk), desk.refused()) == (["a\nb", "c"], [])


def test_vim_rewrites_the_comment_that_it_made(desk):
    require("vim")
    script = "set nocp bsk= bkc=yes\ncall setline(1, 'one')\nw\ns/one/two/\nw\nq"
    path = desk.mount.comments(desk.id) / "note.md"
    run("vim", "-u", "NONE", "-i", "NONE", "-es", path, input=script)
    assert bodies(desk) == ["two"]


def test_a_guessed_number_never_overwrites_a_new_comment(desk):
    path = desk.mount.comments(desk.id) / f"{desk.project.comment(desk.id, 'theirs')['id']:011}.md"
    eventually(path.exists)
    with fails(errno.ESTALE):
        path.write_text("mine\n")
    assert (bodies(desk), desk.refused()[0][1]) == (["theirs"], "mine\n")


def test_a_comment_read_under_a_name_is_the_one_that_is_edited(desk):
    path = desk.mount.comments(desk.id) / "note.md"
    desk.sh(f"echo one > {path}")
    text = path.read_text()
    desk.sh(f"echo one > {path}")
    path.write_text(text + "more\n")
    assert bodies(desk) == ["one\nmore", "one"]


def test_a_comment_with_no_answer_is_not_added_twice(project, mount, start_proxy):
    proxy = start_proxy(project.url)
    tracker = mount(proxy.url)
    proxy.intercept = lambda request, forward: (forward(), None)[is_write(request)]
    assert tracker.sh("echo once | tee comments/1/note.md", check=False).returncode
    proxy.intercept = None
    eventually(lambda: tracker.status()["arrived"])
    tracker.sh("cp .reposix/rejected/* comments/1/note.md")
    assert [comment["body"] for comment in project.comments(1)] == ["once"]


def create_at_once(path, texts, how):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    agents = [
        subprocess.Popen([sys.executable, "-c", CREATE, path, t, how], **pipes) for t in texts
    ]
    for agent in agents:
        with agent.stdout:
            assert agent.stdout.readline() == b"ready\n"
    for agent in agents:
        agent.stdin.close()
    assert [agent.wait(60) for agent in agents] == [0] * len(texts)


@pytest.mark.parametrize("how", ["opened before", "in place", "by rename"])
def test_processes_that_create_under_one_name_at_once_lose_nothing(desk, how):
    titles = ["a", "bb", "ccc", "dddd"]
    create_at_once(desk.mount / f"issues/race{desk.id}.md", [f"# {t}\n" for t in titles], how)
    assert sorted(issue["title"] for issue in desk.new_issues()) == titles
    create_at_once(desk.mount.comments(desk.id) / "race.md", titles, how)
    assert sorted(bodies(desk)) == titles
    status = desk.mount.status()
    assert status["refused"] == status["drafts"] == status["scratch"] == []


def test_a_new_file_that_is_open_survives_a_rename_onto_its_name(desk):
    path = desk.mount / f"issues/both{desk.id}.md"
    with path.open("w") as file:
        desk.sh(f"echo '# Renamed' > issues/.part; mv issues/.part {path}")
        file.write("# Written\n")
    assert [issue["title"] for issue in desk.new_issues()] == ["Renamed", "Written"]


def test_a_name_used_again_makes_a_new_issue_unless_the_title_or_body_stays(desk):
    name = {"N": f"issues/later{desk.id}.md"}
    desk.sh("printf '# One\\n\\na\\nb\\nc\\n' > $N", env=name)
    desk.sh("echo '# Two' > $N", env=name)
    one, _ = desk.new_issues()
    desk.project.patch(one["id"], assignee="kim", body="a\nb\nc\ntheirs")
    desk.sh("printf '# One\\n\\nA\\nb\\nc\\n' > $N", env=name)
    made = [(issue["title"], issue["assignee"], issue["body"]) for issue in desk.new_issues()]
    assert made == [("One", "kim", "A\nb\nc\ntheirs"), ("Two", None, "")]


@pytest.mark.parametrize("save", [in_place, by_rename])
def test_of_two_claims_through_one_process_one_wins(desk, save):
    second = desk.path.read_text()
    save(desk.path, desk.text.replace("assignee:", "assignee: one"))
    with fails(errno.ESTALE):
        save(desk.path, second.replace("assignee:", "assignee: two"))
    assert desk.issue()["assignee"] == "one"


def test_a_second_note_through_one_process_does_not_replace_the_first(desk):
    second = desk.sh("cat $F").stdout
    desk.path.write_text(desk.text + "alpha\n")
    with fails(errno.ESTALE):
        desk.path.write_text(second + "bravo\n")
    desk.path.write_text(desk.text + "alpha\nmore\n")
    assert desk.issue()["body"].endswith("Third line.\nalpha\nmore")


def test_appends_from_one_process_all_land(desk):
    with desk.path.open("a") as outer, desk.path.open("a") as inner:
        outer.write("outer\n")
        inner.write("inner\n")
    assert desk.issue()["body"].endswith("Third line.\ninner\nouter")


@pytest.mark.parametrize("save", [in_place, by_rename])
def test_threads_that_each_read_the_file_are_separate_editors(desk, threads, save):
    one, two = threads
    first, second = one(desk.path.read_text), two(desk.path.read_text)
    one(save, desk.path, first.replace("assignee:", "assignee: one"))
    with fails(errno.ESTALE):
        two(save, desk.path, second.replace("assignee:", "assignee: two"))
    two(save, desk.path, done(second))
    assert (desk.issue()["assignee"], desk.issue()["status"]) == ("one", "done")
    one(save, desk.path, first)
    assert (desk.issue()["assignee"], desk.issue()["status"]) == ("one", "done")
    assert desk.name in desk.mount.status()["unchanged"]


def test_threads_that_update_in_one_opening_are_separate_editors(desk):
    all_have_read = threading.Barrier(4)

    def add_label(label):
        with desk.path.open("r+") as file:
            text = file.read()
            all_have_read.wait(60)
            file.seek(0)
            file.write(text.replace("labels: []", f"labels: [{label}]"))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add_label, "abcd"))
    assert sorted(desk.issue()["labels"]) == list("abcd")


def test_an_editor_may_save_from_any_of_its_threads(desk, threads):
    one, two = threads
    one(in_place, desk.path, done(desk.text))
    two(in_place, desk.path, desk.text.replace("the title", "undone"))
    assert (desk.issue()["status"], desk.issue()["title"]) == ("open", "undone")


def test_two_copies_in_one_thread_merge(desk):
    second = desk.path.read_text()
    desk.path.write_text(done(desk.text).replace("First", "1st"))
    desk.path.write_text(second.replace("Third", "3rd"))
    issue = desk.issue()
    assert (issue["status"], issue["body"]) == ("done", "1st line.\n\nSecond line.\n\n3rd line.")


def test_two_copies_in_one_shell_merge(desk):
    desk.sh('a=$(cat $F); b=$(cat $F); echo "${a/open/done}" > $F; echo "${b/the/a}" > $F')
    assert (desk.issue()["status"], desk.issue()["title"]) == ("done", "a title")


def test_a_program_that_read_once_saves_twice_and_undoes(desk):
    text = desk.text
    for mine in (done(text), text, text + "one\n", text + "one, two\n", text):
        desk.path.write_text(mine)
        assert f"status: {desk.issue()['status']}" in mine
        assert desk.path.read_text().split("---\n")[2] == mine.split("---\n")[2]
    assert desk.issue()["version"] == 6


def test_vim_undoes_one_edit_and_makes_another_in_one_save(desk):
    require("vim")
    script = "set nocp wb bsk= bkc=yes\n%s/: open/: done/\nw\n%s/: done/: open/\n%s/Third/3rd/\nw\n"
    run("vim", "-u", "NONE", "-i", "NONE", "-es", desk.path, input=script)
    assert (desk.issue()["status"], desk.issue()["version"]) == ("open", 3)


def test_an_old_copy_put_back_changes_nothing_and_the_status_says_so(desk):
    desk.sh("sed -i.bak 's/^status: open/status: done/' $F; cp $F.bak $F")
    assert desk.issue()["status"] == "done"
    assert f"unchanged: {desk.name}" in (desk.mount / ".reposix/status").read_text()
    desk.sh("sed /^version:/d $F.bak > $F")
    assert desk.issue()["status"] == "open"
    assert desk.name not in desk.mount.status()["unchanged"]


def test_a_file_opened_again_through_its_descriptor_is_the_same_text(desk):
    with desk.path.open("a") as file:
        again = os.open(f"/proc/self/fd/{file.fileno()}", os.O_WRONLY | os.O_APPEND)
        os.write(again, b"one\n")
        os.close(again)
        file.write("two\n")
    assert desk.issue()["body"].endswith("Third line.\none\ntwo")
