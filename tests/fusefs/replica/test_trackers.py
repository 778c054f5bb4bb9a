"""What the `Tracker` interface allows and the simulator never does."""

import errno
import os
from contextlib import nullcontext

import pytest
import trio
from msgspec.structs import replace
from trio.testing import wait_all_tasks_blocked

from reposix.errors import StoreReplaced, Unreachable
from reposix.issue import Comment, Content, Gone
from reposix.tracker import Outcome, Problem
from tests.fusefs.kernelless import DATE, MemoryTracker, issue, mounted
from tests.fusefs.saves import fails


async def test_rm_is_refused_at_once_where_nothing_can_be_deleted(tmp_path):
    async with mounted(MemoryTracker(deletes=False), tmp_path) as caller:
        with fails(errno.EPERM):
            await caller.unlink("issues/1.md")
        assert "cannot delete" in await caller.read("README.md")


async def test_the_trackers_own_statuses_rule_also_when_it_is_down(tmp_path):
    info = {"ready_statuses": ("to_do",), "closed_statuses": ("shipped",)}
    tracker = MemoryTracker(0, statuses=("to_do", "shipped"), **info)
    tracker.put(issue(1, status="shipped"))
    tracker.put(issue(2, status="to_do", blocked_by=(1, 99)))
    tracker.put(issue(3, status="to_do", blocked_by=(2,)))
    async with mounted(tracker, tmp_path) as caller:
        await caller.write("issues/new.md", "# New\n")
        assert tracker.issues()[4].content.status == "to_do"

    async def down(*_, **__):
        raise Unreachable("down")

    tracker.describe = tracker.read = down
    async with mounted(tracker, tmp_path, catch_up=False) as caller:
        assert await caller.names("status") == ["to_do", "shipped"]
        assert await caller.names("ready") == ["00000000002.md", "00000000004.md"]


async def test_a_first_read_resumes_from_its_cursor(tmp_path):
    tracker = MemoryTracker(10)
    tracker.page_size, read = 4, tracker.read

    async def break_off(position, known, *, wait=0):
        if position.cursor == "8":
            raise Unreachable("down")
        return await read(position, known)

    tracker.read = break_off
    with pytest.raises(Unreachable):
        async with mounted(tracker, tmp_path):
            pass
    tracker.read, tracker.cursors = read, []
    async with mounted(tracker, tmp_path) as caller:
        assert (tracker.cursors[0], len(await caller.names("issues"))) == ("8", 10)


async def test_the_feed_never_takes_an_issue_back(tmp_path):
    tracker = MemoryTracker(0)
    for state in (issue(1, 5), issue(1, 4), Gone(1, None, 3), Gone(2, None, 7), issue(2, 6)):
        tracker.announce(state)
    async with mounted(tracker, tmp_path) as caller:
        assert await caller.names("issues") == ["00000000001.md"]
        assert "version: 5" in await caller.read("issues/1.md")


async def test_the_late_answer_to_a_save_does_not_undo_a_delete(tmp_path):
    tracker = MemoryTracker()
    apply = tracker.apply

    async def then_delete(submission, record):
        outcome = await apply(submission, record)
        tracker.delete(1)
        await wait_all_tasks_blocked()
        return outcome

    tracker.apply = then_delete
    async with mounted(tracker, tmp_path) as caller:
        await caller.write("issues/1.md", await caller.read("issues/1.md") + "more\n")
        assert "00000000001.md" not in await caller.names("issues")


@pytest.mark.parametrize("version_step", [0, 1000])
async def test_versions_may_jump_or_stand_still(tmp_path, version_step):
    tracker = MemoryTracker(live=False)
    tracker.version_step = version_step
    async with mounted(tracker, tmp_path) as caller:
        first, second = [await caller.read(f"issues/{n}.md") for n in (1, 2)]
        tracker.edit(1, assignee="kim")  # Unknown to the mount until it saves.
        await caller.write("issues/1.md", first.replace("status: open", "status: done"))
        assert tracker.issues()[1].content == Content("issue 1", "done", "kim")

        tracker.edit(2, status="in_review")
        for _ in range(2):
            with fails(errno.ESTALE):
                await caller.write("issues/2.md", second.replace("status: open", "status: done"))
        assert "status: in_review" in await caller.read("issues/2.md")


