"""The table in docs/trackers.md, compared with what each tracker declares and does."""

import re
from contextlib import suppress
from dataclasses import replace

import pytest

from reposix.address import parse_address
from reposix.errors import Conflict, Interrupted, Refused
from reposix.issue import STATUSES
from reposix.tracker import CreateComment
from reposix.trackers import open_tracker
from tests.reposix.trackers.client import Client, ignore, submission, update
from tests.support.manual import DOCS, follow
from tests.support.mounts import require_fuse
from tests.support.programs import run
from tests.support.scripted import Served
from tests.support.scripted_github import ScriptedGitHub
from tests.support.scripted_jira import ScriptedJira
from tests.support.scripted_jira_site import field
from tests.support.scripted_linear import KEY, ScriptedLinear


def read_table():
    """The table's cells, as `{column: {row: text}}`, with each link replaced by its text."""
    section = (DOCS / "trackers.md").read_text().partition("## What each tracker supports")[2]
    text = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", section)
    lines = [line for line in text.splitlines() if line.startswith("| ")]
    (_, *columns), *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return {name: {row[0]: row[1 + i] for row in rows} for i, name in enumerate(columns)}


TABLE = read_table()


def jira_with_leases():
    jira = ScriptedJira()
    jira.fields.append(field("customfield_20000", "Claimed until", "datetime"))
    jira.edit_screen["customfield_20000"] = {}
    return jira


# For each connector: its scripted service, the project's path there, and the token's variable.
CONNECTORS = {
    "GitHub": (ScriptedGitHub, "/repos/octo/demo", "GH_ENTERPRISE_TOKEN"),
    "Jira": (jira_with_leases, "/projects/DEMO", "JIRA_API_TOKEN"),
    "Linear": (ScriptedLinear, "/teams/DEMO", "LINEAR_API_KEY"),
}


@pytest.fixture(params=TABLE)
def column(request):
    return request.param


@pytest.fixture
def proxy(column, request, start_proxy, monkeypatch):
    if column not in CONNECTORS:
        url = request.getfixturevalue("project").url
        yield start_proxy(url, core_only=column == "Core API only")
        return
    make_service, path, variable = CONNECTORS[column]
    monkeypatch.setenv(variable, KEY)
    monkeypatch.setenv("JIRA_EMAIL", "ada@x.example")
    with Served(make_service(), path) as served:
        yield served


@pytest.fixture
def url(column, proxy):
    return f"{column.lower()}+{proxy.url}" if column in CONNECTORS else proxy.url


@pytest.fixture
async def client(url):
    async with open_tracker(parse_address(url), "test") as tracker:
        yield Client(tracker)


def test_the_first_example_works_as_written(project, tmp_path):
    require_fuse()  # `reposix doctor` fails without it.
    shown = "http://127.0.0.1:7878/projects/demo"
    assert follow("trackers.md", project.url, tmp_path, written_as=shown) == 1


async def test_the_table_agrees_with_what_the_tracker_declares(column, client):
    info, says = await client.tracker.describe(), TABLE[column]
    assert (says["Statuses"] == "Built-in") == (set(info.statuses) == set(STATUSES))
    assert says["Comments"] == ("Yes" if info.comments else "No")
    assert says["Deleting an issue"].startswith("Yes" if info.deletes else "No")
    assert says["A mount's `search/`"] == ("On the server" if info.search else "Local")
    assert says["A claim assigns"] == ("The agent" if info.assigns_any_name else "The token's user")
    assert says["A push is all or nothing"] == ("Yes" if info.atomic else "No")
    assert says["Others' changes appear"] == ("At once" if info.live else "At the next poll")
    assert says["A save on a mount times out after"] == f"{info.save_seconds:g} s"


async def test_the_table_says_whether_a_lease_is_stored(column, client):
    end = "2026-03-02T13:00:00Z"
    edit = update(await client.create(), claimed_until=end)
    if TABLE[column]["Leases (`claim --for`)"] == "No":
        with pytest.raises(Refused, match="claimed_until"):
            await client.apply(edit)
    else:
        (leased,) = await client.apply(edit)
        assert leased.content.custom["claimed_until"] == end


