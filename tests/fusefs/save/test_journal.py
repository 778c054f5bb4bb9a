"""The journal of saves that got no answer, as it is stored and read back."""

import errno
import json

import pytest

from reposix.errors import Interrupted
from reposix.issue import Comment
from reposix.tracker import Outcome
from tests.fusefs.kernelless import DATE, MemoryTracker, mounted
from tests.fusefs.saves import fails


@pytest.mark.parametrize(("path", "stored"), [("issues/2.md", [0, 2]), ("comments/2/5.md", [2, 5])])
async def test_a_stored_key_holds_back_the_next_save_of_its_file(
    tmp_path, mock_clock, path, stored
):
    calls = []

    async def apply(submission, record):
        calls.append("apply")
        raise Interrupted("no answer")

    async def recover(submission, steps):
        calls.append("recover")
        return Outcome((None,))

    tracker = MemoryTracker()
    tracker.put(Comment(2, 5, 1, DATE, DATE, "kim", "hello"))
    tracker.apply, tracker.recover = apply, recover
    for _ in range(2):
        async with mounted(tracker, tmp_path) as caller:
            with fails(errno.EIO):
                await caller.write(path, await caller.read(path) + "more\n")
        [entry] = (tmp_path / "journal").iterdir()
        assert json.loads(entry.read_text())["save"]["key"] == stored
    assert calls == ["apply", "recover", "apply"]
