"""Real git and a real mount, against a Data Center that someone else wrote and a scripted Cloud."""

import errno
import json

import pytest

from tests.support.clones import Clone
from tests.support.emulators import JiraEmulator
from tests.support.mounts import Mount
from tests.support.programs import eventually, run
from tests.support.scripted import Served
from tests.support.scripted_jira import ScriptedJira


@pytest.fixture(scope="module")
def emulator(tmp_path_factory):
    with JiraEmulator(tmp_path_factory.mktemp("jira")) as emulator:
        yield emulator


@pytest.fixture
def jira(emulator, monkeypatch):
    monkeypatch.setenv("JIRA_API_TOKEN", "a-token")
    return emulator


@pytest.fixture
def url(jira):
    return f"jira+{jira.api}"


def test_a_clone_and_a_mount_hold_every_issue_with_the_same_bytes(jira, url, tmp_path):
    found = jira.rest("GET", "/search", params={"maxResults": 1000, "fields": "summary"})["issues"]
    numbers = sorted(int(issue["key"].removeprefix("DEMO-")) for issue in found)
    assert len(numbers) > 300
    clone = Clone(url, tmp_path / "clone")
    names = clone.files()
    assert [name for name in names if "/" not in name] == [f"{n:04}.md" for n in numbers]
    assert len(names) - len(numbers) == sum(len(jira.comments(number)) for number in numbers)
    before = clone.out("rev-parse", "HEAD")
    clone.pull()
    assert clone.out("rev-parse", "HEAD") == before
    with Mount(url, tmp_path / "mount") as mount:
        for number in numbers:
            assert mount.issue(number).read_text() == clone.read(f"{number:04}.md")
    doctor = run("reposix", "doctor", "--json", url, check=False)
    assert json.loads(doctor.stdout)[-1]["detail"] == "admin may read and write"


def test_each_kind_of_write_is_pushed(jira, url, tmp_path):
    edited, moved, removed = (jira.create(name, description="one\r\ntwo") for name in "abc")
    clone = Clone(url, tmp_path / "clone")
    clone.set(f"{edited:04}.md", title="renamed", labels="[p1]", assignee="sam", priority="high")
    clone.sed("s/^two/three/", f"{edited:04}.md")
    clone.set(f"{moved:04}.md", status="Done", blocked_by=edited)
    clone.write("new.md", "---\ntitle: new\ntype: bug\nstatus: in progress\n---\ntext\n")
    clone.write(f"comments/{edited:04}/a.md", "hello\n")
    clone.write(f"comments/{edited:04}/b.md", "a slip\n")
    clone.git("rm", f"{removed:04}.md")
    assert "did not keep" not in clone.publish().stderr
    first, second, new = jira.issue(edited), jira.issue(moved), jira.issue(removed + 1)
    assert (first["summary"], first["description"]) == ("renamed", "one\nthree")
    assert (first["labels"], first["assignee"]["name"]) == (["p1"], "sam")
    assert first["priority"]["name"] == "High"
    assert (second["status"]["name"], second["description"]) == ("Done", "one\r\ntwo")
    assert second["issuelinks"][0]["inwardIssue"]["key"] == f"DEMO-{edited}"
    assert (new["issuetype"]["name"], new["status"]["name"]) == ("Bug", "In Progress")
    assert jira.issue(removed) is None

    clone.pull()
    hello, slip = [name for name in clone.files() if name.startswith(f"comments/{edited:04}/")]
    clone.sed("s/^hello/goodbye/", hello)
    clone.git("rm", slip)
    clone.publish()
    assert jira.comments(edited) == ["goodbye"]


def test_an_illegal_move_stops_the_whole_push(jira, url, tmp_path):
    first, second = jira.create("first"), jira.create("second")
    clone = Clone(url, tmp_path / "clone")
    clone.set(f"{first:04}.md", title="mine")
    clone.set(f"{second:04}.md", title="mine", status="in_review")
    clone.commit()
    refusal = "the workflow has no move from open to in_review; use done or in_progress"
    assert f"{second:04}.md: {refusal}" in clone.refused()
    assert [jira.issue(number)["summary"] for number in (first, second)] == ["first", "second"]


