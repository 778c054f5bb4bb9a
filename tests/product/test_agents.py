"""A team of agents that share one backlog."""

import json
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx

from tests.support.clones import Clone
from tests.support.programs import eventually, run

CLOSE = ("sed", "-i", "s/^status:.*/status: done/")
ISSUES = 200


def backlog():
    """Epics of ten issues. Some wait for their own tasks, and some for an earlier epic."""
    chance = random.Random(5)
    for n in range(1, ISSUES + 1):
        epic = n - (n - 1) % 10
        earlier = chance.sample(range(1, epic), chance.random() < 0.3) if epic > 30 else []
        own_tasks = [n + 1, n + 2] if n % 20 == 1 else []
        yield {
            "id": n,
            "title": f"task {n}",
            "priority": chance.choice(["P0", "high", "medium", 3, "backlog"]),
            "parent": None if n == epic else epic,
            "blocked_by": earlier + own_tasks,
        }


class Agent:
    """Claims and closes issues in one place, and tries again whatever an outage stops."""

    def __init__(self, name, project, place, close):
        self.name, self.project, self.place, self.close = name, project, place, close

    def claim(self, lease):
        command = ("reposix", "claim", self.place, "--json", "--for", lease)
        done = run(*command, env={"REPOSIX_AGENT": self.name}, check=False)
        assert done.returncode in (0, 1, 3), done.stderr
        return json.loads(done.stdout) if done.returncode == 0 else None

    def ask(self, path):
        def attempt():
            with suppress(httpx.TransportError):
                return [self.project.call("GET", path)]

        return eventually(attempt)[0]

    def work(self):
        claimed = []
        while self.ask("")["counts"].get("done") != ISSUES:
            if self.ask("/issues?ready=true&limit=1") and (item := self.claim("1h")):
                claimed.append(item["id"])
                while self.ask(f"/issues/{item['id']}")["frontmatter"]["status"] != "done":
                    with suppress(httpx.TransportError):
                        self.close(self, item)
            else:
                time.sleep(0.2)
        return claimed


def close_by_http(agent, item):
    agent.project.request("PATCH", f"/issues/{item['id']}", json={"status": "done"})


def close_on_mount(agent, item):
    run(*CLOSE, item["path"], check=False)


def close_by_push(agent, item):
    run(*CLOSE, item["path"])
    script = (
        "git commit -qam close; git pull -q --rebase origin main && git push -q origin HEAD:main"
    )
    done = run("sh", "-c", script, cwd=agent.place, check=False)
    assert "CONFLICT" not in done.stdout + done.stderr, done.stdout + done.stderr


def test_twelve_agents_drain_a_backlog_through_a_crash_and_two_deaths(
    start_server, mount, tmp_path
):
    server = start_server("--no-seed", "--rate-limit", "0")
    server.http.post(f"{server.url}/projects", json={"slug": "work"}).raise_for_status()
    project, issues = server.project("work"), {issue["id"]: issue for issue in backlog()}
    project.load(issues.values())
    places = [(project.url, close_by_http)] * 4
    places += [(mount(project.url).path, close_on_mount) for _ in range(2)] * 2
    for n in range(2):
        clone = Clone(project.url, tmp_path / f"clone-{n}")
        clone.git("worktree", "add", "-b", "work", tmp_path / f"worktree-{n}")
        places += [(clone.path, close_by_push), (tmp_path / f"worktree-{n}", close_by_push)]
    agents = [Agent(f"agent-{n}", project, *place) for n, place in enumerate(places)]
    dying, living = agents[3:5], agents[:3] + agents[5:]
    abandoned = {agent.claim("10s")["id"]: agent.name for agent in dying}

    with ThreadPoolExecutor(len(living)) as pool:
        working = [pool.submit(agent.work) for agent in living]
        try:
            eventually(lambda: living[0].ask("")["counts"].get("done", 0) >= 60, patience=300)
            server.kill()
            server.start()
            claims = {a.name: future.result(450) for a, future in zip(living, working, strict=True)}
        except BaseException:
            server.stop()  # This ends the agents, so that the failure is reported.
            raise

    assert sorted(n for own in claims.values() for n in own) == list(issues)
    assert all(claims.values())
    owners = {n: name for name, own in claims.items() for n in own}
    done, writes = set(), Counter()
    for entry in project.call("GET", "/changes?since=0&limit=1000")["changes"][ISSUES:]:
        issue = entry["issue"]["frontmatter"]
        n, parent = issue["id"], issues.get(issue["parent"], {"blocked_by": []})
        writes[n] += 1
        is_abandoned = writes[n] == 1 and n in abandoned
        assert issue["assignee"] == (abandoned if is_abandoned else owners)[n]
        outside = [b for b in parent["blocked_by"] if issues[b]["parent"] != issue["parent"]]
        assert done >= {*issue["blocked_by"], *outside}
        if issue["status"] == "done":
            done.add(n)
    assert writes == {n: 3 if n in abandoned else 2 for n in issues}
