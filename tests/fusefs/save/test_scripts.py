"""Scripts that write a file afresh, without reading it."""

import errno

from trio.testing import wait_all_tasks_blocked

from reposix.issue import Content
from tests.fusefs.kernelless import MemoryTracker, mounted
from tests.fusefs.saves import fails


async def test_a_script_rewrites_an_old_issue_again_and_again(tmp_path):
    tracker = MemoryTracker()
    async with mounted(tracker, tmp_path) as caller:
        for run, status in enumerate(["open", "done", "open", "done", "done"]):
            body = "\n".join(["Report", *[f"run {run}"] * (run % 3 + 1)])
            await caller.write("issues/1.md", f"---\ntitle: Build\nstatus: {status}\n---\n{body}\n")
            assert tracker.issues()[1].content == Content("Build", status, body=body)


async def test_a_text_with_no_stamp_keeps_what_others_changed(tmp_path):
    tracker = MemoryTracker()
    async with mounted(tracker, tmp_path) as caller:
        tracker.edit(1, assignee="kim", labels=("bug",))
        await wait_all_tasks_blocked()
        for _ in range(2):
            await caller.write("issues/1.md", "---\ntitle: issue 1\nstatus: done\n---\n")
            assert tracker.issues()[1].content == Content("issue 1", "done", "kim", ("bug",))


async def test_the_text_of_an_issue_with_another_creation_time_and_title_is_refused(tmp_path):
    tracker = MemoryTracker()
    async with mounted(tracker, tmp_path) as caller:
        with fails(errno.ESTALE):
            await caller.write("issues/1.md", "---\ntitle: new\ncreated_at: 2026-05-05\n---\n")
        assert tracker.issues()[1].version == 1
