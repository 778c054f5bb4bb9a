"""A replica that an earlier release filled, when this one writes some files differently."""

import sqlite3
from contextlib import closing

from tests.fusefs.kernelless import MemoryTracker, mounted


async def test_stored_files_are_written_again(tmp_path):
    tracker = MemoryTracker()
    tracker.edit(1, custom={"commit": "42e7310"})
    async with mounted(tracker, tmp_path) as caller:
        text = await caller.read("issues/1.md")
    unquoted = text.replace('"42e7310"', "42e7310").encode()
    with closing(sqlite3.connect(tmp_path / "replica.db")) as db, db:
        db.execute("UPDATE texts SET data = ? WHERE number = 1", (unquoted,))
        db.execute("UPDATE items SET size = ? WHERE number = 1", (len(unquoted),))
        db.execute("DELETE FROM facts WHERE name = 'rendering'")
    async with mounted(tracker, tmp_path) as caller:
        assert await caller.read("issues/1.md") == text != unquoted.decode()
        assert (await caller.walk("issues/1.md")).size == len(text)
