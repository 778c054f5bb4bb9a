"""A round waits for a file that is almost at rest, and trusts nothing that changed meanwhile."""

import pytest
import trio

from git_remote_reposix.sync import resting, syncer
from git_remote_reposix.sync.resting import RestTimer
from git_remote_reposix.sync.worktree import find_worktree
from reposix.trackers import open_tracker
from tests.git_remote_reposix.sync.conftest import AT_ONCE, assert_clean


@pytest.fixture
def round_with(clone, monkeypatch):
    """Run a round in which `meanwhile` happens during the wait."""

    async def one_round():
        worktree = find_worktree(clone.path)
        async with open_tracker(worktree.address, "test") as tracker:
            patience = AT_ONCE._replace(edit=1e-9)
            return await syncer.Syncer(worktree, tracker, patience, allow_bulk_delete=False).run()

    def run(meanwhile):
        async def sleep(seconds):
            meanwhile()

        monkeypatch.setattr(RestTimer, "short_wait", lambda timer, scan: 0.1)
        monkeypatch.setattr(syncer, "sleep", sleep)
        clone.set("0001.md", status="done")
        return trio.run(one_round)

    return run


def test_a_text_that_changes_during_the_wait_is_not_sent(project, clone, round_with):
    done = round_with(lambda: clone.set("0001.md", status="in_review"))
    assert (done.sent, list(done.waiting)) == ([], ["0001.md"])
    assert project.issue(1)["version"] == 1


def test_a_commit_during_the_wait_is_pushed(clone, round_with):
    done = round_with(lambda: clone.commit("My own words"))
    assert (done.error, done.sent) == (None, ["pushed the commits of this branch"])
    assert_clean(clone)


def test_a_bisect_that_starts_during_the_wait_stops_the_round(project, clone, round_with):
    assert "bisect is under way" in str(round_with(lambda: clone.git("bisect", "start")).error)
    assert project.issue(1)["version"] == 1


@pytest.mark.parametrize("path", ["0005.md", "new.md"])
def test_no_removal_or_new_file_is_sent_from_a_scan_before_the_wait(clone, monkeypatch, path):
    """During the wait, the removed file may come back, or a file that the new one names appear."""

    class Clock:
        seconds = 0.0

        def time(self):
            return (clone.path / "0001.md").stat().st_ctime + self.seconds

        def monotonic(self):
            return self.seconds

        async def sleep(self, seconds):
            self.seconds += 1

    async def one_round():
        worktree = find_worktree(clone.path)
        async with open_tracker(worktree.address, "test") as tracker:
            patience = resting.Patience(edit=0.1, new_file=0.1, removal=0.1)
            return await syncer.Syncer(worktree, tracker, patience, allow_bulk_delete=False).run()

    clock = Clock()
    monkeypatch.setattr(resting, "time", clock)
    monkeypatch.setattr(syncer, "sleep", clock.sleep)
    if path == "new.md":
        clone.write(path, "# New\n")
    else:
        (clone.path / path).unlink()
    clone.set("0001.md", status="done")
    assert [line for line in trio.run(one_round).sent if path in line] == []
