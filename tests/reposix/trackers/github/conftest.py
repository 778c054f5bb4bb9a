from contextlib import asynccontextmanager

import pytest

from reposix.address import parse_address
from reposix.trackers.github import open_github
from tests.reposix.trackers.following import Follower
from tests.support.scripted_github import ScriptedGitHub

URL = "https://github.com/octo/demo"
TOKEN = "ghp_only-for-github-com"


@pytest.fixture
def github(monkeypatch):
    monkeypatch.setenv("GH_TOKEN", TOKEN)
    return ScriptedGitHub()


@pytest.fixture
def connect(github, monkeypatch):
    """Whatever the URL, every request ends in the scripted service."""
    monkeypatch.delenv("REPOSIX_ALLOWED_ORIGINS")

    @asynccontextmanager
    async def connect(url=URL):
        async with open_github(parse_address(url), "test", github.transport) as tracker:
            yield Follower(tracker)

    return connect


@pytest.fixture
async def client(connect):
    async with connect() as client:
        yield client
