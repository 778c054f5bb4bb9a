"""Clones, a worktree and an HTTP writer work at random, and a model says what must survive.

Every value that anyone writes is unique, so the model knows who wrote it, what they had seen, and
which issue they meant. An issue is known by the first line of its body, since its file may not have
its id yet, or may have a number that its writer guessed.
"""

import itertools
import random
import re
from collections import defaultdict

import pytest

from reposix.markdown import parse_issue
from tests.git_remote_reposix.checks import assert_mirrors
from tests.support.clones import Clone

STEPS = 30
FIELDS = ("title", "assignee")
MARKERS = re.compile(r"(?ms)^<{7} .*?\n(.*?)^={7}\n(.*?)^>{7} .*?\n")
# Refusals that a careful writer can earn, and after which it gives up its unpushed work.
FAIR_REFUSALS = "may mean the tracker's|which has another|which is deleted"


def name_of(body):
    return body.split("\n")[0]


class Model:
    def __init__(self, project, seed, has_comments, links_by_name):
        self.project = project
        self.random = random.Random(seed)
        self.has_comments = has_comments
        self.links_by_name = links_by_name
        self.numbers = itertools.count()
        self.replaces = defaultdict(set)  # For a value, those that its writer saw and changed.
        self.meant = set()  # (issue, value), for each value, link and comment that anyone wrote.
        self.accepted = []  # (issue, field, value)
        self.created = set()
        self.deleted = set()
        self.doomed = set()  # Issues that someone has deleted, at least in a clone.
        self.needed = set()  # Issues with links or comments, which nobody deletes.
        for number in project.issues():
            project.patch(number, **self.new_issue(), labels=[])
        self.created |= set(self.server())

    def value(self, name):
        value = f"v{next(self.numbers)}"
        self.meant.add((name, value))
        return value

    def new_issue(self):
        name = f"i{next(self.numbers):04}"
        lines = self.random.choice([0, 20])  # Git sees a rename, right or wrong, in long files.
        body = "\n".join([name, *(f"Line {n} of the template." for n in range(lines))])
        return {"title": self.value(name), "assignee": self.value(name), "body": body}

    def server(self):
        issues = list(self.project.issues().values())
        by_name = {name_of(issue["body"]): issue for issue in issues}
        assert len(by_name) == len(issues), "an issue was created twice"
        return by_name

    def has_seen(self, later, earlier):
        return later == earlier or any(self.has_seen(v, earlier) for v in self.replaces[later])

    def create_over_http(self):
        self.created.add(name_of(self.project.create(**self.new_issue())["body"]))

    def write_over_http(self):
        issues, kind = self.server(), self.random.random()
        name = self.random.choice(sorted(issues)[:2] + sorted(issues)[-2:])
        if kind < 0.2:
            self.create_over_http()
        elif kind < 0.3 and len(issues) > 4 and name not in self.needed:
            self.project.delete(issues[name]["id"])
            self.deleted.add(name)
            self.doomed.add(name)
        else:
            field, value = self.random.choice(FIELDS), self.value(name)
            self.replaces[value].add(issues[name][field])
            self.project.patch(issues[name]["id"], **{field: value})
            self.accepted.append((name, field, value))

    def check(self):
        issues = self.server()
        assert set(issues) == self.created - self.deleted
        names = {issue["id"]: name for name, issue in issues.items()}
        for name, issue in issues.items():
            issue["links"] = [names[number] for number in issue["blocked_by"]]
            issue["comments"] = [found["body"] for found in self.project.comments(issue["id"])]
            assert len(set(issue["comments"])) == len(issue["comments"]), "a comment is there twice"
            lists = (*issue["labels"], *issue["links"], *issue["comments"])
            for value in (*map(issue.get, FIELDS), *lists):
                assert (name, value) in self.meant, f"nobody meant {value} for {name}"
        for name, field, value in self.accepted:
            if name in issues and field in FIELDS:
                assert self.has_seen(issues[name][field], value), (name, field, value)
            elif name in issues:
                assert value in issues[name][field], (name, field, value)


