"""A pushed new file is the same issue, whatever git does before its rename reaches the branch."""

import pytest

from tests.git_remote_reposix.checks import assert_mirrors, titles
from tests.support.clones import Clone

TEMPLATE = "".join(f"Line {n} of the template.\n" for n in range(20))


@pytest.fixture
def fetched(clone):
    """`new.md` is issue 7, and a fetch has renamed it in `origin/main` alone."""
    clone.write("new.md", "# Fresh\n\nOne.\n")
    clone.publish()
    clone.git("fetch")
    return clone


def keep_all(clone, verb, *arguments):
    """Settle each conflict as `git add -A` does."""
    done = clone.git(verb, *arguments, check=False)
    assert "CONFLICT" in done.stdout
    while done.returncode:
        assert "CONFLICT" in done.stdout, done.stderr
        clone.git("add", "--all")
        done = clone.git(verb, "--continue", check=False)


def test_a_pull_gives_a_removed_file_its_name_back(project, fetched):
    fetched.git("rm", "new.md")
    fetched.commit()
    fetched.pull()
    fetched.push()
    assert titles(project) == []


def test_a_removal_that_a_rebase_drops_is_reported(project, fetched):
    fetched.git("rm", "new.md")
    fetched.commit()
    fetched.git("rebase", "origin/main")
    assert "to delete it, run `git rm 0007.md`" in fetched.push().stderr


def test_a_removal_on_another_branch_keeps_the_name(project, clone):
    clone.write("new.md", "# Fresh\n")
    clone.publish()
    clone.git("switch", "--create", "topic")
    clone.git("rm", "new.md")
    clone.commit()
    clone.git("switch", "main")
    project.patch(1, status="done")
    clone.pull()
    clone.git("merge", "topic")
    clone.push()
    assert titles(project) == []


@pytest.mark.parametrize("verb", ["rebase", "merge"])
def test_a_rewrite_that_git_does_not_follow_merges_with_other_changes(project, fetched, verb):
    project.patch(7, assignee="robin")
    fetched.git("fetch")
    for text in "# Other\n\nOne.\n", "# Other\n\nTwo.\n":
        fetched.write("new.md", text)
        fetched.commit()
    keep_all(fetched, verb, "origin/main")
    fetched.push()
    issue = project.issue(7)
    assert (titles(project), issue["body"], issue["assignee"]) == (["Other"], "Two.", "robin")
    fetched.pull()
    assert_mirrors(fetched, project)


def test_a_file_that_comes_back_does_not_overwrite_a_change(project, fetched):
    project.patch(7, body="Theirs.")
    fetched.git("fetch")
    fetched.write("new.md", "# Fresh\n\nMine.\n")
    fetched.commit()
    keep_all(fetched, "rebase", "origin/main")
    assert "now 0007.md, which has another body" in fetched.refused()


def test_a_squash_onto_the_fetched_tip_is_an_edit(project, fetched):
    fetched.write("new.md", "# Fresher\n\nTwo.\n")
    fetched.commit()
    fetched.git("reset", "--soft", "origin/main")
    fetched.publish()
    assert (titles(project), project.issue(7)["body"]) == (["Fresher"], "Two.")
    fetched.pull()
    assert_mirrors(fetched, project)


def test_an_amend_with_more_text_is_an_edit(project, fetched):
    fetched.write("new.md", "# Fresh\n\nOne.\nTwo.\n")
    fetched.commit("amended", "--amend")
    fetched.pull()
    fetched.push()
    assert (titles(project), project.issue(7)["body"]) == (["Fresh"], "One.\nTwo.")


def test_a_topic_that_is_squashed_twice(project, clone):
    clone.git("branch", "topic")
    for text, other in ("# Fresh\n", "a"), ("# Fresher\n\nMore.\n", "b"):
        clone.git("switch", "topic")
        clone.write("new.md", text)
        clone.write(f"comments/new/{other}.md", f"Note {other}.\n")
        clone.commit()
        clone.git("switch", "main")
        clone.git("merge", "--squash", "topic")
        clone.publish("squashed")
        clone.pull()
    assert titles(project) == ["Fresher"]
    assert [comment["body"] for comment in project.comments(7)] == ["Note a.", "Note b."]
    assert_mirrors(clone, project)


