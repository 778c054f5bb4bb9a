import json

import pytest

from tests.git_remote_reposix.checks import SIX, assert_mirrors, titles, untouched, versions, writes


def test_only_the_changed_fields_are_sent(project, proxy, watched):
    watched.set("0001.md", status="done", version=9, updated_at="2001-01-01T00:00:00Z")
    watched.publish("close it")
    [request] = writes(proxy)
    batch = json.loads(request.body)
    edit = {"op": "update", "id": 1, "base_version": 1, "fields": {"status": "done"}}
    assert batch["operations"] == [edit]
    assert (batch["author"], batch["message"]) == ("tester", "close it")
    watched.pull()
    assert_mirrors(watched, project)


def test_changes_to_other_issues_do_not_hold_up_a_push(project, clone):
    project.patch(2, title="theirs")
    project.delete(3)
    project.create(title="new")
    clone.set("0001.md", status="done")
    clone.publish()
    assert versions(project) == {1: 2, 2: 2, 4: 1, 5: 1, 6: 1, 7: 1}
    clone.pull("--ff-only")
    assert_mirrors(clone, project)


def test_a_stale_push_is_rejected_and_the_pull_leaves_markers(project, clone, make_clone):
    other = make_clone(project.url, "-c", "user.name=robin")
    other.set("0001.md", status="done")
    other.publish()
    project.delete(2)
    for name in SIX[:3]:
        clone.set(name, status="in_review")
    clone.commit()
    said = clone.refused()
    assert "main -> main (fetch first)" in said
    assert "0001.md: robin changed issue 1" in said
    assert "deleted issue 2" in said
    assert "git pull --rebase" in said
    assert project.issue(3)["version"] == 1

    assert clone.pull(check=False).returncode
    markers = "<<<<<<< HEAD\nstatus: done\n=======\nstatus: in_review\n>>>>>>> "
    assert markers in clone.read("0001.md")
    clone.sed("/^<<<<<<< /,/^=======/d; /^>>>>>>> /d", "0001.md")
    clone.git("rm", "0002.md")
    clone.git("add", "0001.md")
    clone.git("rebase", "--continue")
    clone.push()
    assert versions(project) == {1: 3, 3: 2, 4: 1, 5: 1, 6: 1}
    assert project.issue(1)["status"] == "in_review"


def test_the_version_line_cannot_get_a_stale_edit_through(project, clone):
    project.patch(1, status="done")
    clone.set("0001.md", status="in_review", version=2)
    clone.commit()
    assert "fetch first" in clone.refused()
    assert "fetch first" in clone.refused("--force")
    assert project.issue(1)["status"] == "done"


def test_a_second_edit_needs_no_pull(project, clone):
    for status in ("in_progress", "done", "open"):
        clone.set("0001.md", status=status)
        clone.publish()
        assert project.issue(1)["status"] == status
    assert project.issue(1)["version"] == 4


def test_a_new_file_is_created_whatever_its_name_or_id(project, clone):
    clone.write('task 10 \u00e9"\\\n.md', "# Last\n\nText.\n")
    clone.write("task 9.md", "---\nid: 2\ntitle: Middle\n---\n")
    clone.write("0008.md", "---\nid: 8\ntitle: First\n---\n")
    said = clone.publish().stderr
    assert "task 9.md: created issue 8; the next pull renames it to 0008.md" in said
    assert titles(project) == ["First", "Middle", "Last"]

    clone.set("0008.md", title="First, edited")
    clone.write('task 10 \u00e9"\\\n.md', "# Last\n\nOther text.\n")
    clone.publish()
    assert titles(project) == ["First, edited", "Middle", "Last"]
    assert project.issue(9)["body"] == "Other text."
    clone.pull()
    assert_mirrors(clone, project)


def test_removed_files_are_deleted_unless_changed_since(project, clone):
    clone.git("rm", *SIX[:5])
    clone.publish()
    assert list(project.issues()) == [6]
    project.patch(6, title="still wanted")
    clone.git("rm", "0006.md")
    clone.commit()
    assert "fetch first" in clone.refused()
    assert list(project.issues()) == [6]


def test_more_than_five_deletions_need_the_option(project, clone):
    clone.git("rm", *SIX)
    clone.commit()
    assert "git push -o allow-bulk-delete" in clone.refused()
    assert 'unknown push option "allow-bulk"' in clone.refused("-o", "allow-bulk")
    assert untouched(project)
    clone.push("-o", "allow-bulk-delete")
    assert project.issues() == {}
    clone.pull()
    assert clone.files() == []


def test_a_commit_message_allows_a_bulk_delete_for_its_own_push_alone(project, clone):
    clone.commit("[allow-bulk-delete]", "--allow-empty")
    clone.push()
    clone.git("rm", *SIX)
    clone.commit()
    assert "bulk delete" in clone.refused()
    clone.commit("tidy\n\n[allow-bulk-delete]", "--allow-empty")
    clone.commit("later", "--allow-empty")
    clone.push()
    assert project.issues() == {}


