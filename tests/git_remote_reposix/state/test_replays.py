"""A new file that git brings back after its rename must not become a second issue."""

import pytest

from tests.git_remote_reposix.checks import assert_mirrors, titles


@pytest.fixture
def pushed(clone):
    clone.write("new.md", "# Fresh\n")
    clone.publish()
    return clone


def test_a_name_can_be_used_again_for_another_issue(project, pushed):
    pushed.pull()
    pushed.write("new.md", "# Second\n")
    pushed.write("twin.md", "# Fresh\n")
    pushed.publish()
    assert titles(project) == ["Fresh", "Second", "Fresh"]


def test_the_same_text_under_the_same_name_is_new_if_it_was_written_later(project, clone):
    clone.env = {"GIT_AUTHOR_DATE": "2020-01-01T00:00Z", "GIT_COMMITTER_DATE": "2020-01-01T00:00Z"}
    for _ in range(2):
        clone.write("new.md", "# Standup\n")
        clone.write("comments/0001/new.md", "Still failing.\n")
        clone.publish()
        clone.pull()
        clone.env = None
    assert titles(project) == ["Standup", "Standup"]
    assert len(project.comments(1)) == 2


def test_an_edit_on_another_branch_that_git_does_not_follow(project, pushed):
    pushed.git("branch", "topic")
    pushed.pull()
    pushed.git("switch", "topic")
    pushed.write("new.md", "# Fresh\n\nMore.\n")
    pushed.commit()
    assert "modify/delete" in pushed.git("rebase", "main", "topic", check=False).stdout
    pushed.git("add", "--all")
    pushed.git("rebase", "--continue")
    assert "new.md: already created as 0007.md" in pushed.push("origin", "topic:main").stderr
    assert (titles(project), project.issue(7)["body"]) == (["Fresh"], "More.")
    pushed.write("new.md", "# Fresh\n\nMore.\nMost.\n")
    pushed.set("0007.md", status="done")
    pushed.commit()
    pushed.push("origin", "topic:main")
    assert (project.issue(7)["status"], project.issue(7)["body"]) == ("done", "More.\nMost.")
    pushed.git("pull", "origin", "main")
    assert_mirrors(pushed, project)


def test_an_amended_commit_that_adds_the_same_file_again(project, pushed):
    pushed.set("0001.md", status="done")
    pushed.commit("amended", "--amend")
    pushed.pull()
    assert "new.md: already created as 0007.md" in pushed.push().stderr
    assert (project.issue(1)["status"], titles(project)) == ("done", ["Fresh"])
    pushed.write("new.md", "# Edited copy\n")
    pushed.commit()
    assert "this is a copy of 0007.md" in pushed.refused()
    pushed.git("rm", "new.md")
    pushed.publish()
    assert titles(project) == ["Fresh"]
    pushed.pull()
    assert_mirrors(pushed, project)


def test_an_amended_commit_that_adds_it_under_another_name(project, pushed):
    pushed.git("mv", "new.md", "better.md")
    pushed.commit("amended", "--amend")
    assert "renamed or moved" in pushed.refused("--force")
    pushed.pull()
    assert "better.md: this was already created as issue 7" in pushed.refused()
    assert titles(project) == ["Fresh"]


def test_a_dropped_commit_comes_back_and_deletes_nothing(project, pushed):
    pushed.git("reset", "--hard", "HEAD~1")
    pushed.set("0001.md", status="done")
    pushed.commit()
    assert "non-fast-forward" in pushed.refused()
    pushed.pull()
    pushed.push()
    assert titles(project) == ["Fresh"]


def test_a_commit_picked_a_second_time(project, pushed):
    commit = pushed.out("rev-parse", "HEAD")
    pushed.pull()
    pushed.git("cherry-pick", commit)
    assert "already created as issue 7" in pushed.refused()
    project.delete(7)
    pushed.pull()
    pushed.push()
    assert titles(project) == ["Fresh"]


def test_an_amended_commit_redoes_what_someone_undid_only_if_forced(project, clone):
    clone.set("0005.md", labels="[urgent]")
    clone.publish()
    project.patch(5, labels=["later"])
    clone.set("0002.md", status="done")
    clone.commit("amended", "--amend")
    clone.pull()
    assert "0005.md: your change to labels was pushed before" in clone.refused()
    clone.push("--force")
    assert sorted(project.issue(5)["labels"]) == ["later", "urgent"]
