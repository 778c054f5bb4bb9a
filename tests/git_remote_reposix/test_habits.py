"""Ways of keeping a repository that the helper must survive."""

import json
import shutil

import pytest

from tests.git_remote_reposix.checks import assert_mirrors, titles, untouched
from tests.support.clones import Clone
from tests.support.programs import run


def round_trip(clone, project):
    project.patch(1, title="theirs")
    clone.set("0001.md", status="done")
    clone.commit()
    clone.pull()
    clone.push()
    assert (project.issue(1)["title"], project.issue(1)["status"]) == ("theirs", "done")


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
    hook.write_text("#!/bin/sh\ngit fetch\n")
    hook.chmod(0o755)
    round_trip(clone, project)


def test_listing_works_outside_a_repository(project, tmp_path):
    listed = run("git", "ls-remote", f"reposix::{project.url}", cwd=tmp_path).stdout
    assert "refs/heads/main" in listed


def replace_with_file(folder):
    shutil.rmtree(folder)
    folder.write_text("junk")


def replace_files_with_folders(folder):
    for path in list((folder / "origin").iterdir()):
        path.unlink()
        (path / "inner").mkdir(parents=True)


def cut_short(folder):
    for path in (folder / "origin").iterdir():
        path.write_bytes(path.read_bytes()[:40])


def remove_with_refs(folder):
    shutil.rmtree(folder)
    for name in ("main", "synced"):
        run("git", "update-ref", "-d", f"refs/reposix/origin/{name}", cwd=folder.parent)


@pytest.mark.parametrize(
    "damage", [replace_with_file, replace_files_with_folders, cut_short, remove_with_refs]
)
def test_a_damaged_state_is_rebuilt(project, clone, damage):
    clone.write("new.md", "# Fresh\n")
    clone.write("README.md", "Mine.\n")
    clone.set("0002.md", status="done")
    clone.publish()
    project.patch(2, status="open")
    damage(clone.path / ".git/reposix")
    clone.set("0002.md", assignee="sam")
    clone.commit()
    assert "fetch first" in clone.refused()
    clone.pull()
    clone.push()
    assert (project.issue(2)["status"], project.issue(2)["assignee"]) == ("open", "sam")
    assert titles(project) == ["Fresh"]
    assert "README.md" in clone.files()


def test_a_push_goes_ahead_if_the_rebuilt_state_shows_nothing_new(project, clone):
    shutil.rmtree(clone.path / ".git/reposix")
    clone.set("0001.md", status="done")
    assert "missing or damaged" in clone.publish().stderr
    assert project.issue(1)["status"] == "done"


def test_an_old_copy_of_the_state_is_not_believed(project, clone):
    path = clone.path / ".git/reposix/origin/state.json"
    old = path.read_bytes()
    clone.write("new.md", "# Fresh\n")
    clone.publish()
    path.write_bytes(old)
    clone.write("new.md", "# Fresher\n")
    clone.commit()
    assert "fetch first" in clone.refused()
    clone.pull(check=False)
    clone.git("add", "--all")
    clone.git("rebase", "--continue")
    assert "already created" in clone.refused()
    assert titles(project) == ["Fresh"]


def test_state_from_a_later_release_is_refused_and_kept(project, clone):
    path = clone.path / ".git/reposix/origin/state.json"
    later = json.dumps({"format": 2, "tip": ["other"]})
    path.write_text(later)
    clone.set("0001.md", status="done")
    clone.commit()
    assert "upgrade reposix" in clone.refused()
    done = clone.git("fetch", check=False)
    assert done.returncode
    assert "upgrade reposix" in done.stderr
    assert path.read_text() == later


@pytest.mark.parametrize("first", ["push", "pull"])
def test_a_replaced_store_is_noticed(start_server, make_clone, first):
    server = start_server()
    project = server.project()
    project.patch(1, title="in the old store")
    clone = make_clone(project.url)
    server.stop()
    server.db = server.db.with_name("other.db")
    server.start()
    project.patch(1, assignee="robin")
    project.delete(6)
    clone.set("0001.md", assignee="sam")
    clone.commit()
    before = clone.out("rev-parse", "origin/main")
    if first == "push":
        assert "was replaced or restored" in clone.refused()
        assert "fetch first" in clone.refused("--force")
    assert (first == "pull") == ("was replaced" in clone.git("fetch").stderr)
    assert project.issue(1)["assignee"] == "robin"
    clone.git("merge-base", "--is-ancestor", before, "origin/main")
    assert clone.git("rebase", check=False).returncode
    clone.git("rebase", "--skip")
    assert_mirrors(clone, project)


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