async def test_the_table_says_whether_a_comment_can_be_private(column, client):
    edit = CreateComment((await client.create()).id, "a secret", "role:Developers")
    if TABLE[column]["Private comments"] == "No":
        with pytest.raises(Refused, match="visibility"):
            await client.apply(edit)
    else:
        (comment,) = await client.apply(edit)
        assert comment.visibility == "role:Developers"


async def test_the_table_says_that_links_are_stored(column, client):
    parent, blocker, issue = [await client.create() for _ in range(3)]
    await client.apply(update(issue, parent=parent.id, blocked_by=[blocker.id]))
    content = (await client.current(issue)).content
    assert (content.parent, content.blocked_by) == (parent.id, (blocker.id,))
    assert TABLE[column]["`parent`, `blocked_by`"].startswith(("Yes", "Within"))


async def test_the_table_says_whether_any_custom_field_is_stored(column, client):
    edit = update(await client.create(), shoe_size=42)
    if TABLE[column]["Custom fields"] == "Any":
        (issue,) = await client.apply(edit)
        assert issue.content.custom["shoe_size"] == 42
    else:
        with pytest.raises(Refused, match="shoe_size"):
            await client.apply(edit)


async def test_the_table_says_whether_an_edit_has_an_author(column, client, url):
    issue = await client.create()
    mirror = await client.sync()
    async with open_tracker(parse_address(url), "other") as other:
        await other.apply(submission(update(issue, title="changed"), author="kim"), ignore)
    page = await client.tracker.read(mirror.position, mirror)
    (change,) = page.changes
    has_author = TABLE[column]["`git log` shows who edited an issue"] == "Yes"
    assert change.author == ("kim" if has_author else None)


async def test_the_table_says_whether_two_agents_can_claim_one_issue(column, client, proxy, url):
    def claim_as(agent):
        command = ("reposix", "claim", url, "--id", str(issue.id))
        exit_codes.append(run(*command, env={"REPOSIX_AGENT": agent}, check=False).returncode)

    def let_another_claim_go_first(request, forward):
        is_query = b'"query' in request.body and b"mutation" not in request.body
        if request.method != "GET" and "/search" not in request.path and not is_query:
            proxy.intercept = None
            claim_as("kim")
        return forward()

    issue, exit_codes = await client.create(), []
    proxy.intercept = let_another_claim_go_first
    claim_as("sam")
    both_win = TABLE[column]["Two agents can claim one issue"] == "Yes"
    assert exit_codes == [0, 0 if both_win else 3]


def is_write_of(title, request):
    return request.method != "GET" and f'"{title}"'.encode() in request.body


async def test_the_table_says_whether_a_concurrent_change_is_overwritten(column, client, proxy):
    def let_another_write_go_first(request, forward):
        if is_write_of("mine", request):
            proxy.intercept = None
            body = request.body.replace(b'"mine"', b'"ours"')
            headers = {k: v for k, v in request.headers.items() if k != "idempotency-key"}
            assert proxy.answer(replace(request, headers=headers, body=body))[0] < 300
        return forward()

    issue = await client.create()
    proxy.intercept = let_another_write_go_first
    with suppress(Conflict):
        await client.apply(update(issue, title="mine"))
    assert proxy.intercept is None
    survivor = {"Yes": "mine", "No": "ours"}[
        TABLE[column]["A concurrent change can be overwritten"]
    ]
    assert (await client.current(issue)).content.title == survivor


async def test_the_table_says_whether_a_late_creation_is_a_duplicate(column, client, proxy):
    def hold_creation(request, forward):
        return held.append(forward) if is_write_of(title, request) else forward()

    edit, held, steps = await client.new_issue(), [], []
    title, sent = edit.content.title, submission(edit)
    proxy.intercept = hold_creation
    with pytest.raises(Interrupted):
        await client.tracker.apply(sent, steps.append)
    proxy.intercept = None
    assert (await client.tracker.recover(sent, steps)).results == (None,)
    await client.apply(edit)
    held[0]()
    can_be_duplicate = TABLE[column]["A retried creation can be a duplicate"] == "Yes"
    assert len(await client.titled(title)) == (2 if can_be_duplicate else 1)
