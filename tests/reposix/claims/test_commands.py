"""`reposix ready` and `reposix claim`, by URL, on a real mount and in a real clone."""

import json
import os
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support.clones import Clone
from tests.support.programs import eventually, run

PAST = "2020-01-01T00:00:00Z"


@pytest.fixture(autouse=True)
def agent(monkeypatch):
    monkeypatch.setenv("REPOSIX_AGENT", "me")


@pytest.fixture
def open_place(mount, tmp_path):
    """Give PLACE for a kind of place and a URL."""

    def open_place(kind, url):
        if kind == "mount":
            return mount(url).path
        return Clone(url, tmp_path / "clone").path if kind == "clone" else url

    return open_place


def ready(place, *options):
    return [
        item["id"] for item in json.loads(run("reposix", "ready", place, "--json", *options).stdout)
    ]


def claim(*arguments, **options):
    return json.loads(run("reposix", "claim", "--json", *arguments, **options).stdout)


def fails(code, *arguments, **options):
    done = run("reposix", *arguments, check=False, **options)
    assert (done.returncode, done.stdout) == (code, ""), done.stderr
    return done.stderr


def holders(project):
    return {n: issue["assignee"] for n, issue in project.issues().items() if issue["assignee"]}


@pytest.mark.parametrize("kind", ["url", "core url", "mount", "clone"])
def test_work_is_listed_and_claimed_by_priority(project, open_place, start_proxy, kind):
    project.patch(2, priority="urgent", assignee="sam")
    project.patch(3, blocked_by=[1])
    project.patch(4, parent=3, priority=0)
    project.patch(5, priority="Low")
    project.patch(6, status="in_progress", assignee="gone", claimed_until=PAST)
    place = open_place(kind, start_proxy(project.url, core_only=kind == "core url").url)
    assert ready(place) == [2, 1, 6, 5]
    assert ready(place, "--label", "bug", "--limit", "1") == [1]
    assert project.issue(6)["version"] == 2

    first = claim(place, "--for", "1h30m")
    assert (first["id"], first["claimed_until"]) == (1, project.issue(1)["claimed_until"])
    assert (project.issue(1)["status"], project.issue(1)["version"]) == ("in_progress", 2)
    printed = run("reposix", "claim", place).stdout.strip()
    if "url" in kind:
        assert (first["path"], printed) == (None, f"{place}/issues/6")
    else:
        assert "\nid: 1\n" in Path(first["path"]).read_text()
        assert "\nassignee: me\n" in Path(printed).read_text()
    assert "claimed_until" not in project.issue(6)
    assert "with the label bug" in fails(3, "claim", place, "--label", "bug")
    assert "issue 2 is assigned to sam" in fails(3, "claim", place, "--id", "2")
    assert "issue 4 waits for another issue" in fails(3, "claim", place, "--id", "4")
    assert "there is no issue 99" in fails(1, "claim", place, "--id", "99")
    assert claim(place, "--id", "1", "--for", "2d")["claimed_until"] > first["claimed_until"]
    assert holders(project) == {1: "me", 2: "sam", 6: "me"}


def test_ready_prints_a_line_an_issue_and_no_terminal_escape(project):
    project.patch(2, title="a \x1b[2J title", assignee="sam", priority="P0")
    assert run("reposix", "ready", project.url, "--limit", "2").stdout.splitlines() == [
        "2  P0  a \\x1b[2J title  (assigned to sam)",
        "1  P1  database connection drops under load",
    ]


def test_a_long_list_is_read_to_its_end(project):
    project.load({"id": n, "title": "t", "assignee": "sam", "priority": 0} for n in range(7, 1300))
    assert ready(project.url) == [*range(7, 1300), *range(1, 7)]
    assert claim(project.url)["id"] == 1


@pytest.mark.parametrize("kind", ["url", "mount"])
def test_agents_that_share_a_name_never_get_the_same_issue(project, open_place, kind):
    place = open_place(kind, project.url)
    with ThreadPoolExecutor(7) as pool:
        done = list(pool.map(lambda _: run("reposix", "claim", place, check=False), range(7)))
    assert sorted(one.returncode for one in done) == [0] * 6 + [3]
    assert len({one.stdout for one in done}) == 7
    assert {issue["version"] for issue in project.issues().values()} == {2}


@pytest.mark.parametrize(("change", "mine"), [({"assignee": "sam"}, 2), ({"title": "new"}, 1)])
def test_a_claim_that_meets_a_change_moves_on_only_if_it_must(project, start_proxy, change, mine):
    def interfere(request, forward):
        if request.method == "POST" and project.issue(1)["version"] == 1:
            project.patch(1, **change)
        return forward()

    proxy = start_proxy(project.url)
    proxy.intercept = interfere
    assert claim(proxy.url)["id"] == mine
    assert change.items() <= project.issue(1).items()