async def test_a_tracker_that_is_not_live_is_polled(tmp_path, mock_clock):
    tracker = MemoryTracker(live=False)
    async with mounted(tracker, tmp_path, poll=30) as caller:
        await wait_all_tasks_blocked()
        tracker.put(Comment(1, 987654321012, 1, DATE, DATE, "kim", "hello"))
        for seconds, expected in ((29, []), (2, ["987654321012.md"])):
            mock_clock.jump(seconds)
            await wait_all_tasks_blocked()
            assert await caller.names("comments/1") == expected
        assert (await caller.read("comments/1/987654321012.md")).endswith("hello\n")


async def test_what_the_tracker_drops_is_reported_and_kept(tmp_path):
    async def drop_labels(submission, record):
        made = tracker.create(replace(submission.edits[0].content, labels=()))
        return Outcome((made,), "receipt", (Problem(0, 'the tracker did not keep "labels"'),))

    tracker = MemoryTracker()
    tracker.apply = drop_labels
    async with mounted(tracker, tmp_path) as caller:
        with fails(errno.EINVAL):
            await caller.write("issues/new.md", "---\ntitle: new\nlabels: bug\n---\n")
        assert 'only in part: the tracker did not keep "labels"' in await caller.read(
            ".reposix/status"
        )
        assert "id: 4" in await caller.read("issues/new.md")
        assert caller.fs.feed.position.receipt == "receipt"


async def test_a_replaced_store_with_the_same_dates_voids_old_buffers(tmp_path):
    tracker = MemoryTracker()
    async with mounted(tracker, tmp_path) as caller:
        old = await caller.read("issues/1.md")
        read, tracker.log = tracker.read, []

        async def replaced(position, known, *, wait=0):
            if position.cursor:
                raise StoreReplaced("replaced")
            tracker.read = read
            return await read(position, known)

        tracker.read = replaced
        tracker.put(issue(1, title="another"))
        await wait_all_tasks_blocked()
        assert await caller.names("issues") == ["00000000001.md"]
        new = await caller.read("issues/1.md")
        with fails(errno.ESTALE):
            await caller.write("issues/1.md", old.replace("status: open", "status: done"))
        await caller.write("issues/1.md", new.replace("status: open", "status: done"))
        assert tracker.issues()[1].content == Content("another", "done")


async def test_a_hung_tracker_fails_a_save_within_five_seconds(tmp_path, mock_clock):
    async def hang(submission, record):
        mock_clock.jump(4.5)
        await tracker.news.wait()

    tracker = MemoryTracker()
    tracker.apply = hang
    async with mounted(tracker, tmp_path) as caller:
        with fails(errno.EIO):
            await caller.write("issues/1.md", await caller.read("issues/1.md") + "more\n")
        assert "may have arrived" in await caller.read(".reposix/status")


@pytest.mark.parametrize("is_offline", [False, True])
async def test_a_slow_tracker_gets_its_time_unless_it_is_offline(tmp_path, mock_clock, is_offline):
    async def slowly(submission, record):
        mock_clock.jump(20)
        await trio.lowlevel.checkpoint()
        return await apply(submission, record)

    async def down(*_, **__):
        raise Unreachable("down")

    tracker = MemoryTracker(save_seconds=30)
    apply, tracker.apply = tracker.apply, slowly
    async with mounted(tracker, tmp_path) as caller:
        if is_offline:
            tracker.read = down
            tracker.edit(2, title="wakes the feed")
            await wait_all_tasks_blocked()
            mock_clock.jump(2)
            await wait_all_tasks_blocked()
        with fails(errno.EIO) if is_offline else nullcontext():
            await caller.write("issues/1.md", await caller.read("issues/1.md") + "more\n")
        assert tracker.issues()[1].version == (1 if is_offline else 2)


async def test_a_text_that_a_full_disk_cannot_take_is_kept_later(tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    async with mounted(MemoryTracker(), tmp_path) as caller:
        mine = await caller.read("issues/1.md") + "more\n"
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", full)
            with fails(errno.ENOSPC):
                await caller.write("issues/1.md", mine)
            assert "not saved: issues/1.md" in await caller.read(".reposix/status")
            assert caller.fs.report().has_unsent_text
        [refusal] = caller.fs.report().refused
        assert await caller.read(refusal.path) == mine


async def test_the_guard_lets_deletes_through_again_after_a_minute(tmp_path, mock_clock):
    async with mounted(MemoryTracker(7), tmp_path) as caller:
        for number in range(1, 6):
            await caller.unlink(f"issues/{number}.md")
        with fails(errno.EPERM):
            await caller.unlink("issues/6.md")
        mock_clock.jump(61)
        await caller.unlink("issues/6.md")
        assert caller.fs.report().deleting == ["issues/00000000006.md"]
