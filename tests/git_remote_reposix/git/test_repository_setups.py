"""Ways of keeping a repository that the helper must survive."""

import shutil

from tests.git_remote_reposix.checks import assert_mirrors, round_trip, titles, untouched
from tests.support.clones import Clone
from tests.support.programs import run


def test_gc_between_every_step(project, clone):
    clone.write("new.md", "# Fresh\n")
    clone.publish()
    clone.git("gc", "--prune=now")
    clone.write("new.md", "# Fresher\n")
    clone.publish()
    clone.git("gc", "--prune=now")
    round_trip(clone, project)
    assert titles(project) == ["Fresher"]


def test_a_worktree_shares_the_state(project, clone, tmp_path):
    clone.git("worktree", "add", "--track", "-b", "side", tmp_path / "side", "origin/main")
    clone.git("config", "push.default", "upstream")
    side = Clone.at(tmp_path / "side")
    round_trip(side, project)
    clone.git("merge", "--ff-only", "side")
    clone.set("0001.md", status="open")
    clone.commit()
    (clone.path / "sub").mkdir()
    Clone.at(clone.path / "sub").push()
    assert project.issue(1)["status"] == "open"


def test_two_remotes_are_kept_apart(project, shared_server, clone):
    second = shared_server.new_project(f"{project.slug}-2")
    clone.git("remote", "add", "team/two.0", f"reposix::{second.url}")
    clone.git("fetch", "--all")
    assert "non-fast-forward" in clone.refused("team/two.0", "main")
    clone.git("switch", "--create", "two", "team/two.0/main")
    clone.set("0002.md", status="done")
    clone.commit()
    clone.push("team/two.0", "two:main")
    assert second.issue(2)["status"] == "done"
    assert untouched(project)
    clone.git("switch", "main")
    round_trip(clone, project)
    assert second.issue(1)["version"] == 1


def test_a_renamed_remote_and_its_bare_url_keep_the_state(project, clone):
    clone.write("new.md", "# Fresh\n")
    clone.publish()
    clone.git("remote", "rename", "origin", "tracker")
    for target, title in [("tracker", "Second"), (f"reposix::{project.url}", "Third")]:
        clone.write("new.md", f"# {title}\n")
        clone.commit()
        clone.push(target, "main")
        assert titles(project) == [title]


def test_a_remote_pointed_at_another_project_must_be_read_first(project, shared_server, clone):
    second = shared_server.new_project(f"{project.slug}-2")
    second.patch(2, title="only there")
    clone.git("remote", "set-url", "origin", f"reposix::{second.url}")
    clone.set("0001.md", status="done")
    clone.commit()
    assert "fetch first" in clone.refused()
    assert second.issue(1)["version"] == 1


def test_autocrlf_changes_no_body(project, make_clone):
    project.patch(1, body="one\r\ntwo")
    clone = make_clone(project.url, "-c", "core.autocrlf=true")
    assert "status: open\r\n" in clone.read("0001.md")
    round_trip(clone, project)
    assert project.issue(1)["body"] == "one\r\ntwo"


def test_a_sha256_repository(project, tmp_path):
    run("git", "init", "--object-format=sha256", "--initial-branch=main", tmp_path / "work")
    clone = Clone.at(tmp_path / "work")
    clone.git("remote", "add", "origin", f"reposix::{project.url}")
    clone.git("pull", "--set-upstream", "origin", "main")
    assert len(clone.out("rev-parse", "HEAD")) == 64
    clone.set("0001.md", status="done")
    clone.publish()
    project.patch(2, status="done")
    clone.pull()
    assert_mirrors(clone, project)
    assert project.issue(1)["status"] == "done"


def test_a_hook_may_fetch_in_the_middle_of_a_push(project, clone):
    hook = clone.path / ".git/hooks/pre-push"
    hook.parent.mkdir(exist_ok=True)
    hook.write_text("#!/bin/sh\ngit fetch\n")
    hook.chmod(0o755)
    round_trip(clone, project)


def test_listing_works_outside_a_repository(project, tmp_path):
    listed = run("git", "ls-remote", f"reposix::{project.url}", cwd=tmp_path).stdout
    assert "refs/heads/main" in listed


def test_the_usual_options_of_clone(project, make_clone):
    round_trip(make_clone(project.url, "--depth=1", "--origin=tracker", "--branch=main"), project)


def test_a_second_name_for_one_tracker_shares_its_history(project, clone):
    clone.git("remote", "add", "again", f"reposix::{project.url}")
    clone.write("new.md", "# Fresh\n")
    clone.commit()
    clone.push("again", "main")
    clone.push("origin", "main")
    clone.git("fetch", "--all")
    assert clone.out("rev-parse", "again/main") == clone.out("rev-parse", "origin/main")
    assert len(project.issues()) == 7


def test_a_copied_and_a_moved_clone_go_their_own_ways(project, clone, tmp_path):
    copy = Clone.at(shutil.copytree(clone.path, tmp_path / "copy"))
    moved = Clone.at(clone.path.rename(tmp_path / "moved"))
    copy.set("0001.md", title="From the copy")
    copy.publish()
    moved.set("0001.md", status="done")
    moved.commit()
    assert "fetch first" in moved.refused()
    moved.pull()
    moved.push()
    assert (project.issue(1)["title"], project.issue(1)["status"]) == ("From the copy", "done")
