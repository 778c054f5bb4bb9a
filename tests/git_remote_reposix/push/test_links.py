"""Links and comment folders that name a new file, or the number that its writer guessed."""

import json
import os
import signal

import pytest

from tests.git_remote_reposix.checks import assert_mirrors, titles, untouched, writes
from tests.git_remote_reposix.crashes import start_push
from tests.support.programs import eventually

# The hook's parent is the `git update-ref` that the helper has started.
KILL_THE_HELPER = """#!/bin/sh
[ "$1" = prepared ] && grep -q /synced || exit 0
kill -9 $(cut -d' ' -f4 /proc/$PPID/stat)
exit 1
"""


def issue(title, **fields):
    lines = "".join(f"{name}: {value}\n" for name, value in {"title": title, **fields}.items())
    return f"---\n{lines}---\n"


def links(project):
    """The parent and the blockers of each added issue, by title."""
    issues = project.issues()
    title = {number: found["title"] for number, found in issues.items()}
    return {
        found["title"]: (title.get(found["parent"]), [title[n] for n in found["blocked_by"]])
        for number, found in issues.items()
        if number > 6
    }


PLAN = {"Epic": (None, [])} | {
    f"Task {n}": ("Epic", [f"Task {n + 1}"] * (n < 10)) for n in range(1, 11)
}


def write_plan(clone):
    """Each task is blocked by the next, so no file can be sent in the order of the names."""
    clone.write("z-epic.md", "# Epic\n")
    for n in range(1, 11):
        blockers = f"[task-{n + 1}.md]" if n < 10 else "[]"
        clone.write(f"task-{n}.md", issue(f"Task {n}", parent="z-epic.md", blocked_by=blockers))
    clone.commit()


def push_and_kill(clone, proxy, *, forwarded, at_write=1):
    def kill(request, forward):
        if request.method == "GET" or len(writes(proxy)) < before + at_write:
            return forward()
        if forwarded:
            forward()
        os.killpg(eventually(lambda: started)[0].pid, signal.SIGKILL)
        return None

    before, started, proxy.intercept = len(writes(proxy)), [], kill
    started.append(start_push(clone))
    assert started[0].wait() == -signal.SIGKILL
    proxy.intercept = None


def test_an_epic_and_its_tasks_arrive_in_one_batch_or_not_at_all(project, proxy, watched):
    write_plan(watched)
    watched.set("0001.md", blocked_by="[z-epic.md, 99]")
    watched.commit()
    assert "reposix: 0001.md: " in watched.refused()
    assert untouched(project)
    watched.set("0001.md", blocked_by="[z-epic.md, 0002.md]")
    watched.publish()
    assert len(json.loads(writes(proxy)[-1].body)["operations"]) == 12
    assert links(project) == PLAN
    assert project.issue(1)["blocked_by"] == [7, 2]
    watched.pull()
    assert_mirrors(watched, project)


@pytest.mark.parametrize("step", ["before the request", "before the answer", "before the ref"])
def test_a_plan_is_whole_or_absent_when_the_helper_is_killed(project, proxy, watched, step):
    write_plan(watched)
    if step == "before the ref":
        hook = watched.path / ".git/hooks/reference-transaction"
        hook.write_text(KILL_THE_HELPER)
        hook.chmod(0o755)
        watched.refused()
        hook.unlink()
    else:
        push_and_kill(watched, proxy, forwarded=step == "before the answer")
    assert links(project) == ({} if step == "before the request" else PLAN)
    watched.set("task-1.md", title="Task one")
    watched.publish()
    assert len(titles(project)) == 11
    assert links(project)["Task one"] == PLAN["Task 1"]


