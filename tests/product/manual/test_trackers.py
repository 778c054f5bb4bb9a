"""The table in docs/trackers.md, compared with what each tracker declares and does."""

import re
from contextlib import suppress
from dataclasses import replace

import pytest

from reposix.address import parse_address
from reposix.errors import Conflict, Interrupted, Refused
from reposix.issue import STATUSES
from reposix.trackers import open_tracker
from tests.reposix.trackers.client import Client, submission, update
from tests.support.manual import DOCS, follow
from tests.support.mounts import require_fuse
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
