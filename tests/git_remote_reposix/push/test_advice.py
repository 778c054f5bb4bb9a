"""Refusals and warnings about new files, each with its advice followed to the letter."""

import re

import pytest

from tests.git_remote_reposix.checks import assert_mirrors, titles
from tests.git_remote_reposix.push.test_links import issue, links


def bodies(project, number):
    return [comment["body"] for comment in project.comments(number)]


def check_out_as_advised(clone, said):
    clone.git(*re.search(r"`git (checkout [^`]*)`", said)[1].split())


def test_a_renamed_file_is_to_be_moved_back_unless_it_has_its_number(project, clone):
    clone.write("a.md", "# A\n\nText.\n")
    clone.publish()
    clone.git("fetch")
    clone.git("mv", "a.md", "better.md")
    clone.commit()
    clone.pull()
    said = clone.refused()
    assert "a.md: renamed or moved to better.md" in said
    assert "remove better.md" not in said
    clone.git("mv", "better.md", "0007.md")
    clone.publish()
    clone.pull()
    assert titles(project) == ["A"]
    assert_mirrors(clone, project)


@pytest.mark.parametrize("pull", [False, True])
def test_a_guess_that_another_of_your_files_got_is_refused(project, clone, pull):
    project.create(title="Theirs")
    clone.write("0007.md", "# A\n")
    clone.write("0008.md", "# B\n")
    clone.write("early.md", issue("Early", parent=8))
    assert "0007.md: created issue 8" in clone.publish().stderr
    clone.set("early.md", title="Settled")
    clone.write("late.md", issue("Late", parent=8))
    clone.write("comments/0008/x.md", "For A.\n")
    clone.commit()
    if pull:
        clone.pull()
    said = clone.refused()
    assert "comments/0008/x.md: 8 may mean" in said
    clone.set("late.md", parent=re.search(r"late.md: .* write (\S+) for the tracker's", said)[1])
    clone.commit()
    clone.pull()
    clone.git("mv", "comments/0008/x.md", "comments/0008/y.md")
    clone.publish()
    assert (links(project)["Late"][0], links(project)["Settled"][0]) == ("A", "B")
    assert bodies(project, 8) == ["For A."]


def test_such_a_guess_is_refused_in_an_amended_commit_too(project, clone):
    project.create(title="Theirs")
    clone.write("0007.md", "# A\n")
    clone.write("0008.md", "# B\n")
    clone.publish()
    clone.write("late.md", issue("Late", parent=8))
    clone.commit("edit", "--amend")
    clone.pull()
    assert "write 0008.md for the tracker's issue, or 0009.md for yours" in clone.refused()


def test_links_and_comments_do_not_pass_to_the_file_that_took_a_name(project, clone):
    clone.git("switch", "--create", "side")
    clone.write("task.md", "# Docs\n")
    clone.write("comments/task/n.md", "About docs.\n")
    clone.write("child.md", issue("Child", parent="task.md"))
    clone.commit()
    clone.git("switch", "main")
    clone.write("task.md", "# Login\n")
    clone.publish()
    clone.git("rebase", "-X", "theirs", "main", "side", check=False)
    clone.write("task.md", "# Docs\n")
    clone.git("add", "--all")
    clone.git("rebase", "--continue", check=False)
    said = clone.refused("origin", "HEAD:main")
    assert "child.md: task.md was your own new file" in said
    clone.git("mv", "task.md", "docs.md")
    check_out_as_advised(clone, said)
    clone.commit()
    said = clone.refused("origin", "HEAD:main")
    assert "write docs.md" in said
    assert "move the comment to comments/docs/" in said
    clone.set("child.md", parent="docs.md")
    clone.git("mv", "comments/task", "comments/docs")
    clone.commit()
    clone.push("origin", "HEAD:main")
    assert links(project)["Child"][0] == "Docs"
    assert (bodies(project, 7), bodies(project, 8)) == ([], ["About docs."])


