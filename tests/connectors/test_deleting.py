"""Deleting an issue that has comments, on the scripted Jira and Linear."""

import pytest

from tests.support.clones import Clone
from tests.support.programs import run
from tests.support.scripted import Served
from tests.support.scripted_jira import ScriptedJira
from tests.support.scripted_linear import KEY, ScriptedLinear

SERVICES = {"jira": (ScriptedJira, "/projects/DEMO"), "linear": (ScriptedLinear, "/teams/DEMO")}


@pytest.fixture(params=SERVICES)
def url(request, monkeypatch):
    for variable in "JIRA_API_TOKEN", "JIRA_EMAIL", "LINEAR_API_KEY":
        monkeypatch.setenv(variable, KEY)
    kind, path = SERVICES[request.param]
    service = kind()
    service.fill(2)
    with Served(service, path) as served:
        yield f"{request.param}+{served.url}"


def test_only_a_comment_that_the_remover_lacked_stops_a_delete(url, tmp_path):
    writer = Clone(url, tmp_path / "writer")
    blind = Clone(f"{url}?comments=false", tmp_path / "blind")
    for number in "0001", "0002":
        writer.write(f"comments/{number}/note.md", "A list:\n\n- one\n- two  \n\n")
    writer.publish()
    blind.git("rm", "0001.md")
    assert "`comments=false` hides" in run("reposix", "sync", blind.path, check=False).stderr
    writer.git("rm", "0001.md")
    writer.publish()
    (writer.path / "0002.md").unlink()
    assert "deleted issue 2" in run("reposix", "sync", writer.path).stdout
    assert writer.files() == []
