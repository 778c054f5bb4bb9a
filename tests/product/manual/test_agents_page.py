"""The page for agents, on a mount and in a clone."""

import pytest

from tests.support.manual import DEFAULT_SERVER, DOCS, follow_blocks, sh_blocks
from tests.support.mounts import code_repository, is_mounted, require_fuse
from tests.support.programs import without_fuse

URL = f"{DEFAULT_SERVER}/projects/demo"
# The page shows the output on a mount. These parts of it differ in a clone.
IN_A_CLONE = {
    f"mounted {URL} on": f"reposix: cloning instead of mounting, ...\ncloned {URL} into",
    "already mounted on": "already cloned in",
    "tracker/issues/0000000": "tracker/",
    '"url":null': f'"url":"{URL}/issues/4"',
    f"tracker: {URL}\nconnection: online\nEvery save has reached the tracker.": (
        "...pool-metric.md: created issue 7..."
    ),
}


@pytest.mark.parametrize("has_fuse", [True, False], ids=["mount", "clone"])
def test_the_recipes_work_as_written(start_server, tmp_path, has_fuse):
    require_fuse()
    page, env = (DOCS / "agents.md").read_text(), {}
    if not has_fuse:
        env = without_fuse(tmp_path)
        for on_a_mount, in_a_clone in IN_A_CLONE.items():
            page = page.replace(on_a_mount, in_a_clone)
    project = start_server().project()
    with code_repository(tmp_path / "code") as code:
        follow_blocks(sh_blocks(page), project.server.url, code, env=env)
        assert is_mounted(code / "tracker") == has_fuse
    issues = project.issues().values()
    for agent, statuses in ("agent-1", ["done"] * 2), ("agent-2", ["in_progress"] * 2):
        assert [issue["status"] for issue in issues if issue["assignee"] == agent] == statuses
    assert project.comments(1)[-1]["body"] == "The pool leaked on a timeout."
    assert [issue["title"] for issue in issues].count("Add a pool metric") == 1
