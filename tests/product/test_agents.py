"""A team of agents that follows the recipes in the docs."""

import random
import re
import threading
from concurrent.futures import ThreadPoolExecutor

from tests.support.clones import Clone
from tests.support.manual import DOCS, follow
from tests.support.mounts import Mount
from tests.support.programs import eventually, run

FUNCTIONS = "".join(
    re.findall(r"^\w+\(\) \{.*?^\}\n", (DOCS / "agents.md").read_text(), re.M | re.S)
)
CLOSE = "sed -i 's/^status:.*/status: done/' {file}"
PUSH = "git commit -qam close && git push -q"


def test_the_recipes_work_as_written(start_server, tmp_path, monkeypatch):
    monkeypatch.setenv("REPOSIX_AGENT", "agent-9")
    project = start_server().project()
    with Mount(project.url, tmp_path / "tracker"):
        follow("agents.md", project.server.url, tmp_path)
    mine = [issue for issue in project.issues().values() if issue["assignee"] == "agent-9"]
    assert [issue["status"] for issue in mine] == ["done", "done"]
    assert {project.comments(issue["id"])[-1]["body"] for issue in mine} == {
        "The pool leaks on timeout.",
        "Fixed by closing the socket.",
    }


def test_eight_agents_drain_a_queue_claiming_each_issue_once_and_in_order(project, mount, tmp_path):
    chance = random.Random(5)
    project.load(
        {"id": n, "title": f"task {n}", "blocked_by": chance.sample(range(1, n), 2 * (n > 12))}
        for n in range(7, 101)
    )
    mounts = [mount(project.url), mount(project.url)]
    # Mounts are much quicker than git, so nobody goes on until all have claimed once.
    all_have_begun = threading.Barrier(8, timeout=300)

    def work(name, folder, claim, finish):
        def shell(script, check=True):
            env = {"REPOSIX_AGENT": name}
            return run("bash", "-c", FUNCTIONS + script, cwd=folder, env=env, check=check).stdout

        def next_file():
            counts = project.call("GET")["counts"]
            return "none left" if not counts.get("open") else shell(claim, check=False).strip()

        claimed = []
        while (file := eventually(next_file, patience=300)) != "none left":
            if not claimed:
                all_have_begun.wait()
            claimed.append(int(re.search(r"(\d+)\.md", file)[1]))
            shell(finish.format(file=file))
        return claimed

    agents = [(f"mount-{n}", mounts[n % 2].path.parent, "claim", CLOSE) for n in range(4)]
    for n in range(4):
        clone = Clone(project.url, tmp_path / f"clone-{n}")
        agents.append((f"git-{n}", clone.path, "claim_by_push", f"{CLOSE} && {PUSH}"))
    with ThreadPoolExecutor(8) as pool:
        claims = list(pool.map(lambda agent: work(*agent), agents))

    assert sorted(n for own in claims for n in own) == list(range(1, 101))
    owner = {n: agent[0] for agent, own in zip(agents, claims, strict=True) for n in own}
    done = set()
    for entry in project.call("GET", "/changes?since=0&limit=1000")["changes"]:
        issue = entry["issue"]["frontmatter"]
        if issue["assignee"]:
            assert issue["assignee"] == owner[issue["id"]]
            assert done >= set(issue["blocked_by"])
        if issue["status"] == "done":
            done.add(issue["id"])
    assert len(done) == 100