def test_a_new_issue_that_cannot_reach_its_status_is_made_once(jira, url, tmp_path):
    number = jira.create("the one before") + 1
    clone = Clone(url, tmp_path / "clone")
    clone.write("new.md", "---\ntitle: new\nstatus: in_review\n---\n")
    clone.commit()
    assert "no move from open to in_review" in clone.refused()
    clone.set("new.md", status="in_progress")
    clone.publish()
    assert (jira.issue(number)["status"]["name"], jira.issue(number + 1)) == ("In Progress", None)


def test_a_conflict_is_found_from_content_and_ends_in_markers(jira, url, tmp_path):
    number = jira.create("at first")
    clone, name = Clone(url, tmp_path / "clone"), f"{number:04}.md"
    stamp = jira.issue(number)["updated"]
    jira.patch(number, summary="theirs")
    assert jira.issue(number)["updated"] == stamp
    clone.set(name, title="mine")
    clone.commit()
    assert "fetch first" in clone.refused()
    assert clone.pull(check=False).returncode
    assert "<<<<<<< HEAD\ntitle: theirs\n=======\ntitle: mine\n" in clone.read(name)
    clone.sed("/^<<<<<<</,/^=======/d; /^>>>>>>>/d", name)
    clone.git("add", name)
    clone.git("rebase", "--continue")
    jira.comment(number, "a comment is no conflict")
    clone.push()
    assert jira.issue(number)["summary"] == "mine"


def test_each_kind_of_write_is_saved_through_the_mount(jira, url, tmp_path):
    edited, removed, other = (jira.create(name) for name in "abc")
    with Mount(url, tmp_path / "mount", "--poll", "1") as mount:
        script = "s/^status:.*/status: in_progress/; s/^assignee:/& sam/; s/^labels:.*/labels: p1/"
        run("sed", "-i", script, mount.issue(edited))
        (mount.comments(edited) / "new.md").write_text("hello\n")
        (mount / "issues/new.md").write_text("# From the mount\n")
        issue = jira.issue(edited)
        assert (issue["status"]["name"], issue["assignee"]["name"]) == ("In Progress", "sam")
        assert (issue["labels"], jira.comments(edited)) == (["p1"], ["hello"])
        assert jira.issue(other + 1)["summary"] == "From the mount"
        mount.issue(removed).unlink()
        eventually(lambda: jira.issue(removed) is None)
        jira.patch(other, summary="theirs")
        eventually(lambda: "title: theirs\n" in mount.issue(other).read_text())

        text = mount.issue(edited).read_text()
        jira.patch(edited, summary="theirs")
        with pytest.raises(OSError, match=rf"Errno {errno.ESTALE}\b"):
            mount.issue(edited).write_text(text.replace("title: a", "title: mine"))
        assert jira.issue(edited)["summary"] == "theirs"


def test_an_expired_cloud_token_removes_no_file(tmp_path, monkeypatch):
    monkeypatch.setenv("JIRA_EMAIL", "ada@x.example")
    monkeypatch.setenv("JIRA_API_TOKEN", "a-token")
    monkeypatch.setenv("REPOSIX_RELIST_SECONDS", "0")
    cloud = ScriptedJira()
    cloud.fill(3)
    with Served(cloud, "/projects/DEMO") as served:
        clone = Clone(f"jira+{served.url}", tmp_path / "clone")
        with Mount(f"jira+{served.url}", tmp_path / "mount", "--poll", "0.1") as mount:
            cloud.expired = {"X_Seraph_LoginReason": "AUTHENTICATED_FAILED"}
            assert "wrong or has expired" in clone.pull(check=False).stderr
            eventually(lambda: "wrong or has expired" in (mount / ".reposix/status").read_text())
            assert len(clone.files("origin/main")) == len(list((mount / "issues").iterdir())) == 3
