"""Running the swarm."""

import itertools
import random
import signal
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import httpx

from bench.measure import percentile
from bench.processes import Server, mounted
from bench.rig import Rig
from bench.swarm.agents import Agent, GitAgent, HttpAgent, MountAgent
from bench.swarm.verdict import faults

_KINDS = {"http": HttpAgent, "git": GitAgent, "mount": MountAgent}
_ISSUES_PER_AGENT = 20
_SHARE_OF_CREATES = 0.2
_PAUSE = 0.25  # The mean between one agent's writes, in seconds.


@dataclass(frozen=True)
class Attempt:
    token: str
    acknowledged: bool
    start: float
    seconds: float


@dataclass(frozen=True)
class Tally:
    kind: str
    agents: int
    attempts: int
    acknowledged: int
    per_second: float
    percentiles: dict[int, float]  # Of the seconds that an acknowledged write took.


@dataclass(frozen=True)
class Swarm:
    seconds: float
    tallies: list[Tally]
    faults: list[str]


def _work(agent: Agent, issues: int, restarted: list[float], seconds: float) -> list[Attempt]:
    """Until `seconds` after the restart, and for at least one write that starts after it."""
    chance = random.Random(agent.name)
    attempts: list[Attempt] = []
    for number in itertools.count():
        time.sleep(chance.uniform(0, 2 * _PAUSE))
        start, token = time.monotonic(), f"w-{agent.name}-{number}-x"
        is_over = restarted and start > restarted[0] + seconds
        if is_over and attempts and attempts[-1].start > restarted[0]:
            break
        issue_id = None if chance.random() < _SHARE_OF_CREATES else chance.randint(1, issues)
        attempts.append(
            Attempt(token, agent.write(token, issue_id), start, time.monotonic() - start)
        )
    return attempts


def _agents(rig: Rig, url: str, client: httpx.Client, stack: ExitStack) -> list[Agent]:
    """One in ten uses git, one in five the two mounts, and the rest HTTP."""
    total = rig.sizes.clients
    mounts = [rig.folder / f"swarm-mount-{number}" for number in range(2)]
    for folder in mounts:
        stack.enter_context(mounted(folder, "reposix", "mount", "--foreground", url))
    agents: list[Agent] = []
    for n in range(max(1, total // 10)):
        agents.append(GitAgent(f"git-{n}", url, rig.folder / f"swarm-clone-{n}"))
    agents += [MountAgent(f"mount-{n}", mounts[n % 2]) for n in range(max(2, total // 5))]
    return agents + [HttpAgent(f"http-{n}", url, client) for n in range(total - len(agents))]


def _seed(client: httpx.Client, server: Server, count: int) -> str:
    url = f"{server.url}/projects/swarm"
    issues = [
        {"frontmatter": {"id": n, "title": f"issue {n}", "last": "nobody"}, "body": "Notes:"}
        for n in range(1, count + 1)
    ]
    client.post(f"{server.url}/projects", json={"slug": "swarm"}).raise_for_status()
    client.post(f"{url}/import", json={"issues": issues}).raise_for_status()
    return url


def _audit(client: httpx.Client, server: Server) -> Iterator[dict[str, Any]]:
    page = client.get(f"{server.url}/audit?limit=1000").raise_for_status()
    yield from page.json()
    while link := page.links.get("next"):
        page = client.get(page.url.join(link["url"])).raise_for_status()
        yield from page.json()


def _log(client: httpx.Client, url: str) -> Iterator[dict[str, Any]]:
    page: dict[str, Any] = {"more": True, "cursor": "0"}
    while page["more"]:
        page = client.get(f"{url}/changes?since={page['cursor']}").raise_for_status().json()
        yield from page["changes"]


def _tally(kind: str, by_agent: list[list[Attempt]], seconds: float) -> Tally:
    attempts = [attempt for own in by_agent for attempt in own]
    times = [attempt.seconds for attempt in attempts if attempt.acknowledged]
    percentiles = {percent: percentile(times, percent) for percent in (50, 95, 99) if times}
    return Tally(kind, len(by_agent), len(attempts), len(times), len(times) / seconds, percentiles)


def swarm(rig: Rig) -> Swarm:
    server, half = rig.start_simulator(), rig.sizes.swarm_seconds / 2
    issues = _ISSUES_PER_AGENT * rig.sizes.clients
    restarted: list[float] = []
    with ExitStack() as stack:
        limits = httpx.Limits(max_keepalive_connections=100)
        client = stack.enter_context(httpx.Client(timeout=60, limits=limits, trust_env=False))
        url = _seed(client, server, issues)
        agents = _agents(rig, url, client, stack)
        start = time.monotonic()
        with ThreadPoolExecutor(len(agents)) as pool:
            running = [pool.submit(_work, agent, issues, restarted, half) for agent in agents]
            try:
                time.sleep(half)
                server.stop(signal.SIGKILL)
                server.start()
            finally:
                restarted.append(time.monotonic())
        seconds = time.monotonic() - start
        done = {agent: work.result() for agent, work in zip(agents, running, strict=True)}
        tallies = [
            _tally(kind, [own for agent, own in done.items() if isinstance(agent, type_)], seconds)
            for kind, type_ in _KINDS.items()
        ]
        acknowledged = {a.token: a.start for own in done.values() for a in own if a.acknowledged}
        held = client.get(f"{url}/issues").raise_for_status().json()
        found = faults(acknowledged, held, _audit(client, server), list(_log(client, url)))
    if max(acknowledged.values(), default=0) < restarted[0]:
        found.append("no write was acknowledged after the restart")
    return Swarm(seconds, tallies, found)
