"""Three clones and an HTTP writer work at random, and a model says what must survive.

Every value that anyone writes is unique, so the model knows who wrote it and what they had seen.
An issue is known by the first line of its body, since its file may not have its id yet.
"""

import itertools
import random
import re
from collections import defaultdict

import pytest

from reposix.markdown import parse_issue
from tests.git_remote_reposix.checks import assert_mirrors

STEPS = 60
FIELDS = ("title", "assignee")
MARKERS = re.compile(r"(?ms)^<{7} .*?\n(.*?)^={7}\n(.*?)^>{7} .*?\n")


class Model:
    def __init__(self, project, seed):
        self.project = project
        self.random = random.Random(seed)
        self.numbers = itertools.count()
        self.replaces = defaultdict(set)  # For a value, those that its writer saw and changed.
        self.accepted = []  # (issue, field, value)
        self.created = set()
        self.deleted = set()
        for number in project.issues():
            project.patch(number, body=self.new_body(), assignee=self.value())
        self.created |= set(self.server())

    def value(self):
        return f"v{next(self.numbers)}"

    def new_body(self):
        name = self.value()
        lines = self.random.choice([0, 20])  # Git sees a rename only in the longer ones.
        return "\n".join([name, *(f"Line {n} of issue {name}." for n in range(lines))])

    def server(self):
        issues = list(self.project.issues().values())
        by_name = {issue["body"].split("\n")[0]: issue for issue in issues}
        assert len(by_name) == len(issues), "an issue was created twice"
        return by_name

    def has_seen(self, later, earlier):
        return later == earlier or any(self.has_seen(v, earlier) for v in self.replaces[later])

    def write_over_http(self):
        issues, kind = self.server(), self.random.random()
        name = self.random.choice(sorted(issues)[:4])
        if kind < 0.15:
            issue = self.project.create(title=self.value(), body=self.new_body())
            self.created.add(issue["body"].split("\n")[0])
        elif kind < 0.25 and len(issues) > 4:
            self.project.delete(issues[name]["id"])
            self.deleted.add(name)
        else:
            field, value = self.random.choice(FIELDS), self.value()
            self.replaces[value].add(issues[name][field])
            self.project.patch(issues[name]["id"], **{field: value})
            self.accepted.append((name, field, value))

    def check(self):
        issues = self.server()
        assert set(issues) == self.created - self.deleted
        for name, field, value in self.accepted:
            if name in issues and field == "labels":
                assert value in issues[name][field]
            elif name in issues:
                assert self.has_seen(issues[name][field], value), (name, field, value)


class Agent:
    def __init__(self, model, clone):
        self.model = model
        self.clone = clone
        self.forget()

    def forget(self):
        self.edits, self.created, self.deleted = [], set(), {}

    def pick(self):
        names = self.clone.files()
        path = self.model.random.choice(names[:2] + names[-1:])
        content = parse_issue(self.clone.read(path).encode(), path).content
        return path, content.body.split("\n")[0], content

    def edit(self):
        path, name, content = self.pick()
        field, value = self.model.random.choice([*FIELDS, "labels"]), self.model.value()
        if field == "labels":
            self.clone.set(path, labels=", ".join([*content.labels, value]))
        else:
            self.model.replaces[value].add(getattr(content, field))
            self.clone.set(path, **{field: value})
        self.edits.append((name, field, value))
        self.clone.commit()

    def create(self):
        body = self.model.new_body()
        name = body.split("\n")[0]
        self.clone.write(f"{name}.md", f"---\ntitle: {name}\nassignee:\nlabels:\n---\n{body}\n")
        self.created.add(name)
        self.clone.commit()

    def delete(self):
        path, name, content = self.pick()
        if path[0] == "0" and len(self.clone.files()) > 4 and len(self.deleted) < 2:
            self.clone.git("rm", path)
            self.deleted[name] = content
            self.clone.commit()

    def push(self):
        before = self.model.server()
        done = self.clone.push(check=False)
        if done.returncode:
            assert re.search("fetch first|non-fast-forward", done.stderr), done.stderr
            assert self.model.server() == before
            return
        for name, seen in self.deleted.items():
            for field in FIELDS if name in before else ():
                assert self.model.has_seen(getattr(seen, field), before[name][field])
        self.model.accepted += self.edits
        self.model.created |= self.created
        self.model.deleted |= set(self.deleted)
        self.forget()

    def pull(self):
        verb = self.model.random.choice(["rebase", "merge"])
        done = self.clone.pull("--rebase" if verb == "rebase" else "--no-rebase", check=False)
        while done.returncode:
            lines = self.clone.out("status", "--porcelain").splitlines()
            conflicts = [line for line in lines if re.match("U.|.U|AA|DD", line)]
            assert conflicts, done.stderr
            if "paired" in done.stderr or any(line[:2] != "UU" for line in conflicts):
                # One side removed the file. Giving up edits that were never accepted is allowed.
                self.clone.git(verb, "--abort")
                self.clone.git("reset", "--hard", "origin/main")
                self.forget()
                return
            for line in conflicts:
                self.resolve(line[3:], mine=2 if verb == "rebase" else 1)
            self.clone.git("add", "--all")
            done = self.clone.git(verb, "--continue", check=False)

    def resolve(self, path, mine):
        def keep_mine(found):
            kept, other = (found[side].split(":")[1].strip() for side in (mine, 3 - mine))
            if not self.model.has_seen(other, kept):
                self.model.replaces[kept].add(other)
                return found[mine]
            return found[3 - mine]

        self.clone.write(path, MARKERS.sub(keep_mine, self.clone.read(path)))


@pytest.mark.parametrize(("seed", "core_only"), [(1, False), (2, True)])
def test_no_accepted_edit_is_lost(project, make_clone, start_proxy, seed, core_only):
    model = Model(project, seed)
    url = start_proxy(project.url, core_only=core_only).url
    agents = [Agent(model, make_clone(url)) for _ in range(3)]
    for _ in range(STEPS):
        agent = model.random.choice(agents)
        moves = [agent.edit, agent.create, agent.delete, agent.push, agent.pull]
        [move] = model.random.choices([*moves, model.write_over_http], [8, 2, 1, 4, 3, 3])
        move()
        model.check()
    for agent in agents:
        agent.pull()
        agent.push()
        assert not agent.edits
    model.check()
    assert len(model.accepted) > 5
    for agent in agents:
        agent.pull()
        assert_mirrors(agent.clone, project)
        agent.clone.git("fsck", "--strict")
    assert len({agent.clone.out("rev-parse", "HEAD^{tree}") for agent in agents}) == 1
