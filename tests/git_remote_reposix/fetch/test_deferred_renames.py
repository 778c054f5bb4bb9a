"""Work on a new file between its push and the pull that would rename it."""

import pytest

from tests.git_remote_reposix.checks import assert_mirrors, titles

both_ways = pytest.mark.parametrize("how", ["--rebase", "--no-rebase"])


@pytest.fixture
def pushed(clone):
    clone.write("new.md", "# Fresh\n")
    clone.write("comments/new/note.md", "A note.\n")
    clone.publish()
    return clone


def finish(clone, project):
    clone.push()
    clone.pull()
    assert_mirrors(clone, project)


@both_ways
def test_edits_to_short_files_survive_a_pull(project, pushed, how):
    pushed.write("new.md", "# Fresher\n")
    pushed.write("comments/new/note.md", "A better note.\n")
    pushed.commit()
    project.patch(1, status="done")
    assert "not renamed until your changes are pushed" in pushed.pull(how).stderr
    tip = pushed.out("rev-parse", "origin/main")
    pushed.pull(how)
    assert pushed.out("rev-parse", "origin/main") == tip
    finish(pushed, project)
    assert titles(project) == ["Fresher"]
    assert pushed.read("comments/0007/0001.md").endswith("---\nA better note.\n")
    assert len(project.comments(7)) == 1


@both_ways
def test_they_merge_with_what_others_did_to_the_new_issue(project, pushed, how):
    for text in "# Fresh\n\nOne.\n", "# Fresh\n\nOne.\nTwo.\n":
        pushed.write("new.md", text)
        pushed.commit()
    project.patch(7, title="Triaged", assignee="robin", status="in_progress")
    assert "fetch first" in pushed.refused()
    pushed.git("fetch")
    pushed.pull(how)
    finish(pushed, project)
    issue = project.issue(7)
    assert (issue["assignee"], issue["status"]) == ("robin", "in_progress")
    assert (titles(project), issue["body"]) == (["Triaged"], "One.\nTwo.")


def test_a_real_collision_still_leaves_markers(project, pushed):
    pushed.write("new.md", "# Fresh\n\nMine.\n")
    pushed.commit()
    project.patch(7, body="Theirs.")
    assert pushed.pull(check=False).returncode
    assert "<<<<<<< HEAD\nTheirs.\n=======\nMine.\n" in pushed.read("new.md")


@pytest.mark.parametrize(
    "commands",
    [["pull --no-rebase"], ["pull --rebase --autostash"], ["stash", "pull", "stash pop"]],
    ids=" then ".join,
)
def test_an_edit_that_is_not_committed(project, pushed, commands):
    pushed.write("new.md", "# Fresher\n")
    project.patch(1, status="done")
    for command in commands:
        pushed.git(*command.split())
    pushed.commit()
    finish(pushed, project)
    assert titles(project) == ["Fresher"]


def test_a_removal_still_deletes_the_issue(project, pushed):
    pushed.git("rm", "new.md")
    pushed.commit()
    pushed.pull()
    finish(pushed, project)
    assert titles(project) == []


def test_a_comment_in_the_folder_of_the_old_name(project, pushed):
    pushed.write("comments/new/more.md", "More.\n")
    pushed.commit()
    pushed.pull()
    finish(pushed, project)
    assert len(project.comments(7)) == 2


def test_a_guessed_number_that_nobody_has_is_kept_too(project, clone):
    clone.write("0020.md", "# Fresh\n")
    clone.publish()
    clone.write("0020.md", "# Fresher\n")
    clone.commit()
    project.patch(7, assignee="robin")
    clone.pull()
    finish(clone, project)
    assert (titles(project), project.issue(7)["assignee"]) == (["Fresher"], "robin")
