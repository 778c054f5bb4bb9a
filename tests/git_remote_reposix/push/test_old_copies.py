"""A file from an older version, committed on top of what others did since."""

import re

import pytest

from tests.git_remote_reposix.checks import assert_mirrors

UNDONE = "0001.md: this was written from version 1, and would undo the assignee"


@pytest.fixture
def old(project, clone):
    """The text of issue 1 from before robin took it, which the clone has pulled."""
    text = clone.read("0001.md")
    project.patch(1, assignee="robin")
    clone.pull()
    return text


@pytest.mark.parametrize("between", ["nothing", "a push", "a merge"])
def test_a_stale_buffer_is_refused(project, clone, old, between):
    if between == "a push":
        clone.set("0001.md", status="in_review")
        clone.publish()
    clone.write("0001.md", old.replace("status: open", "status: done"))
    clone.commit()
    if between == "a merge":
        project.patch(1, title="theirs")
        clone.pull()
    assert UNDONE in clone.refused()
    assert project.issue(1)["assignee"] == "robin"
    clone.set("0001.md", version=project.issue(1)["version"])
    clone.publish()
    assert (project.issue(1)["assignee"], project.issue(1)["status"]) == (None, "done")


def test_squashing_onto_a_fetched_tip_is_refused(project, clone):
    clone.set("0002.md", status="done")
    clone.commit()
    project.patch(1, assignee="robin")
    clone.git("fetch")
    clone.git("reset", "--soft", "origin/main")
    clone.commit()
    assert UNDONE in clone.refused()
    clone.git("checkout", "origin/main", "--", "0001.md")
    clone.publish()
    assert (project.issue(1)["assignee"], project.issue(2)["status"]) == ("robin", "done")


def test_a_revert_is_pushed_with_a_warning(project, clone, old):
    project.patch(1, title="theirs")
    clone.pull()
    clone.git("revert", "HEAD~1")
    assert "from version 1, and replaces the assignee of version 3" in clone.push("-q").stderr
    assert (project.issue(1)["assignee"], project.issue(1)["title"]) == (None, "theirs")
    clone.pull()
    assert_mirrors(clone, project)


def test_keeping_ones_whole_file_in_a_conflict_gets_a_warning(project, clone):
    project.patch(1, status="in_review")
    clone.set("0001.md", status="done")
    clone.commit()
    assert clone.pull("--no-rebase", check=False).returncode
    clone.git("checkout", "--ours", "0001.md")
    assert "replaces the status of version 2" in clone.publish().stderr
    assert project.issue(1)["status"] == "done"


def test_a_buffer_that_missed_only_ones_own_push_is_fine(project, clone):
    text = clone.read("0001.md")
    clone.set("0001.md", status="done")
    clone.publish()
    clone.pull()
    clone.write("0001.md", text)
    assert "reposix: " not in clone.publish().stderr
    assert project.issue(1)["status"] == "open"


@pytest.mark.parametrize("merged", [False, True], ids=["pushed at once", "merged first"])
@pytest.mark.parametrize(
    "script",
    ["s/^version: 1/version: 2/", "/^version:/d", "/^version:/d; /^updated_at:/d"],
    ids=["counted up", "no version", "no stamp"],
)
def test_an_altered_stamp_does_not_hide_an_old_copy(project, clone, old, script, merged):
    clone.write("0001.md", old.replace("status: open", "status: done"))
    clone.sed(script, "0001.md")
    clone.commit()
    if merged:
        project.patch(1, title="theirs")
        clone.pull()
    # If both versions are of one second, the helper cannot name the one that was copied.
    assert "and would undo the assignee" in clone.refused()


def test_a_counted_up_copy_of_the_current_version_is_a_plain_edit(project, clone, old):
    clone.set("0001.md", assignee="sam", version=3)
    assert "reposix: " not in clone.publish().stderr
    assert project.issue(1)["assignee"] == "sam"


def test_a_stale_buffer_with_a_third_value_is_refused(clone, old):
    clone.write("0001.md", old)
    clone.set("0001.md", assignee="sam")
    clone.commit()
    assert UNDONE in clone.refused()


def test_only_a_real_revert_lifts_the_refusal(clone, old):
    clone.write("0001.md", old)
    clone.commit(f"Revert the status\n\nThis reverts commit {'1' * 40}.")
    assert UNDONE in clone.refused()


def test_a_copy_from_before_the_clone_is_refused(project, clone, old, make_clone):
    later = make_clone(project.url)
    later.write("0001.md", old)
    later.commit()
    assert "a version that this clone never had" in later.refused()


def test_the_text_of_another_issue_is_no_edit(project, clone):
    clone.set("0001.md", title="mine", created_at="2001-01-01T00:00:00Z")
    clone.write("0002.md", clone.read("0003.md") + "More.\n")
    clone.commit()
    said = clone.refused()
    assert "0001.md: this is not the text of issue 1; to make it a new issue" in said
    assert "0002.md: this is not the text of issue 2" in said


def test_versions_of_one_second_are_told_apart_across_a_merge(project, proxy, make_clone):
    def in_one_second(request, forward):
        status, headers, body = forward()
        return status, headers, re.sub(rb"\d{4}-[\d-]{5}T[\d:]{8}", b"2020-01-01T00:00:00", body)

    proxy.intercept = in_one_second
    clone = make_clone(proxy.url)
    text = clone.read("0001.md")
    project.patch(1, assignee="robin")
    clone.pull()
    clone.write("0001.md", text)
    clone.set("0001.md", status="done", version=2)
    clone.commit()
    assert "would undo the assignee" in clone.refused()
    project.patch(1, title="theirs")
    clone.pull()
    assert "would undo the assignee" in clone.refused()
