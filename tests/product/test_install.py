"""reposix installed the ways that users install it, outside the checkout."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from tests.product.conftest import ROOT
from tests.support.bash import lines_after_tab
from tests.support.clones import Clone
from tests.support.manual import blocks_under, follow_blocks
from tests.support.mounts import require_fuse
from tests.support.programs import eventually, require, run


@pytest.fixture
def use_only(monkeypatch, tmp_path):
    """Take the tests' own reposix off PATH, and put a folder of programs there instead."""

    def use(folder):
        ours = os.path.dirname(sys.executable)
        rest = [entry for entry in os.environ["PATH"].split(os.pathsep) if entry != ours]
        monkeypatch.setenv("PATH", os.pathsep.join([str(folder), *rest]))
        monkeypatch.chdir(tmp_path)

    return use


def install(requirement, folder):
    run(sys.executable, "-m", "venv", folder)
    run(folder / "bin/pip", "install", "-c", ROOT / "constraints.txt", requirement, timeout=550)
    return folder / "bin"


def edit_through_git(project, folder):
    clone = Clone(project.url, folder)
    clone.sed("s/^assignee:.*/assignee: sam/", "0001.md")
    clone.commit()
    clone.push()
    assert project.issue(1)["assignee"] == "sam"


def edit_through_mount(project, folder):
    require_fuse()
    run("reposix", "mount", project.url, folder)
    try:
        run("sed", "-i", "s/^status: open/status: done/", folder / "issues/00000000001.md")
    finally:
        run("reposix", "unmount", folder)
    assert project.issue(1)["status"] == "done"


def complete_in_bash(folder):
    (folder / "issues").mkdir()
    assert lines_after_tab(["reposix ready iss"], folder) == ["reposix ready issues/"]


@contextmanager
def watching(folder):
    with subprocess.Popen(["reposix", "sync", "--watch", folder]) as watcher:
        try:
            yield
        finally:
            watcher.terminate()
    assert watcher.returncode == 0


def work_in_watched_folders(project, folder):
    require("vim")
    for name in "first", "second":
        run("git", "init", folder / name)
        assert "cloned" in run("reposix", "init", project.url, cwd=folder / name).stdout
    with watching(folder / "first/tracker"), watching(folder / "second/tracker"):
        path = run("reposix", "claim", "--id", "2", cwd=folder / "first").stdout.strip()
        run("vim", "-u", "NONE", "-es", "+%s/^title:.*/title: edited in vim/", "+wq", path)
        other = folder / "second/tracker/0002.md"
        eventually(lambda: "title: edited in vim\nstatus: in_progress\n" in other.read_text())
    assert project.issue(2)["title"] == "edited in vim"


def test_a_wheel_does_the_main_job(checkout, tmp_path, home, use_only, start_server):
    """The wheel is built, installed and removed with the commands in docs/install.md."""
    require_fuse()
    project = start_server().project()
    follow_blocks(blocks_under("install.md", "Install from a wheel"), project.server.url, checkout)
    checkout.rename(tmp_path / "out of reach")
    use_only(home / ".local/bin")
    edit_through_git(project, tmp_path / "clone")
    edit_through_mount(project, tmp_path / "tracker")
    complete_in_bash(tmp_path)
    follow_blocks(blocks_under("install.md", "Uninstall"), project.server.url, tmp_path)
    assert [*home.glob(".local/bin/*"), *home.glob("reposix*")] == []


def test_a_git_url_works_without_the_mount_until_the_extra_is_added(
    checkout, tmp_path, use_only, start_server
):
    url = f"git+{checkout.rename(tmp_path / 'source').as_uri()}"
    use_only(install(url, tmp_path / "env"))
    project = start_server().project()
    edit_through_git(project, tmp_path / "clone")
    work_in_watched_folders(project, tmp_path)
    refused = run("reposix", "mount", project.url, tmp_path / "tracker", check=False)
    assert refused.returncode == 1
    assert "`mount` extra" in refused.stderr
    assert "libfuse3-dev" in refused.stderr
    require_fuse()
    # Older pips take this form only if the URL has a host.
    install(f"reposix[mount] @ {url.replace('///', '//localhost/')}", tmp_path / "env")
    edit_through_mount(project, tmp_path / "tracker")


def test_the_launchers_set_up_once_when_started_together(checkout, tmp_path, use_only, project):
    links = tmp_path / "links"
    links.mkdir()
    for name in "reposix", "git-remote-reposix":
        (links / name).symlink_to(checkout / "bin" / name)
    use_only(links)
    run("git", "init", "repository")
    helper = ("git-remote-reposix", "origin", project.url)
    as_git_does = {"input": "capabilities\n\n", "env": {"GIT_DIR": "repository/.git"}}
    with ThreadPoolExecutor() as pool:
        first = pool.submit(run, *helper, timeout=550, **as_git_does)
        second = pool.submit(run, "reposix", "--version", timeout=550)
    assert (first.result().stderr + second.result().stderr).count("setting up") == 1
    assert second.result().stdout.startswith("reposix, version")

    later = run(*helper, **as_git_does)
    assert later.stderr == ""
    assert first.result().stdout.split("\n")[0] == later.stdout.split("\n")[0]
    edit_through_git(project, tmp_path / "clone")
    complete_in_bash(tmp_path)
    assert run("git", "status", "--short", cwd=checkout).stdout == ""

    with (checkout / "constraints.txt").open("a") as constraints:
        constraints.write("# changed by a pull\n")
    assert "setting up" in run("reposix", "--version", timeout=550).stderr
