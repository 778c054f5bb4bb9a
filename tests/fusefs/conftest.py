import shutil
import time
import uuid

import pytest

from tests.support.mounts import Mount
from tests.support.programs import eventually
from tests.support.server import BODY


class Desk:
    """A mount and its project, with an issue that is the test's own."""

    def __init__(self, mount, project):
        self.mount = mount
        self.project = project
        self.id = self.add(title="the title", body=BODY)
        self.path = mount.issue(self.id)
        self.name = f"issues/{self.path.name}"
        self.text = self.path.read_text()
        self._ids = set(project.issues())

    def add(self, **fields):
        issue_id = self.project.create(**fields)["id"]
        eventually(self.mount.issue(issue_id).exists)
        return issue_id

    def issue(self):
        return self.project.issue(self.id)

    def change(self, **fields):
        """Edit the issue as someone else, and wait until the mount shows that."""
        version = self.project.patch(self.id, **fields)["version"]
        eventually(lambda: f"\nversion: {version}\n" in self.path.read_text())

    def wait_for_next_second(self):
        """So that the next version has another `updated_at`."""
        time.sleep(1 - time.time() % 1)

    def new_issues(self):
        return [issue for n, issue in self.project.issues().items() if n not in self._ids]

    def sh(self, script, **options):
        """`$F` is the issue's file."""
        return self.mount.sh(script, env={"F": self.name, **options.pop("env", {})}, **options)

    def refused(self):
        """The cause and the text of each refused save."""
        texts = self.mount.status()["refused"]
        return [(text["cause"], (self.mount / text["path"]).read_text()) for text in texts]

    def assert_one_edit(self, **fields):
        issue, status = self.issue(), self.mount.status()
        assert {name: issue[name] for name in ("version", *fields)} == {"version": 2, **fields}
        assert "\nversion: 2\n" in self.path.read_text()
        assert self.new_issues() == []
        assert status["deleting"] == status["refused"] == status["drafts"] == []


@pytest.fixture(scope="session")
def shared_mount(shared_server, tmp_path_factory):
    project = shared_server.new_project(f"m{uuid.uuid4().hex[:12]}")
    folder = tmp_path_factory.mktemp("shared")
    arguments = project.url, folder / "tracker", "--allow-bulk-delete"
    with Mount(*arguments, env={"HOME": str(folder)}) as mount:
        yield mount, project
    shutil.rmtree(folder)


@pytest.fixture
def desk(shared_mount):
    mount, project = shared_mount
    yield Desk(mount, project)
    status = mount.status()
    for name in [*status["scratch"], *(draft["path"] for draft in status["drafts"])]:
        (mount / name).unlink(missing_ok=True)
    for name in mount.rejected():
        (mount / ".reposix/rejected" / name).unlink()
