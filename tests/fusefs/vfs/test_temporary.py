"""Temporary files that end in `.md`, and issues that are renamed."""

import errno
import os
import tempfile

import pytest
from trio.testing import wait_all_tasks_blocked

from tests.fusefs.kernelless import MemoryTracker, mounted
from tests.fusefs.saves import fails
from tests.support.programs import eventually


def test_a_file_from_mkstemp_that_is_renamed_makes_one_issue(desk):
    folder = desk.mount / "issues"
    for body in ("first", "second"):
        descriptor, name = tempfile.mkstemp(dir=folder, prefix="x", suffix=".md")
        with open(descriptor, "w") as file:
            file.write(f"# Atomic\n\n{body}\n")
        os.replace(name, folder / f"atomic{desk.id}.md")
    assert [issue["body"] for issue in desk.new_issues()] == ["second"]


@pytest.mark.parametrize("name", ["plan.$n.tmp.md", "tmp.md", "draft$ID.md"])
def test_a_temporary_name_that_is_renamed_makes_one_issue(desk, name):
    script = f'printf "# Plan\\n\\n$n\\n" > {name}; mv {name} plan$ID.md'
    desk.sh(f"set -e; cd issues; for n in 1 2 3; do {script}; done", env={"ID": str(desk.id)})
    assert [issue["body"] for issue in desk.new_issues()] == ["3"]
    assert desk.mount.status()["drafts"] == []


def test_a_temporary_file_that_stays_becomes_an_issue(desk):
    desk.sh("echo '# Stays' > $(mktemp issues/XXXXXX.md)")
    [issue] = eventually(desk.new_issues)
    assert issue["title"] == "Stays"
    eventually(lambda: desk.mount.status()["drafts"] == [])


async def test_a_temporary_file_is_sent_when_the_mount_ends_unless_it_was_removed(
    tmp_path, mock_clock
):
    tracker = MemoryTracker(0)
    async with mounted(tracker, tmp_path) as caller:
        await caller.write("issues/tmp1.md", "# Removed\n")
        await caller.unlink("issues/tmp1.md")
        mock_clock.jump(3)
        await wait_all_tasks_blocked()
        await caller.write("issues/tmp2.md", "# Left\n")
        assert "looks temporary" in await caller.read(".reposix/status")
    assert [issue.content.title for issue in tracker.issues().values()] == ["Left"]


def test_the_status_names_the_issue_that_an_ordinary_name_made_before_its_rename(desk):
    assert desk.sh("echo '# Out' > issues/out.md; mv issues/out.md $F", check=False).returncode
    [stray] = desk.new_issues()
    assert f"out.md had already made issue {stray['id']}" in desk.refused()[0][0]
    assert desk.issue()["version"] == 1


@pytest.mark.parametrize("name", ["issues/2-dark.md", "2-dark.md"])
def test_an_issue_cannot_be_given_a_name_under_which_edits_would_be_lost(desk, name):
    with fails(errno.EPERM):
        desk.path.rename(desk.mount / name)
    assert desk.path.read_text() == desk.text
    assert not (desk.mount / name).exists()