@pytest.mark.parametrize("core_only", [False, True], ids=["whole API", "core API"])
def test_a_lost_answer_claims_one_issue(project, start_proxy, core_only):
    def lose_answers(request, forward):
        answer = forward()
        return answer if request.method == "GET" else None

    proxy = start_proxy(project.url, core_only=core_only)
    proxy.intercept = lose_answers
    assert claim(proxy.url)["id"] == 1
    assert holders(project) == {1: "me"}


@pytest.mark.parametrize("kind", ["url", "mount"])
def test_the_claim_of_a_killed_command_goes_to_its_agents_next_one(
    project, start_proxy, open_place, kind, home
):
    is_killed = threading.Event()

    def hold_the_answer(request, forward):
        answer = forward()
        if request.method == "POST":
            is_killed.wait(60)
        return answer

    proxy = start_proxy(project.url)
    place = open_place(kind, proxy.url)
    proxy.intercept = hold_the_answer
    with subprocess.Popen(["reposix", "claim", place]) as command:
        eventually(lambda: holders(project))
        command.kill()
        is_killed.set()
    assert claim(place, env={"REPOSIX_AGENT": "another"})["id"] == 2
    assert [claim(place)["id"], claim(place)["id"]] == [1, 3]
    assert list(home.glob(".local/state/reposix/claims/*")) == []


def test_a_lease_that_the_tracker_drops_is_refused_and_nothing_stays_claimed(project, start_proxy):
    def drop_the_lease(request, forward):
        if request.method == "PATCH":
            fields = json.loads(request.body)
            fields.pop("claimed_until", None)
            request.body = json.dumps(fields).encode()
        return forward()

    proxy = start_proxy(project.url, core_only=True)
    proxy.intercept = drop_the_lease
    assert "cannot store a lease" in fails(1, "claim", proxy.url, "--for", "5m")
    assert (holders(project), project.issue(1)["status"]) == ({}, "open")


def test_a_mount_claims_with_its_own_token_and_lists_while_offline(start_server, mount):
    server = start_server()
    tracker = mount(server.project().url, env={"REPOSIX_TOKEN": server.token("mount")})
    mine = claim(cwd=tracker / "issues")["id"]
    assert server.project().issue(mine)["assignee"] == "me"
    server.kill()
    assert ready(tracker.path) == [int(name[:-3]) for name in os.listdir(tracker / "ready")] != []
    assert "127.0.0.1" in fails(1, "claim", tracker.path)
    assert tracker.rejected() == {}


def test_a_read_only_mount_lists_and_does_not_claim(project, mount):
    tracker = mount(project.url, "--read-only")
    assert ready(tracker.path, "--label", "a/b") == []
    assert ready(tracker.path, "--limit", "2") == [1, 2]
    assert "is read-only" in fails(1, "claim", tracker.path)


def test_a_claim_in_a_worktree_leaves_other_work_alone_and_closes_cleanly(project, tmp_path):
    clone = Clone(project.url, tmp_path / "clone")
    clone.git("worktree", "add", "-b", "work", tmp_path / "work")
    work = Clone.at(tmp_path / "work")
    work.set("0002.md", title="committed")
    work.commit()
    work.set("0003.md", title="not committed")
    new = project.create(title="newer than the clone", priority="P0")["id"]

    path = Path(claim(cwd=work.path)["path"])
    assert path == work.path / f"{new:04}.md"
    assert "title: not committed" in work.read("0003.md")
    assert project.issue(2)["version"] == project.issue(3)["version"] == 1
    work.set(path.name, status="done")
    work.commit()
    work.git("pull", "--rebase", "origin", "main")
    work.push("origin", "HEAD:main")
    assert (project.issue(new)["status"], project.issue(new)["assignee"]) == ("done", "me")


@pytest.mark.parametrize(
    ("code", "arguments", "message"),
    [
        (1, [], "run `reposix init URL`"),
        (1, ["nowhere"], "nowhere is not in a mount or a clone"),
        (2, ["--for", "30"], "such as 90s, 30m"),
        (2, ["--for", "0m"], "such as 90s, 30m"),
    ],
)
def test_a_mistake_is_explained(tmp_path, code, arguments, message):
    assert message in fails(code, "claim", *arguments, cwd=tmp_path)


def test_a_claim_does_not_read_the_issues_that_are_assigned_to_others(project, start_proxy):
    project.load([{"id": n, "title": "x", "assignee": "sam", "priority": 0} for n in range(10, 60)])
    proxy = start_proxy(project.url)
    assert claim(proxy.url)["id"] == 1
    assert sum("ready=true" in request.path for request in proxy.requests) == 1