def test_links_to_a_guess_that_lost_its_name_are_told_the_new_one(project, clone):
    clone.write("0007.md", "# Epic\n")
    clone.write("a.md", issue("A", parent=7))
    clone.write("b.md", issue("B", parent="0007.md"))
    clone.commit()
    project.create(title="Theirs")
    assert clone.pull(check=False).returncode
    clone.git("checkout", "--ours", "0007.md")
    clone.write("epic.md", "# Epic\n")
    clone.git("add", "--all")
    clone.git("rebase", "--continue")
    said = clone.refused()
    assert re.search("a.md: .* or epic.md for yours", said)
    assert re.search("b.md: .* for your file, write epic.md", said)
    clone.set("a.md", parent="epic.md")
    clone.set("b.md", parent=7)
    clone.publish()
    assert (links(project)["A"][0], links(project)["B"][0]) == ("Epic", "Theirs")


def test_a_guessed_number_that_is_uncommitted_during_the_pull_is_refused(project, clone):
    project.create(title="Theirs")
    clone.write("0007.md", issue("Mine"))
    clone.publish()
    clone.write("comments/0007/note.md", "About mine.\n")
    clone.set("0001.md", blocked_by="[7]")
    clone.set("0002.md", parent="0007.md")
    clone.git("pull", "--rebase", "--autostash")
    clone.commit()
    said = clone.refused()
    assert re.search("note.md: 7 was your own 0007.md .* move it to comments/0008/", said)
    assert len(re.findall("000[12].md: .* for yours, write 8", said)) == 2
    clone.git("mv", "comments/0007", "comments/0008")
    clone.set("0001.md", blocked_by="[8]")
    clone.write("0002.md", clone.read("0002.md") + "\n")
    clone.publish()
    assert (bodies(project, 7), bodies(project, 8)) == ([], ["About mine."])
    assert (project.issue(1)["blocked_by"], project.issue(2)["parent"]) == ([8], 7)


def test_the_fetch_and_a_stale_buffer_are_told_where_a_guess_went(project, clone):
    project.create(title="Theirs")
    clone.write("0007.md", issue("Mine") + "Text.\n")
    clone.publish()
    said = clone.git("pull", "--quiet", "--rebase").stderr
    assert "0007.md is now 0008.md, and 7 now means another issue" in said
    clone.write("0007.md", issue("Mine") + "Text.\nMore.\n")
    clone.commit()
    said = clone.refused()
    assert "0007.md: your file is now 0008.md" in said
    assert "new.md" not in said


def test_a_name_used_again_before_the_pull_warns_and_can_be_made_a_second(project, clone):
    first = {"new.md": "# First\n\nOne.\n", "comments/0001/note.md": "Starting work.\n"}
    second = {"new.md": "# Second\n\nTwo.\n", "comments/0001/note.md": "All done.\n"}
    for files in first, second:
        for name, text in files.items():
            clone.write(name, text)
        said = clone.publish().stderr
    assert "new.md: this replaces the title and the body of issue 7" in said
    assert "comments/0001/note.md: this replaces the text of" in said
    for line in re.findall(".*this replaces.*", said):
        name = line.split(": ")[1]
        clone.write(name.replace(".md", "-2.md"), second[name])
        check_out_as_advised(clone, line)
    assert "this replaces" not in clone.publish().stderr
    assert titles(project) == ["First", "Second"]
    assert bodies(project, 1)[-2:] == ["Starting work.", "All done."]


def test_a_new_file_with_an_earlier_name_and_title_warns(project, clone):
    clone.write("a.md", "# A\n\nOne.\n")
    clone.publish()
    clone.pull()
    clone.write("a.md", "# A\n\nOne.\nTwo.\n")
    assert "the name and the title that 0007.md had" in clone.publish().stderr
    clone.git("rm", "a.md")
    clone.publish()
    assert titles(project) == ["A"]


def test_a_commit_without_a_name_is_not_pushed_and_the_advice_works(project, clone):
    for name in ("0001.md", "0002.md"):
        clone.set(name, status="done")
        clone.commit()
    assert "BRANCH:main" in clone.refused("origin", "HEAD~1:main")
    assert project.issue(1)["status"] == "open"
    clone.git("branch", "ready", "HEAD~1")
    clone.push("origin", "ready:main")
    assert [project.issue(number)["status"] for number in (1, 2)] == ["done", "open"]