def test_renamed_and_moved_files_are_refused(project, clone):
    (clone.path / "archive").mkdir()
    clone.git("mv", "0001.md", "archive/0001.md")
    clone.git("mv", "0002.md", "theme.md")
    clone.write("theme.md", "---\nid: 2\ntitle: nothing else is the same\n---\n")
    clone.git("mv", "--force", "0003.md", "0004.md")
    five, six = clone.read("0005.md"), clone.read("0006.md")
    clone.write("0005.md", six)
    clone.write("0006.md", five)
    clone.commit()
    said = clone.refused()
    for old, new in [(1, "archive/0001"), (2, "theme"), (3, "0004"), (5, "0006"), (6, "0005")]:
        assert f"000{old}.md: renamed or moved to {new}.md" in said
    assert untouched(project)


def test_deleting_one_issue_and_creating_a_like_one_is_no_rename(project, clone):
    clone.write("new.md", clone.read("0005.md"))
    clone.set("new.md", title="upgrade the test image")
    clone.git("rm", "0006.md")
    clone.publish()
    assert list(project.issues()) == [1, 2, 3, 4, 5, 7]


def test_every_invalid_file_is_named_and_nothing_is_applied(project, clone):
    clone.set("0001.md", status="fixed")
    clone.set("0002.md", status="done")
    clone.write("0003.md", "")
    clone.write("idea.md", "no title\n")
    (clone.path / "0004.md").unlink()
    (clone.path / "0004.md").symlink_to("0005.md")
    (clone.path / "caf\udce9.md").write_text("# Title\n")
    clone.commit()
    said = clone.refused()
    assert '0001.md:4: unknown status "fixed"; use open, in_progress' in said
    assert "0003.md:1: the file is empty" in said
    assert "idea.md:1: no frontmatter" in said
    assert "0004.md: this must stay a regular file" in said
    assert "name is not UTF-8" in said
    assert untouched(project)


def test_a_likely_typing_mistake_passes_if_the_tracker_has_that_field(project, make_clone):
    project.patch(2, state="NY", body="label: in a body")
    clone = make_clone(project.url)
    clone.sed("s/^parent:/label: x\\nparent:/", "0001.md")
    clone.commit()
    assert 'did you mean "labels"' in clone.refused()
    clone.sed("s/^label: x/state: CA/", "0001.md")
    clone.publish()
    assert project.issue(1)["state"] == "CA"


def test_other_files_stay_in_the_clone(project, clone):
    local = [".notes.md", "AGENTS.md", "CLAUDE.md", "README.md", "docs/plan.md", "run.sh"]
    for name in local:
        clone.write(name, "# Not an issue\n")
    assert f"not sent to the tracker: {', '.join(local)}" in clone.publish().stderr
    clone.write("README.md", "# Changed\n")
    assert "not sent" not in clone.publish().stderr
    assert untouched(project)
    project.patch(1, status="done")
    clone.pull()
    assert_mirrors(clone, project, local)
    assert set(local) < set(clone.files())


def test_a_push_with_nothing_for_the_tracker_writes_nothing(project, proxy, watched):
    assert "Everything up-to-date" in watched.push().stderr
    (watched.path / "0001.md").chmod(0o755)
    watched.set("0002.md", labels="feature", version=7)
    watched.publish()
    assert writes(proxy) == []
    watched.pull()
    assert_mirrors(watched, project)


def test_a_dry_run_shows_the_plan_checks_it_and_changes_nothing(project, clone):
    def state():
        folder = clone.path / ".git/reposix/origin"
        return clone.out("for-each-ref"), {p.name: p.read_bytes() for p in folder.iterdir()}

    clone.set("0001.md", status="done", assignee="sam")
    clone.write("new.md", "# Fresh\n")
    clone.git("rm", "0002.md")
    clone.commit()
    before = state()
    said = clone.push("--dry-run").stderr
    assert "0001.md: would update issue 1: status, assignee" in said
    assert 'new.md: would create the issue "Fresh"' in said
    assert "0002.md: would delete issue 2" in said
    assert untouched(project)
    project.patch(1, title="theirs")
    assert "fetch first" in clone.refused("--dry-run")
    assert state() == before


def test_quiet_says_nothing_unless_it_fails(project, clone):
    clone.write("new.md", "# Fresh\n")
    clone.commit()
    assert clone.push("-q").stderr == ""
    clone.set("0001.md", status="fixed")
    clone.commit()
    assert "0001.md:4" in clone.refused("-q")


@pytest.mark.parametrize("pull_first", [False, True])
def test_a_pushed_new_file_rewritten_bare_keeps_its_labels_and_assignee(project, clone, pull_first):
    clone.write("new.md", "---\ntitle: Fresh\nassignee: robin\nlabels: [bug]\n---\nOne.\n")
    clone.publish()
    clone.write("new.md", "# Fresher\n\nTwo.\n")
    clone.commit()
    if pull_first:
        clone.pull()
    clone.push()
    issue = project.issue(7)
    assert (issue["title"], issue["body"]) == ("Fresher", "Two.")
    assert (issue["assignee"], issue["labels"]) == ("robin", ["bug"])
    clone.pull()
    assert_mirrors(clone, project)
