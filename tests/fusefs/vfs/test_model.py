"""Random operations on the handlers, checked against a plain model after each."""

import errno
import os
import random

import pytest
from trio.testing import wait_all_tasks_blocked

from fusefs.names import file_name
from fusefs.vfs.nodes import ROOT
from reposix.issue import Content
from reposix.markdown import render_issue
from tests.fusefs.kernelless import MemoryTracker, mounted
from tests.fusefs.saves import fails

SCRATCH = ["a.tmp", ".b.swp", "c~"]


class Model:
    def __init__(self, seed, tracker, caller):
        self.random = random.Random(seed)
        self.tracker, self.caller = tracker, caller
        self.titles = {n: issue.content.title for n, issue in tracker.issues().items()}
        self.scratch, self.aliases = {}, {}
        self.hidden = {}  # Whether each is to be deleted.
        self.readers = {}
        self.step = 0

    def pick(self):
        number = self.random.choice(sorted(self.titles.keys() - self.hidden.keys()))
        return number, f"issues/{file_name(number)}"

    async def pick_and_read(self):
        """A text of a version that the mount never served passes for one that was counted up."""
        number, path = self.pick()
        await self.caller.read(path)
        return number, path

    def retitled(self, number):
        old, self.titles[number] = self.titles[number], f"title {self.step}"
        text = render_issue(self.tracker.issues()[number]).decode()
        return text.replace(f"title: {old}\n", f"title: {self.titles[number]}\n")

    async def save_in_place(self):
        number, path = await self.pick_and_read()
        await self.caller.write(path, self.retitled(number))

    async def save_by_rename(self):
        (number, _), name = await self.pick_and_read(), self.random.choice(SCRATCH)
        await self.caller.write(f"issues/{name}", self.retitled(number))
        await self.caller.rename(f"issues/{name}", f"issues/{number}.md")
        self.scratch.pop(name, None)

    async def save_invalid(self):
        with fails(errno.EINVAL):
            await self.caller.write(self.pick()[1], "nonsense")

    async def make_again(self):
        if self.hidden:
            number = self.random.choice(sorted(self.hidden))
            await self.caller.write(f"issues/{file_name(number)}", self.retitled(number))
            del self.hidden[number]

    async def create(self):
        name, title = f"new{self.step}.md", f"made {self.step}"
        await self.caller.write(f"issues/{name}", f"# {title}\n")
        self.aliases[name] = len(self.tracker.states)
        self.titles[self.aliases[name]] = title

    async def remove(self):
        number, path = await self.pick_and_read()
        await self.caller.unlink(path)
        self.hidden[number] = True

    async def rename_away(self):
        (number, path), name = self.pick(), self.random.choice(SCRATCH)
        self.scratch[name] = await self.caller.read(path)
        await self.caller.rename(path, f"issues/{name}")
        self.hidden[number] = False

    async def handle_scratch(self):
        name, other = self.random.sample(SCRATCH, 2)
        if name not in self.scratch:
            self.scratch[name] = f"scratch {self.step}"
            await self.caller.write(f"issues/{name}", self.scratch[name])
        elif self.step % 2:
            await self.caller.rename(f"issues/{name}", f"issues/{other}")
            self.scratch[other] = self.scratch.pop(name)
        else:
            await self.caller.unlink(f"issues/{name}")
            del self.scratch[name]

    async def edit_elsewhere(self):
        number, _ = self.pick()
        self.tracker.edit(number, status=self.random.choice(["open", "done"]))

    async def create_elsewhere(self):
        self.titles[self.tracker.create(Content("theirs")).id] = "theirs"

    async def delete_elsewhere(self):
        number, _ = self.pick()
        self.tracker.delete(number)
        del self.titles[number]

    async def keep_open(self):
        _, path = self.pick()
        self.readers[await self.caller.open(path, os.O_RDONLY)] = await self.caller.read(path)

    async def forget(self):
        for node_id, count in list(self.caller.held.items()):
            if node_id << 1 not in self.readers:
                self.caller.forget(node_id, self.random.choice([1, count]))

    async def time_has_passed(self):
        while self.caller.fs.report().deleting:
            await wait_all_tasks_blocked(0.001)
        self.titles = {n: title for n, title in self.titles.items() if not self.hidden.get(n)}
        self.hidden.clear()

    async def check(self):
        issues, caller = self.tracker.issues(), self.caller
        assert {n: issue.content.title for n, issue in issues.items()} == self.titles
        shown = {file_name(n): issue for n, issue in issues.items() if n not in self.hidden}
        files = {name: render_issue(issue).decode() for name, issue in shown.items()} | self.scratch
        assert sorted(await caller.names("issues")) == sorted(files)
        done = [name for name, issue in shown.items() if issue.content.status == "done"]
        assert await caller.names("status/done") == done
        files |= {name: files.get(file_name(n)) for name, n in self.aliases.items()}
        files |= {file_name(n): None for n in self.hidden}
        for name in self.random.sample(sorted(files), 3):
            if files[name] is None:
                with fails(errno.ENOENT):
                    await caller.walk(f"issues/{name}")
            else:
                assert await caller.read(f"issues/{name}") == files[name]
                assert (await caller.walk(f"issues/{name}")).size == len(files[name])
        for handle, text in self.readers.items():
            assert caller.fs.read(handle, 0, 2**20).decode() == text
        caller.check()


OPERATIONS = [
    getattr(Model, name)
    for name in """save_in_place save_by_rename save_invalid make_again create remove rename_away
    handle_scratch edit_elsewhere create_elsewhere delete_elsewhere keep_open forget""".split()  # noqa: SIM905
]


@pytest.mark.parametrize("seed", range(8))
async def test_names_and_lookup_counts_follow_the_model(seed, tmp_path, mock_clock):
    tracker = MemoryTracker(issues=8)
    async with mounted(tracker, tmp_path, allow_bulk_delete=True) as caller:
        model = Model(seed, tracker, caller)
        for model.step in range(150):
            few_left = len(model.titles) - len(model.hidden) < 4
            if model.random.random() < 0.08:
                mock_clock.jump(3)
                await model.time_has_passed()
            else:
                await (Model.create if few_left else model.random.choice(OPERATIONS))(model)
            await wait_all_tasks_blocked()
            await model.check()
        for node_id, count in list(caller.held.items()):
            caller.forget(node_id, count)
        assert (list(caller.fs.nodes.by_id), caller.fs.nodes.current) == ([ROOT], {})
