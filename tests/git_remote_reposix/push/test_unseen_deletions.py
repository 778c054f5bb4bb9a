"""A squash onto a fetched tip removes the files that others have added."""

import re
import shlex
import shutil

import pytest

from tests.git_remote_reposix.checks import titles


@pytest.fixture
def fetched(project, clone):
    """A clone with an unpushed edit, which has fetched someone's issue and two comments."""
    clone.set("0002.md", status="done")
    clone.commit()
    project.create(title="Theirs")
    for number in (1, 7):
        project.call("POST", f"/issues/{number}/comments", json={"body": "Theirs."})
    clone.git("fetch")
    return clone


@pytest.mark.parametrize("way", ["at once", "in two commits", "and pull", "on a new branch"])
def test_a_squash_is_refused_and_the_advice_works(project, fetched, way):
    fetched.git("reset", "--soft", "origin/main")
    if way == "in two commits":
        fetched.git("commit", "--message", "part", "0002.md")
    if way == "on a new branch":
        fetched.git("switch", "--create", "topic")
    fetched.commit()
    if way == "and pull":
        project.patch(3, title="Later")
        fetched.pull()
    said = fetched.refused("origin", "HEAD:main")
    assert "unseen deletion" in said
    fetched.git(*shlex.split(re.search(r"`git (checkout .*?)`", said)[1]))
    fetched.commit()
    fetched.push("origin", "HEAD:main")
    assert (titles(project), project.issue(2)["status"]) == (["Theirs"], "done")
    assert [project.comments(number)[-1]["body"] for number in (1, 7)] == ["Theirs."] * 2


@pytest.mark.parametrize("way", ["confirmed", "pull", "pull and squash", "clone", "no reflog"])
def test_a_deletion_that_is_meant_goes_through(project, fetched, make_clone, way):
    clone = make_clone(project.url) if way == "clone" else fetched
    if way.startswith("pull"):
        clone.pull()
    elif way != "clone":
        clone.git("reset", "--hard", "origin/main")
    clone.git("rm", "-r", "0007.md", "comments/0007")
    clone.commit()
    if way == "pull and squash":
        clone.git("reset", "--soft", "origin/main")
        clone.commit()
    if way == "no reflog":
        shutil.rmtree(clone.path / ".git/logs")
    clone.push(*["-o", "allow-bulk-delete"] * (way == "confirmed"))
    assert titles(project) == []
