import os
import shutil

import pytest

from tests.git_remote_reposix.checks import assert_mirrors, titles
from tests.support.programs import run
from tests.support.server import BODY

both_ways = pytest.mark.parametrize("how", ["--rebase", "--no-rebase"])


@both_ways
def test_different_fields_labels_and_lines_merge(project, clone, how):
    project.patch(1, status="done", labels=["bug", "p1", "db"], body=BODY.replace("First", "1st"))
    clone.set("0001.md", title="Bug: drops", labels="[bug, net]")
    clone.sed("s/Third/3rd/", "0001.md")
    clone.commit()
    clone.pull(how)
    clone.push()
    issue = project.issue(1)
    assert (issue["title"], issue["status"]) == ("Bug: drops", "done")
    assert sorted(issue["labels"]) == ["bug", "db", "net"]
    assert issue["body"] == "1st line.\n\nSecond line.\n\n3rd line."


@both_ways
def test_the_same_field_leaves_markers_that_cannot_be_pushed(project, clone, how):
    project.patch(1, assignee="robin", title="theirs")
    clone.set("0001.md", assignee="sam")
    clone.commit()
    assert clone.pull(how, check=False).returncode
    assert "title: theirs\nstatus: open\n<<<<<<< HEAD\nassignee: " in clone.read("0001.md")
    clone.git("add", "--all")
    clone.git("rebase" if how == "--rebase" else "merge", "--continue")
    assert "0001.md:5: a conflict marker" in clone.refused()
    clone.sed("/^[<=>]\\{7\\}/d; /^assignee: robin/d", "0001.md")
    clone.publish()
    assert project.issue(1)["assignee"] == "sam"


def test_without_the_driver_git_merges_text(project, clone):
    clone.git("config", "--remove-section", "merge.reposix")
    project.patch(1, status="done")
    clone.sed("s/Third/3rd/", "0001.md")
    clone.commit()
    clone.pull()
    clone.push()
    assert (project.issue(1)["status"], project.issue(1)["body"][-9:]) == ("done", "3rd line.")


def test_a_merge_where_the_helper_is_not_on_path_still_leaves_markers(project, clone):
    project.patch(1, status="done")
    clone.set("0001.md", status="in_review")
    clone.commit()
    clone.git("fetch")
    path = {"PATH": os.path.dirname(shutil.which("git"))}
    assert run("git", "merge", cwd=clone.path, env=path, check=False).returncode
    assert "<<<<<<< HEAD\nstatus: in_review\n" in clone.read("0001.md")


def test_files_that_are_no_issues_merge_as_text(project, clone):
    clone.write("README.md", "one\n\ntwo\n\nthree\n")
    clone.set("0001.md", status="done")
    clone.commit()
    clone.git("switch", "--create", "topic")
    clone.sed("s/one/1/", "README.md")
    clone.sed("s/^title:/title/", "0001.md")
    clone.commit()
    clone.git("switch", "main")
    clone.sed("s/three/3/; s/Third/3rd/", "README.md", "0001.md")
    clone.commit()
    clone.git("merge", "topic")
    assert clone.read("README.md") == "1\n\ntwo\n\n3\n"
    assert "title database" in clone.read("0001.md")
    assert "3rd line" in clone.read("0001.md")


@both_ways
def test_an_edit_follows_its_new_file_to_the_real_name(project, clone, how):
    text = "# Fresh\n\n" + "".join(f"Line {n} of a long report.\n" for n in range(30))
    clone.write("new.md", text)
    clone.publish()
    clone.write("new.md", text.replace("Line 3 ", "Row 3 "))
    clone.commit()
    project.patch(7, assignee="robin")
    clone.pull(how)
    clone.push()
    assert titles(project) == ["Fresh"]
    assert project.issue(7)["assignee"] == "robin"
    assert "Row 3 " in project.issue(7)["body"]
    clone.pull(how)
    assert_mirrors(clone, project)


def test_an_edit_does_not_land_on_an_issue_that_git_takes_for_a_rename(project, clone):
    project.delete(5)
    project.create(title="quite another matter", body=BODY)
    clone.set("0005.md", status="done")
    clone.commit()
    done = clone.pull(check=False)
    assert done.returncode
    assert "may have paired two different files" in done.stderr
    assert "title: upgrade the build image\nstatus: done" in clone.read("0007.md")


def test_an_edit_does_not_land_on_the_issue_whose_name_was_guessed(project, clone):
    project.create(title="theirs")
    clone.write("0007.md", "---\ntitle: mine\nstatus: open\n---\n")
    clone.publish()
    clone.set("0007.md", status="done")
    clone.commit()
    assert clone.pull(check=False).returncode
    assert "<<<<<<< HEAD" in clone.read("0007.md")
    assert "title: mine" in clone.read("0008.md")