@pytest.fixture
def side(clone, tmp_path, monkeypatch):
    """A worktree with a `task.md` of its own, after the clone has pushed another.

    All commits are of one second, as those of agents that work side by side can be.
    """
    monkeypatch.setenv("GIT_AUTHOR_DATE", "1700000000 +0000")
    clone.git("worktree", "add", "-b", "side", tmp_path / "side")
    side = Clone.at(tmp_path / "side")
    for tree, title in (side, "Second"), (clone, "First"):
        tree.write("task.md", f"# {title}\n\n{TEMPLATE}")
        tree.write("comments/task/note.md", "Started.\n")
        tree.commit()
    clone.push()
    return side


def test_two_worktrees_make_two_issues_from_one_name_and_template(project, clone, side):
    clone.sed("s/Line 3 /Row 3 /", "task.md")
    clone.commit()
    side.git("pull", "--rebase", "origin", "main")
    side.push("origin", "HEAD:main")
    clone.pull()
    clone.push()
    assert titles(project) == ["First", "Second"]
    assert ["Row 3" in project.issue(n)["body"] for n in (7, 8)] == [True, False]
    assert [len(project.comments(n)) for n in (7, 8)] == [1, 1]


def test_a_conflict_cannot_put_one_worktrees_file_in_place_of_anothers(side):
    assert side.git("rebase", "main", check=False).returncode
    side.git("checkout", "--theirs", "task.md")
    side.git("add", "--all")
    side.git("rebase", "--continue")
    assert "task.md: this name is taken by issue 7" in side.refused("origin", "HEAD:main")


@pytest.mark.parametrize("how", ["--rebase", "--no-rebase"])
def test_a_comment_does_not_follow_a_folder_that_git_takes_for_renamed(project, make_clone, how):
    project.comment(5, TEMPLATE)
    clone = make_clone(project.url, "-c", "merge.directoryRenames=true")
    clone.write("comments/0005/note.md", "About five.\n")
    clone.commit()
    project.delete(5)
    project.comment(6, TEMPLATE)
    clone.git("-c", "merge.directoryRenames=true", "pull", how)
    assert "comments/0006/note.md: git brought here" in clone.refused()


def test_an_edit_that_git_moved_without_the_driver_is_refused(project, make_clone):
    project.patch(5, body=TEMPLATE)
    clone = make_clone(project.url)
    clone.sed("s/Line 9 /Row 9 /", "0005.md")
    clone.commit()
    project.delete(5)
    project.create(title="another matter", body=TEMPLATE)
    clone.git("-c", "merge.reposix.driver=git merge-file %A %O %B", "pull", "--rebase")
    assert "0007.md: git brought here" in clone.refused()


def test_removing_a_guessed_name_does_not_delete_its_owner(project, clone):
    project.create(title="theirs")
    clone.write("0007.md", "# Mine\n")
    clone.publish()
    clone.git("rm", "0007.md")
    clone.commit()
    assert clone.pull(check=False).returncode
    clone.git("rm", "0007.md")
    clone.git("rebase", "--continue")
    assert "did to 0007.md, which is issue 8" in clone.refused()


def test_a_guess_from_the_same_template_does_not_replace_their_issue(project, clone):
    clone.write("0007.md", f"---\ntitle: Mine\n---\n{TEMPLATE}")
    clone.commit()
    project.create(title="theirs", body=TEMPLATE.strip())
    assert clone.pull(check=False).returncode
    clone.git("checkout", "--theirs", "0007.md")
    clone.git("add", "--all")
    clone.git("rebase", "--continue")
    assert "the tracker has given the number to another" in clone.refused()
