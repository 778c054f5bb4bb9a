"""A clone whose state is damaged, outdated or from a later release."""

import json
import shutil

import pytest

from git_remote_reposix.state.records import FORMAT
from tests.git_remote_reposix.checks import assert_mirrors, titles
from tests.support.programs import run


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
    later = json.dumps({"format": FORMAT + 1, "tip": ["other"]})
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
