"""The agents' recipes and `reposix claim`, on the scripted GitHub and Jira."""

import json

import pytest

from tests.support.manual import DEFAULT_SERVER, blocks_under
from tests.support.mounts import code_repository, require_fuse
from tests.support.programs import run, without_fuse
from tests.support.scripted import Served
from tests.support.services import service  # noqa: F401


@pytest.fixture
def url(service):  # noqa: F811
    service.scripted.fill(3)
    service.scripted.edit(3, labels=["docs"])
    with Served(service.scripted, service.path) as served:
        yield f"{service.kind}+{served.url}"


@pytest.fixture
def scripted(service):  # noqa: F811
    return service.scripted


def exported(url):
    lines = map(json.loads, run("reposix", "export", url).stdout.splitlines())
    return {line["frontmatter"]["id"]: line["frontmatter"] | line for line in lines}


@pytest.mark.parametrize("has_fuse", [True, False], ids=["mount", "clone"])
def test_the_recipes_work_here_too(url, tmp_path, has_fuse):
    require_fuse()
    sections = "Set up a repository", "An agent's loop"
    script = "".join(b.commands for name in sections for b in blocks_under("agents.md", name))
    script = script.replace(f"{DEFAULT_SERVER}/projects/demo", url)
    with code_repository(tmp_path / "code") as code:
        run("bash", "-e", "-c", script, cwd=code, env={} if has_fuse else without_fuse(tmp_path))
    issues = exported(url)
    assert [issue["status"] == "done" for issue in issues.values()] == [True, False, True, False]
    assert issues[1]["assignee"] == issues[3]["assignee"] not in (None, "agent-1")
    assert "The pool leaked" in issues[1]["comments"][0]["body"]
    assert issues[4]["title"] == "Add a pool metric"


def test_a_lease_is_refused_before_anything_is_written(url, scripted):
    done = run("reposix", "claim", url, "--for", "5m", check=False)
    assert (done.returncode, "cannot store a lease" in done.stderr) == (1, True), done.stderr
    assert scripted.writes() == []


@pytest.mark.parametrize("service", ["github"], indirect=True)
def test_on_github_a_claim_sees_a_blocker_that_the_mount_does_not_show_yet(url, scripted, mount):
    tracker = mount(url, "--poll", "600")
    scripted.issues[1]["blockers"] = [2]
    assert run("reposix", "claim", tracker.path).stdout == f"{tracker.issue(2)}\n"


@pytest.mark.parametrize("service", ["github"], indirect=True)
def test_on_github_a_claim_that_lands_beside_another_is_given_up(url, scripted):
    def claim_first(request, forward):
        if request.method != "GET" and not scripted.issues[1]["assignees"]:
            scripted.edit(1, assignees=["sam"], labels=["status:in_progress"])
        return forward()

    scripted.intercept = claim_first
    assert json.loads(run("reposix", "claim", url, "--json").stdout)["id"] == 2
    first = exported(url)[1]
    assert (first["assignee"], first["status"]) == ("sam", "in_progress")
    assert "other_assignees" not in first
