import pytest

from tests.reposix.trackers.contract import TrackerContract
from tests.support.emulators import OWNER, TOKENS, GitHubEmulator
from tests.support.scripted import Served


class GitHubContract(TrackerContract):
    @pytest.fixture
    def url(self, proxy, monkeypatch):
        monkeypatch.setenv("GH_ENTERPRISE_TOKEN", TOKENS[OWNER])
        return f"github+{proxy.url}"


class TestEmulator(GitHubContract):
    stores_links = False

    @pytest.fixture(scope="class")
    @classmethod
    def emulator(cls, tmp_path_factory):
        with GitHubEmulator(tmp_path_factory.mktemp("github")) as emulator:
            yield emulator

    @pytest.fixture
    def proxy(self, emulator, start_proxy):
        return start_proxy(emulator.new_repository().api)


class TestScriptedWithItsClockStopped(GitHubContract):
    @pytest.fixture
    def proxy(self, github):
        with Served(github, "/repos/octo/demo") as served:
            yield served
