"""What the measurements share, each part made when it is first needed."""

import json
import sys
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from bench import corpus
from bench.baselines.backlog import Backlog
from bench.measure import fresh, run
from bench.processes import Server, mounted
from bench.work_queue import WorkQueue


@dataclass(frozen=True)
class Sizes:
    small: int = 100
    usual: int = 10_000
    large: int = 100_000
    edits: int = 1_000
    clients: int = 50
    free: int = 40  # How many issues can be claimed in a row.
    repeat: int = 5  # For work of seconds. Quicker work is repeated more often.
    commands: int = 15  # How often each short command is run.
    load_seconds: float = 3
    swarm_seconds: float = 30
    share_of_limits: float = 1  # How much of each of the server's limits its largest requests use.


TINY = Sizes(
    small=8,
    usual=20,
    large=40,
    edits=10,
    clients=6,
    free=3,
    repeat=1,
    commands=1,
    load_seconds=0.2,
    swarm_seconds=4,
    share_of_limits=0.01,
)


def say(text: str) -> None:
    print(f"bench: {text}", file=sys.stderr, flush=True)


@dataclass
class Rig:
    folder: Path
    sizes: Sizes
    stack: ExitStack
    _servers: dict[int, Server] = field(default_factory=dict)

    def start_simulator(self, *options: str) -> Server:
        store = self.folder / fresh("store")
        command = ("reposix", "sim", "--db", f"{store}.db", "--no-seed", *options)
        server = Server(store.with_suffix(".log"), *command)
        self.stack.callback(server.stop)
        return server

    def server(self, size: int) -> Server:
        """Each size has a store of its own, so that a small project is not also a large one."""
        if size not in self._servers:
            say(f"making a project of {size:,} issues")
            self._servers[size] = self.start_simulator("--rate-limit", "0")
            source = self.folder / "issues.jsonl"
            with source.open("w") as lines:
                lines.writelines(json.dumps(issue) + "\n" for issue in corpus.issues(size))
            run("reposix", "import", source, self.url(size))
            source.unlink()
        return self._servers[size]

    def url(self, size: int) -> str:
        return f"{self.server(size).url}/projects/bench"

    def clone(self, size: int) -> Path:
        folder = self.folder / fresh("clone")
        run("git", "clone", "-q", f"reposix::{self.url(size)}", folder)
        return folder

    def mount(self, size: int, folder: Path, *options: str) -> AbstractContextManager[int]:
        return mounted(folder, "reposix", "mount", "--foreground", *options, self.url(size))

    def work_queue(self, size: int, mount: Path) -> WorkQueue:
        return WorkQueue(self.url(size), size, self.sizes.free, mount)

    @cached_property
    def peer(self) -> Backlog:
        say("timing Backlog.md")
        return Backlog(self.folder / "backlog", self.sizes.usual, min(self.sizes.repeat, 3))
