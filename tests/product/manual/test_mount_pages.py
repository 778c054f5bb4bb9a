"""The pages on the mount, filters and the file format, and the README that a mount generates."""

import re

import pytest

from tests.support.manual import follow
from tests.support.mounts import force_unmount, require_fuse


@pytest.fixture
def server(start_server):
    return start_server()


@pytest.fixture
def folder(tmp_path):
    """A folder in which a page may mount `tracker`. A page that fails leaves no mount behind."""
    require_fuse()
    yield tmp_path
    force_unmount(tmp_path / "tracker")


def test_the_page_on_the_mount_works_as_written(server, folder):
    assert follow("mount.md", server.url, folder) > 10
    demo = server.project("demo")
    statuses = {number: issue["status"] for number, issue in demo.issues().items()}
    assert statuses == {1: "in_progress", 2: "done", 3: "done", 4: "open", 5: "open", 6: "open"}
    assert [comment["body"] for comment in demo.comments(1)] == ["Seen on staging too."]


def test_the_worked_example_of_a_save_works_as_written(server, folder):
    assert follow("inside-the-mount.md", server.url, folder) == 1


def test_the_page_on_filters_works_as_written(server, folder):
    assert follow("filters.md", server.url, folder) > 4
    assert sorted(server.project("demo").issues()) == [1, 2, 3, 4, 5, 6, 7]


def test_the_page_on_the_file_format_works_as_written(server, tmp_path):
    assert follow("file-format.md", server.url, tmp_path) == 2


@pytest.mark.parametrize(("before", "after"), [(None, "sam"), ("kim", "kim")])
def test_the_generated_readme_s_commands_work_and_take_nobody_s_issue(
    project, mount, before, after
):
    project.patch(1, assignee=before, body="A timeout.")
    tracker = mount(project.url)
    examples = (tracker / "README.md").read_text().partition("## When a save fails")[0]
    tracker.sh("\n".join(["set -e", *re.findall(r"^    (.*)", examples, re.M)]))
    assert project.issue(1)["assignee"] == after
    assert project.issue(7)["title"] == "The title"
    assert len(project.comments(1)) == 1
    assert tracker.status()["refused"] == []


def test_the_guard_lets_rm_with_a_pattern_delete_five_issues(project, mount):
    """mount.md warns of this."""
    project.delete(6)
    tracker = mount(project.url)
    tracker.sh("rm issues/*")
    tracker.stop()
    assert project.issues() == {}
