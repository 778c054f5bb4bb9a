"""Pushes that go ahead with a warning."""

from tests.git_remote_reposix.checks import titles


def test_a_revert_that_leaves_a_created_issue_says_so(project, clone):
    clone.write("new.md", "# Fresh\n")
    clone.set("0001.md", status="done")
    clone.publish()
    creation = clone.out("rev-parse", "HEAD")
    clone.pull()
    clone.git("revert", "--no-edit", creation)
    said = clone.push("--quiet").stderr
    assert "new.md: the revert leaves issue 7 in place" in said
    assert "`git rm 0007.md`" in said
    assert (titles(project), project.issue(1)["status"]) == (["Fresh"], "open")


def test_a_revert_before_the_rename_deletes_the_issue(project, clone):
    clone.write("new.md", "# Fresh\n")
    clone.publish()
    clone.git("revert", "--no-edit", "HEAD")
    assert "in place" not in clone.push().stderr
    assert titles(project) == []


def test_rewriting_more_than_twenty_issues_is_pointed_out(project, clone):
    for number in range(15):
        project.create(title=f"issue {number}", body="text")
    clone.pull()
    names = clone.files()
    clone.sed("$a more", *names[:20])
    clone.set(names[20], status="done")
    assert "rewrites" not in clone.publish().stderr
    clone.sed("$a again", *names)
    clone.commit()
    for option in "--dry-run", "--quiet":
        assert "rewrites the text of 21 issues: 0001.md" in clone.push(option).stderr


def test_rewriting_the_comments_of_others_is_pointed_out(project, clone):
    project.call("POST", "/issues/1/comments", json={"body": "Theirs."})
    clone.write("comments/0001/mine.md", "Mine.\n")
    clone.publish()
    clone.pull()
    clone.sed("$a more", "comments/0001/0002.md")
    assert "rewrites" not in clone.publish().stderr
    clone.sed("$a again", "comments/0001/0001.md", "comments/0001/0002.md")
    said = clone.publish().stderr
    assert "1 comment that other people wrote: comments/0001/0001.md\n" in said
