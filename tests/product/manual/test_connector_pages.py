"""The pages on GitHub, Jira and Linear, followed against the scripted services."""

import pytest

from tests.support.manual import follow
from tests.support.mounts import require_fuse
from tests.support.scripted import Served
from tests.support.scripted_github import ScriptedGitHub
from tests.support.scripted_jira import ScriptedJira
from tests.support.scripted_linear import KEY, ScriptedLinear

TITLE, BODY = "Login fails after a password reset", "The old session cookie is still sent."


@pytest.fixture
def follow_on(tmp_path):
    """`follow_on(page, kind, service, path, shown_url)` returns how many blocks it ran."""
    require_fuse()  # `reposix doctor` fails without it.
    tokens = dict.fromkeys(("GH_ENTERPRISE_TOKEN", "JIRA_API_TOKEN", "LINEAR_API_KEY"), KEY)
    env = tokens | {"JIRA_EMAIL": "ada@x.example"}

    def run(page, kind, service, path, shown_url):
        with Served(service, path) as served:
            return follow(page, f"{kind}+{served.url}", tmp_path, written_as=shown_url, env=env)

    return run


@pytest.mark.parametrize("page", ["github.md", "connectors.md", "inside-connectors.md"])
def test_a_page_works_as_written_on_github(follow_on, page):
    github = ScriptedGitHub()
    github.add(TITLE, body=BODY, labels=["bug"], assignees=["sam"], type="Bug")
    assert follow_on(page, "github", github, "/repos/octo/demo", "https://github.com/OWNER/REPO")


def test_the_page_on_jira_works_as_written(follow_on):
    jira, shown = ScriptedJira(), "https://SITE.atlassian.net/browse/DEMO"
    jira.add(TITLE, description=BODY, labels=["auth"], issuetype={"id": "1"}, duedate="2026-05-01")
    assert follow_on("jira.md", "jira", jira, "/projects/DEMO", shown) == 3
    assert jira.issues[1]["status"] == "In Progress"


def test_the_page_on_linear_works_as_written(follow_on):
    linear, shown = ScriptedLinear(), "https://linear.app/WORKSPACE/team/DEMO"
    linear.add_issue(TITLE, description=BODY, priority=2, assignee=linear.sam, estimate=3)
    assert follow_on("linear.md", "linear", linear, "/teams/DEMO", shown) == 3
    assert linear.issues[1]["state"]["name"] == "In Progress"
