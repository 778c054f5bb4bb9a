"""Deleting an issue deletes its comments, so the deleter must have had them."""

import re
import shlex

import pytest


@pytest.fixture
def removed(project, clone):
    """A clone that has removed issue 6 and its comment, after which someone has commented."""
    project.comment(6, "Old.")
    clone.pull()
    clone.git("rm", "-r", "0006.md", "comments/0006")
    clone.commit()
    project.comment(6, "Wait, this matters.")
    return clone


def bodies(project):
    return [comment["body"] for comment in project.comments(6)]


@pytest.mark.parametrize("pull", [None, "--rebase", "--no-rebase"])
def test_the_deletion_is_refused_with_or_without_a_pull_and_the_advice_works(
    project, removed, pull
):
    if pull:
        removed.pull(pull)
    said = removed.refused()
    assert "unseen deletion" in said
    assert "1 comment that" in said
    removed.git(*shlex.split(re.search(r"`git (checkout .*?)`", said)[1]))
    removed.commit()
    removed.push()
    assert bodies(project) == ["Old.", "Wait, this matters."]


def test_an_edited_comment_counts_as_unseen(project, clone):
    project.comment(6, "Old.")
    clone.pull()
    clone.git("rm", "0006.md")
    clone.commit()
    project.call(
        "PATCH", f"/issues/6/comments/{project.comments(6)[0]['id']}", json={"body": "New"}
    )
    assert "unseen deletion" in clone.refused()
    assert bodies(project) == ["New"]


@pytest.mark.parametrize("way", ["option", "remove the comment"])
def test_the_deletion_can_be_confirmed(project, removed, way):
    removed.pull()
    if way == "option":
        removed.push("-o", "allow-bulk-delete")
    else:
        removed.git("rm", "-r", "comments/0006")
        removed.commit()
        removed.push()
    assert project.request("GET", "/issues/6").status_code == 404


@pytest.mark.parametrize("pulls", [False, True])
def test_ones_own_comments_and_those_that_were_pulled_do_not_stand_in_the_way(
    project, clone, pulls
):
    project.comment(6, "Theirs.\r\n")
    clone.pull()
    clone.write("comments/0006/mine.md", "Mine.\n")
    clone.commit()
    clone.push()
    clone.git("rm", "0006.md")
    clone.commit()
    if pulls:
        clone.pull()
    clone.push()
    assert project.request("GET", "/issues/6").status_code == 404


@pytest.mark.parametrize("body", ["Old", "1"])
def test_a_comment_is_not_seen_because_its_words_stand_in_another_file(project, clone, body):
    project.comment(6, "Old.")
    clone.pull()
    clone.git("rm", "0006.md")
    clone.commit()
    project.comment(6, body)
    assert "unseen deletion" in clone.refused()


@pytest.mark.parametrize("how", ["amended", "detached"])
def test_a_pull_hides_nothing_from_a_removal_that_no_plain_commit_made(project, clone, how):
    if how == "detached":
        clone.git("switch", "--detach")
    clone.set("0001.md", title="mine")
    clone.commit()
    clone.git("rm", "0006.md")
    clone.commit("remove", *["--amend"] * (how == "amended"))
    project.comment(6, "Wait, this matters.")
    clone.git("pull", "--rebase", "origin", "main")
    assert "unseen deletion" in clone.refused("origin", "HEAD:main")


def test_a_comment_that_the_remover_edited_in_an_earlier_commit_is_seen(project, clone):
    project.comment(6, "Old.")
    clone.pull()
    clone.sed("s/Old/New/", "comments/0006/0001.md")
    clone.commit()
    clone.git("rm", "-r", "0006.md", "comments")
    clone.publish()
    assert 6 not in project.issues()


def test_comments_that_the_filter_hides_go_only_with_the_option(project, make_clone):
    project.comment(6, "Hidden.")
    clone = make_clone(f"{project.url}?comments=false")
    clone.git("rm", "0005.md", "0006.md")
    clone.commit()
    said = clone.refused()
    assert "deleting 0006.md would also delete 1 comment" in said
    assert "take `comments=false` out" in said
    clone.pull()
    clone.push("-o", "allow-bulk-delete")
    assert sorted(project.issues()) == [1, 2, 3, 4]
