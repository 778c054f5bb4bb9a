import os
import sys
import uuid
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.mounts import Mount
from tests.support.proxy import Proxy
from tests.support.server import Server

pytest_plugins = ["tests.quick", "tests.support.services"]
# This must come before any test imports them, and tests in several folders do.
pytest.register_assert_rewrite(
    "tests.reposix.trackers.client",
    "tests.reposix.trackers.contract",
    "tests.reposix.trackers.filter_contract",
)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

DEVELOPERS_HOME = Path.home()
FOREIGN_SETTINGS = ("REPOSIX_", "GIT_", "XDG_", "GH_", "GITHUB_", "JIRA_", "LINEAR_", "PG")


@pytest.fixture(scope="session", autouse=True)
def clean_environment():
    """No setting or credential of the developer's reaches a test, and our programs come first."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(FOREIGN_SETTINGS) or name.lower().endswith("_proxy"):
                patch.delenv(name)
        patch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
        patch.setenv("GIT_CONFIG_NOSYSTEM", "1")
        patch.setenv("GIT_TERMINAL_PROMPT", "0")
        patch.setenv("GIT_EDITOR", "true")
        patch.setenv("LC_ALL", "C.UTF-8")
        patch.setenv("REPOSIX_ALLOWED_ORIGINS", "http://127.0.0.1:*,https://127.0.0.1:*")
        yield


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """A home folder of the test's own, for git's settings and the mount's replicas."""
    path = tmp_path_factory.mktemp("home")
    (path / ".gitconfig").write_text("[user]\nname = tester\nemail = tester@example.invalid\n")
    monkeypatch.setenv("HOME", str(path))
    return path


@pytest.fixture
def installer_settings(home):
    """Lend the test's home the developer's own settings for pip and npm, and their caches."""
    for name in ".config/pip", ".pip", ".cache/pip", ".npmrc", ".npm":
        if (DEVELOPERS_HOME / name).exists():
            (home / name).parent.mkdir(exist_ok=True)
            (home / name).symlink_to(DEVELOPERS_HOME / name)


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory, clean_environment):
    with Server(tmp_path_factory.mktemp("server"), "--rate-limit", "0") as server:
        yield server


@pytest.fixture
def project(shared_server):
    """A new project with issues 1 to 6, on a server that other tests use too."""
    return shared_server.new_project(f"p{uuid.uuid4().hex[:12]}")


@pytest.fixture
def start_server(tmp_path_factory):
    """Start a server that the test may stop or configure: `start_server("--no-seed")`."""
    servers = []

    def start(*arguments, **options):
        servers.append(Server(tmp_path_factory.mktemp("server"), *arguments, **options))
        return servers[-1].start()

    yield start
    for server in servers:
        server.close()


@pytest.fixture
def start_proxy():
    """Start a `Proxy` in front of a URL."""
    proxies = []

    def start(url, **options):
        proxies.append(Proxy(url, **options))
        return proxies[-1]

    yield start
    for proxy in proxies:
        proxy.close()


@pytest.fixture
def mount(tmp_path_factory, home):
    """Mount a URL on a new folder: `mount(project.url, "--read-only")`."""
    with ExitStack() as stack:

        def start(url, *arguments, **options):
            path = tmp_path_factory.mktemp("mount") / "tracker"
            return stack.enter_context(Mount(url, path, *arguments, **options))

        yield start