class Agent:
    def __init__(self, model, clone):
        self.model = model
        self.clone = clone
        self.forget()

    def forget(self):
        self.edits, self.created, self.deleted, self.removed_paths = [], set(), {}, set()

    def give_up(self):
        """Dropping work that was never accepted is allowed."""
        self.clone.git("reset", "--hard", "origin/main")
        self.forget()

    def files(self):
        """The path, name and content of each issue file, the oldest issue first."""
        found = []
        for path in self.clone.path.glob("*.md"):
            content = parse_issue(path.read_bytes(), path.name, issue_named=len).content
            found.append((path.name, name_of(content.body), content))
        return sorted(found, key=lambda file: (file[1], file[0]))

    def pick(self):
        files = self.files()
        return self.model.random.choice(files[:1] + files[-2:])

    def edit(self):
        path, name, content = self.pick()
        field, value = self.model.random.choice([*FIELDS, "labels"]), self.model.value(name)
        if field == "labels":
            self.clone.set(path, labels=", ".join([*content.labels, value]))
        else:
            self.model.replaces[value].add(getattr(content, field))
            self.clone.set(path, **{field: value})
        self.edits.append((name, field, value))
        self.clone.commit()

    def create(self):
        """Add an issue under a name that was used before, or under the next free number."""
        issue, files = self.model.new_issue(), self.files()
        taken = {path for path, _, _ in files} | self.removed_paths
        guess = 1 + max(int(path[:4]) for path in taken if path[0] == "0")
        free = [path for path in ("task.md", "task.md", f"{guess:04}.md") if path not in taken]
        path, name = self.model.random.choice(free), name_of(issue["body"])
        link, (other_path, other, _) = "", files[-1]
        if other not in self.model.doomed and self.model.random.random() < 0.7:
            if self.model.links_by_name and self.model.random.random() < 0.6:
                link = other_path
            elif other_path[0] == "0":
                link = int(other_path[:4])
        if link:
            self.model.needed.add(other)
            self.model.meant.add((name, other))
            self.edits.append((name, "links", other))
        fields = f"title: {issue['title']}\nassignee: {issue['assignee']}\nlabels:\n"
        self.clone.write(path, f"---\n{fields}blocked_by: [{link}]\n---\n{issue['body']}\n")
        self.created.add(name)
        self.clone.commit()

    def plan(self):
        """Push new files, perhaps after a rival, and go on with them before the next pull."""
        random = self.model.random
        self.create()
        if random.random() < 0.5:
            self.model.create_over_http()
        self.create()
        self.publish()
        if random.random() < 0.5:
            self.fetch()
        random.choice([self.edit, self.edit, self.comment, self.delete, self.work_on_a_topic])()
        if random.random() < 0.3:
            self.catch_up()

    def comment(self):
        path, name, _ = self.pick()
        if self.model.has_comments and name not in self.model.doomed:
            value, folder = self.model.value(name), f"comments/{path.removesuffix('.md')}"
            is_free = not (self.clone.path / folder / "note.md").exists()
            self.clone.write(f"{folder}/{'note' if is_free else value}.md", f"{value}\n")
            self.model.needed.add(name)
            self.edits.append((name, "comments", value))
            self.clone.commit()

    def delete(self):
        (path, name, content), names = self.pick(), [name for _, name, _ in self.files()]
        is_free = name not in self.model.needed and names.count(name) == 1
        if is_free and len(names) > 4 and len(self.deleted) < 2:
            self.clone.git("rm", path)
            self.deleted[name] = content
            self.model.doomed.add(name)
            self.removed_paths.add(path)
            self.clone.commit()

    def push(self):
        before = self.model.server()
        done = self.clone.push("origin", "HEAD:main", check=False)
        if done.returncode:
            assert self.model.server() == before
            if re.search(FAIR_REFUSALS, done.stderr):
                self.give_up()
            else:
                assert re.search("fetch first|non-fast-forward", done.stderr), done.stderr
            return False
        for name, seen in self.deleted.items():
            for field in FIELDS if name in before else ():
                assert self.model.has_seen(getattr(seen, field), before[name][field])
        self.model.accepted += self.edits
        self.model.created |= self.created
        self.model.deleted |= set(self.deleted)
        self.forget()
        return True

    def publish(self):
        if not self.push():
            self.pull()
            self.push()
        self.model.check()

    def fetch(self):
        self.clone.git("fetch")

    def pull(self):
        verb = self.model.random.choice(["rebase", "merge"])
        how = "--rebase" if verb == "rebase" else "--no-rebase"
        self.settle(verb, self.clone.git("pull", how, "origin", "main", check=False))

    def catch_up(self):
        """Take in what was fetched, with no further fetch. Git would drop a removal here."""
        if not self.deleted:
            verb = self.model.random.choice(["rebase", "merge"])
            self.settle(verb, self.clone.git(verb, "origin/main", check=False))

    def squash(self):
        self.clone.git("reset", "--soft", self.clone.out("merge-base", "HEAD", "origin/main"))
        self.clone.git("commit", "--message", "squashed", check=False)

    def work_on_a_topic(self):
        """Edit on a branch that was made before a pull, and go on from that branch."""
        home, topic = self.clone.out("branch", "--show-current"), f"t{next(self.model.numbers)}"
        if self.edits or self.created or self.deleted:
            return
        self.clone.git("branch", topic)
        self.pull()
        self.clone.git("switch", topic)
        self.edit()
        verb = self.model.random.choice(["rebase", "merge"])
        self.settle(verb, self.clone.git(verb, home, check=False))

    def settle(self, verb, done):
        while done.returncode:
            lines = self.clone.out("status", "--porcelain").splitlines()
            conflicts = [line for line in lines if re.match("U.|.U|AA|DD", line)]
            assert conflicts, done.stderr
            # A file that has been renamed is kept as it is, and so is a comment that git has moved.
            kept = [c for c in conflicts if re.match("(UD|DU) task.md|(UA|AU) comments/", c)]
            if "paired" in done.stderr or any(c[:2] != "UU" and c not in kept for c in conflicts):
                self.clone.git(verb, "--abort")
                self.give_up()
                return
            if any(line[3:] == "task.md" for line in kept) and self.deleted:
                self.clone.git(verb, "--abort")  # Keeping the file may take a removal back.
                self.give_up()
                return
            for line in conflicts:
                if line not in kept:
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


@pytest.mark.parametrize(
    ("seed", "core_only", "links_by_name"), [(1, False, False), (2, True, True)]
)
def test_every_edit_stays_where_it_was_meant(
    project, make_clone, start_proxy, tmp_path, seed, core_only, links_by_name
):
    model = Model(project, seed, not core_only, links_by_name)
    url = start_proxy(project.url, core_only=core_only).url
    clones = [make_clone(url), make_clone(url), Clone.at(tmp_path / "worktree")]
    clones[0].git("worktree", "add", "-b", "side", clones[2].path)
    agents = [Agent(model, clone) for clone in clones]
    agent = agents[0]
    for _ in range(STEPS):
        if model.random.random() < 0.5:
            agent = model.random.choice(agents)
        moves = {
            agent.edit: 6,
            agent.create: 2,
            agent.plan: 6,
            agent.comment: 2,
            agent.delete: 1,
            agent.publish: 2,
            agent.pull: 1,
            agent.fetch: 1,
            agent.catch_up: 2,
            agent.squash: 2,
            agent.work_on_a_topic: 1,
            model.write_over_http: 3,
        }
        [move] = model.random.choices(list(moves), list(moves.values()))
        move()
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