@pytest.mark.parametrize("pull", [None, "--rebase", "--no-rebase"])
def test_a_partial_push_keeps_what_guessed_numbers_meant(project, start_proxy, make_clone, pull):
    proxy = start_proxy(project.url, core_only=True)
    clone = make_clone(proxy.url)
    project.create(title="Theirs")
    clone.write("epic.md", issue("Epic", id=7))
    clone.write("b.md", issue("B", parent=7))
    clone.write("a.md", issue("A", parent=7, blocked_by="[b.md]"))
    clone.commit()
    push_and_kill(clone, proxy, forwarded=True, at_write=2)
    assert titles(project) == ["Theirs", "Epic", "B"]
    if pull:
        clone.pull(pull)
    clone.push()
    assert titles(project) == ["Theirs", "Epic", "B", "A"]
    assert (links(project)["A"], links(project)["B"]) == (("Epic", ["B"]), ("Epic", []))


def test_a_cycle_and_an_unknown_name_are_refused_before_anything_is_sent(proxy, watched):
    watched.write("a.md", issue("A", blocked_by="b.md"))
    watched.write("b.md", issue("B", blocked_by="typo.md"))
    watched.commit()
    assert 'b.md: no issue has the file name "typo.md"' in watched.refused()
    watched.set("b.md", blocked_by="a.md")
    watched.commit()
    assert "a.md -> b.md -> a.md: these new files link to each other" in watched.refused()
    assert writes(proxy) == []


def test_a_guessed_number_keeps_its_meaning_before_and_across_the_pull(project, clone):
    project.create(title="Theirs")
    clone.write("0007.md", "# Epic\n")
    clone.write("a.md", issue("A", parent=7))
    clone.publish()
    clone.set("a.md", title="A2")
    clone.write("comments/0007/early.md", "Early.\n")
    clone.publish()
    clone.write("b.md", issue("B", parent=7))
    clone.write("comments/0007/late.md", "Late.\n")
    clone.commit()
    clone.git("-c", "merge.directoryRenames=false", "pull", "--rebase")
    clone.git("reset", "--soft", "origin/main")
    clone.commit("squashed")
    clone.write("c.md", issue("C", parent=7))
    clone.publish()
    clone.set("b.md", title="B2")
    clone.publish()
    parents = {title: parent for title, (parent, _) in links(project).items() if parent}
    assert parents == {"A2": "Epic", "B2": "Epic", "C": "Theirs"}
    assert [comment["body"] for comment in project.comments(8)] == ["Early.", "Late."]


def test_a_number_that_two_issues_have_is_refused(project, clone):
    clone.write("mine.md", issue("Mine", id=2))
    clone.write("child.md", issue("Child", parent=2))
    clone.commit()
    assert "2 may mean the tracker's issue 2 or your new mine.md" in clone.refused()
    clone.set("child.md", parent="0002.md")
    clone.publish()
    assert links(project)["Child"][0] == project.issue(2)["title"]


def test_a_guess_that_was_renamed_after_a_conflict_does_not_link_to_their_issue(project, clone):
    clone.write("0007.md", "# Epic\n")
    clone.write("child.md", issue("Child", parent=7))
    clone.commit()
    project.create(title="Theirs")
    assert clone.pull(check=False).returncode
    clone.git("checkout", "--ours", "0007.md")
    clone.write("epic.md", "# Epic\n")
    clone.git("add", "--all")
    clone.git("rebase", "--continue")
    assert "child.md: 7 may mean" in clone.refused()


def test_names_merge_by_field_and_outlive_their_files(project, clone):
    clone.write("a.md", "# A\n")
    clone.write("b.md", issue("B", blocked_by="[a.md, 1]"))
    clone.publish()
    project.patch(8, assignee="robin")
    clone.write("c c.md", "# C\n")
    clone.set("b.md", blocked_by="[1, c c.md]")
    clone.commit()
    clone.pull()
    assert 'blocked_by: [1, "c c.md"]' in clone.read("b.md")
    clone.write("d.md", issue("D", parent="a.md"))
    clone.write("comments/a/note.md", "A note.\n")
    clone.publish()
    assert (project.issue(8)["blocked_by"], project.issue(8)["assignee"]) == ([1, 9], "robin")
    assert (links(project)["D"][0], len(project.comments(7))) == ("A", 1)
