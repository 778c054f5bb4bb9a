"""The handlers with no kernel and no server: a tracker in memory, and a caller that counts."""

import errno
import os
from collections import Counter
from contextlib import asynccontextmanager, closing
from itertools import islice

import trio
from msgspec.structs import replace

from fusefs.linux import procfs
from fusefs.replica.database import Replica
from fusefs.replica.feed import Feed
from fusefs.vfs.filesystem import Settings, open_filesystem
from fusefs.vfs.nodes import ROOT
from reposix.errors import Conflict
from reposix.issue import STATUSES, Content, Gone, Issue, Key, key_of
from reposix.tracker import Change, CreateIssue, DeleteIssue, Outcome, Page, Stale, TrackerInfo

DATE = "2026-01-01T00:00:00Z"


def issue(issue_id, version=1, **fields):
    return Issue(issue_id, version, DATE, DATE, Content(**{"title": f"issue {issue_id}", **fields}))


class MemoryTracker:
    def __init__(self, issues=3, **info):
        self.info = TrackerInfo(**{"statuses": STATUSES, "live": True, **info})
        self.states, self.log, self.cursors = {}, [], []
        self.version_step, self.page_size = 1, 100
        self.news = trio.Event()
        for issue_id in range(1, issues + 1):
            self.put(issue(issue_id))

    def issues(self):
        return {s.id: s for s in self.states.values() if isinstance(s, Issue)}

    def put(self, state):
        self.states[key_of(state)] = state
        self.announce(state)
        return state

    def announce(self, state):
        self.log.append(state)
        self.news.set()
        self.news = trio.Event()

    def edit(self, issue_id, content=None, **fields):
        old = self.states[Key(issue_id)]
        content = content or replace(old.content, **fields)
        return self.put(replace(old, version=old.version + self.version_step, content=content))

    def create(self, content):
        return self.put(Issue(len(self.states) + 1, 1, DATE, DATE, content))

    def delete(self, issue_id):
        return self.put(Gone(issue_id, None, self.states[Key(issue_id)].version))

    async def describe(self):
        return self.info

    async def read(self, position, known, *, wait=0):
        self.cursors.append(position.cursor)
        start = int(position.cursor or 0)
        with trio.move_on_after(wait if start == len(self.log) else 0):
            await self.news.wait()
        states = self.log[start : start + self.page_size]
        end = start + len(states)
        return Page([Change(state) for state in states], str(end), end < len(self.log))

    async def get(self, issue_id, known):
        return [self.states.get(Key(issue_id), Gone(issue_id, None, 0))]

    async def comments(self, issue_id):
        return []

    async def apply(self, submission, record):
        [edit] = submission.edits
        if isinstance(edit, CreateIssue):
            return Outcome((self.create(edit.content),))
        if (current := self.states[key_of(edit.base)]) != edit.base:
            raise Conflict([Stale(0, current)])
        if isinstance(edit, DeleteIssue):
            return Outcome((self.delete(edit.base.id),))
        return Outcome((self.edit(edit.base.id, edit.content),))


class Caller:
    """Plays the kernel: walks paths, counts references, and repeats a call after ESTALE."""

    def __init__(self):
        self.fs = None
        self.thread = os.getpid()
        self.held = Counter()

    def drop_name(self, folder, name):
        pass

    def drop_attributes(self, node):
        pass

    async def dropped(self):
        pass

    async def walk(self, path):
        node = self.fs.nodes.by_id[ROOT]
        for name in filter(None, path.split("/")):
            node, _ = await self.fs.lookup(node.id, name, self.thread)
            self.held[node.id] += 1
        return node

    async def place(self, path):
        folder, _, name = path.rpartition("/")
        return (await self.walk(folder)).id, name

    async def repeating(self, call):
        try:
            return await call()
        except OSError as error:
            if error.errno != errno.ESTALE:
                raise
        return await call()

    async def open(self, path, flags):
        async def call():
            try:
                return self.fs.open((await self.walk(path)).id, flags, self.thread)
            except FileNotFoundError:
                if not flags & os.O_CREAT:
                    raise
            node, handle = await self.fs.create(*await self.place(path), 0o644, flags, self.thread)
            self.held[node.id] += 1
            return handle

        return await self.repeating(call)

    async def read(self, path):
        handle = await self.open(path, os.O_RDONLY)
        return self.fs.read(handle, 0, 2**20).decode()

    async def write(self, path, text):
        handle = await self.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
        try:
            self.fs.write(handle, 0, text.encode())
            await self.fs.flush(handle)
        finally:
            await self.fs.release(handle)

    async def rename(self, old, new):
        async def call():
            await self.fs.rename(*await self.place(old), *await self.place(new), self.thread)

        await self.repeating(call)

    async def unlink(self, path):
        await self.fs.unlink(*await self.place(path), self.thread)

    async def names(self, path):
        """Two at a time, so that offsets matter."""
        handle, at, names = self.fs.opendir((await self.walk(path)).id), 0, []
        while True:
            entries = list(islice(await self.fs.readdir(handle, at), 2))
            for name, node, at in entries:
                if at > 2:
                    self.fs.nodes.hold(node)
                    self.held[node.id] += 1
                    names.append(name.decode())
            if not entries:
                self.fs.releasedir(handle)
                return names

    def forget(self, node_id, count):
        self.fs.nodes.forget([(node_id, count)])
        self.held -= Counter({node_id: count})

    def check(self):
        nodes = self.fs.nodes
        assert {n: node.lookups for n, node in nodes.by_id.items() if n != ROOT} == dict(self.held)
        assert all(nodes.by_id[node.id] is node for node in nodes.current.values())


@asynccontextmanager
async def mounted(tracker, folder, catch_up=True, processes=procfs, **settings):
    with closing(Replica(folder / "replica.db", "mount")) as replica:
        settings, caller = Settings("url", "/nowhere", **settings), Caller()
        feed = Feed(tracker, replica, settings.poll)
        if catch_up:
            await feed.catch_up()
        async with open_filesystem(settings, folder, feed, caller, processes) as caller.fs:
            yield caller
            caller.check()
