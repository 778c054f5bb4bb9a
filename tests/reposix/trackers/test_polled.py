"""Whatever happens between and within reads, a follower ends up with what a new reader sees."""

import random

import pytest

from reposix.errors import Unreachable
from reposix.issue import Issue
from reposix.trackers.github import open_github
from reposix.trackers.jira import open_jira
from tests.reposix.trackers.following import connector
from tests.support.scripted_github import ScriptedGitHub
from tests.support.scripted_jira import ScriptedJira


def act_on_github(github, number, rng):
    own = [key for key, comment in github.comments.items() if comment["number"] == number]
    match rng.choice(["add", "edit", "edit", "comment", "comment", "uncomment", "remove"]):
        case "add":
            github.add()
        case "edit":
            github.edit(number, title=rng.choice("abc"))
        case "uncomment" if own:
            github.remove_comment(rng.choice(own))
        case "remove":
            github.remove(number, transferred=rng.random() < 0.5)
        case _:
            github.comment(number, "a word")


def act_on_jira(jira, number, rng):
    match rng.choice(["add", "edit", "edit", "comment", "comment", "uncomment", "remove"]):
        case "add":
            jira.add()
        case "edit":
            jira.edit(number, summary=rng.choice("abc"))
        case "comment":
            jira.comment(number, "a word")
        case "uncomment":
            jira.edit(number, comments=jira.issues[number]["comments"][1:])
        case "remove":
            del jira.issues[number]


SERVICES = {
    "github": (
        open_github,
        ScriptedGitHub,
        "github+http://127.0.0.1/repos/octo/demo",
        act_on_github,
    ),
    "cloud": (open_jira, ScriptedJira, "jira+http://127.0.0.1/projects/DEMO", act_on_jira),
    "data center": (open_jira, ScriptedJira, "jira+http://127.0.0.1/projects/DEMO", act_on_jira),
}


def view(mirror):
    return {i.id: (i.content, [c.id for c in mirror.comments(i.id)]) for i in mirror.issues()}


@pytest.mark.parametrize("seed", [2, 4])
@pytest.mark.parametrize("name", SERVICES)
async def test_a_follower_converges(name, seed, monkeypatch, autojump_clock):
    for variable in "GH_ENTERPRISE_TOKEN", "JIRA_EMAIL", "JIRA_API_TOKEN":
        monkeypatch.setenv(variable, "a-token")
    open_service, scripted, url, act = SERVICES[name]
    service, rng = scripted(), random.Random(seed)
    service.is_cloud = name == "cloud"
    service.fill(230)
    connect, outage = connector(open_service, service, url), []

    def meddle(request, forward):
        if outage:
            return outage.pop()
        if rng.random() < 0.03:
            outage.extend([None] * 4)
        while rng.random() < 0.5:
            act(service, rng.choice(list(service.issues)), rng)
            service.tick(rng.choice([0, 0, 1, 200]))
        return forward()

    async with connect() as client, connect() as fresh:
        take = client.mirror.take

        def take_checked(state):
            if isinstance(state, Issue) and (held := client.mirror.issue(state.id)):
                assert state.version > held.version
                assert state.content != held.content
            take(state)

        client.mirror.take, service.intercept = take_checked, meddle
        for _ in range(25):
            try:
                await client.sync()
            except Unreachable:
                continue
        service.intercept = None
        await client.sync()
        held, truth = view(await client.sync()), view(await fresh.sync())
        assert {number: held[number][0] for number in truth} == {n: truth[n][0] for n in truth}
        assert all(set(held[number][1]) >= set(truth[number][1]) for number in truth)
        service.tick(24 * 3600)  # Only removals may wait for a full listing.
        assert view(await client.sync()) == truth
