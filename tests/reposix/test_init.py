"""`reposix init`, in a real repository."""

import json
import os
import re
import signal

import pytest

from reposix.commands.agents_file import with_section
from reposix.errors import ReposixError
from reposix.places import is_dead_mount
from tests.support.clones import Clone
from tests.support.mounts import code_repository, require_fuse
from tests.support.programs import eventually, run, without_fuse


@pytest.fixture
def code(tmp_path):
    with code_repository(tmp_path / "code") as path:
        repository = Clone.at(path)
        repository.write("src/main.py", "")
        repository.write("AGENTS.md", "# Our rules\n")
        repository.commit()
        yield repository


def files_of(code):
    return [code.read(name) for name in ("AGENTS.md", ".git/config", ".git/info/exclude")]


def test_init_mounts_records_and_brings_the_mount_back(project, code, tmp_path):
    require_fuse()
    run("reposix", "init", project.url, cwd=code.path / "src")
    assert code.out("status", "--short") == "M AGENTS.md"
    assert code.read("AGENTS.md").startswith("# Our rules\n\n<!--")
    assert code.read("AGENTS.md").count("\n") < 2 + 25
    assert "127.0.0.1" not in code.read("AGENTS.md")
    assert code.out("config", "--local", "reposix.url") == project.url
    code.git("worktree", "add", tmp_path / "other")
    claimed = run("reposix", "claim", cwd=tmp_path / "other").stdout
    assert claimed == f"{code.path}/tracker/issues/00000000001.md\n"

    before = files_of(code)
    assert "already mounted" in run("reposix", "init", project.url, cwd=code.path).stdout
    os.kill(json.loads(code.read("tracker/.reposix/status.json"))["pid"], signal.SIGKILL)
    eventually(lambda: is_dead_mount(code.path / "tracker"))
    for bring_down in ("true",), ("reposix", "unmount", "tracker"):
        run(*bring_down, cwd=code.path)
        assert "run `reposix init`" in run("reposix", "claim", cwd=code.path, check=False).stderr
        run("reposix", "init", cwd=code.path)
        assert "status: in_progress" in code.read("tracker/issues/00000000001.md")
    assert files_of(code) == before
    other = run(
        "reposix", "init", f"{project.server.url}/projects/demo", cwd=code.path, check=False
    )
    assert "reposix unmount" in other.stderr


def test_init_clones_where_mounting_is_not_permitted(project, code, tmp_path, monkeypatch):
    (tmp_path / "no-fuse/pyfuse3").mkdir(parents=True)
    (tmp_path / "no-fuse/pyfuse3/__init__.py").write_text("raise OSError('not permitted')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "no-fuse"))
    done = run("reposix", "init", project.url, "my [issues]", cwd=code.path)
    assert "cloning instead" in done.stderr
    assert code.out("status", "--short") == "M AGENTS.md"
    assert "already cloned" in run("reposix", "init", cwd=code.path).stdout
    moved = code.path.rename(tmp_path / "moved")
    assert run("reposix", "claim", cwd=moved / "src").stdout == f"{moved}/my [issues]/0001.md\n"


def test_a_folder_outside_the_repository_is_not_named_in_agents_md(project, code, tmp_path):
    outside, env = tmp_path / "elsewhere", without_fuse(tmp_path)
    run("reposix", "init", project.url, outside, cwd=code.path, env=env)
    assert "elsewhere" not in code.read("AGENTS.md")
    assert "run `reposix init`, which\nprints that folder's path" in code.read("AGENTS.md")
    again = run("reposix", "init", cwd=code.path, env=env)
    assert again.stdout == f"{project.url} is already cloned in {outside}\n"


def test_the_frontmatter_that_agents_md_suggests_makes_an_issue(project, code, tmp_path):
    run("reposix", "init", project.url, cwd=code.path, env=without_fuse(tmp_path))
    fields = re.findall(r"`(\w+: [^`]+)`", code.read("AGENTS.md"))
    code.write("tracker/new.md", "\n".join(["---", *fields, "---", "The body.\n"]))
    run("reposix", "sync", cwd=code.path)
    expected = {"title": "A title", "priority": "high", "parent": 3, "blocked_by": [2]}
    assert expected.items() <= project.issue(7).items()


def test_init_that_cannot_work_changes_nothing(project, code, tmp_path):
    before = files_of(code)
    for arguments, folder, message in [
        ([], code.path, "give a URL"),
        ([project.url], tmp_path, "`git init` makes one"),
        ([project.url, "src"], code.path, "name a new or empty folder"),
        ([project.url + "x"], code.path, "check the URL"),
    ]:
        done = run("reposix", "init", *arguments, cwd=folder, check=False)
        assert (done.returncode, message in done.stderr) == (1, True), done.stderr
    assert files_of(code) == before
    assert sorted(os.listdir(code.path)) == [".git", "AGENTS.md", "src"]


@pytest.mark.parametrize("text", [b"", b"no line end", b"\xef\xbb\xbfone\r\ntwo\r\n", b"caf\xe9\n"])
def test_only_the_section_is_ever_rewritten(text):
    first = with_section(text, "old") + b"More rules."
    assert first.startswith(text)
    assert with_section(first, "old") == first
    assert with_section(first, "new") == first.replace(b"`old/", b"`new/")
    assert first.count(b"\r\n") in (0, first.count(b"\n"))


def test_a_section_that_has_lost_a_marker_is_refused():
    with pytest.raises(ReposixError, match="restore them"):
        with_section(b"<!-- reposix:begin -->\nOur own text.\n", "tracker")


def test_a_linked_worktree_gets_the_folder_and_loses_no_file(project, code, tmp_path):
    run("reposix", "init", project.url, cwd=code.path)
    code.git("worktree", "add", tmp_path / "other")
    other, comment = Clone.at(tmp_path / "other"), "tracker/comments/1/note.md"
    other.write(comment, "Written beside the tracker.\n")
    for command in ("sync", "init"):
        done = run("reposix", command, cwd=other.path, check=False)
        assert done.returncode == 1
        assert "have not been sent" in done.stderr
    (other.path / comment).unlink()
    assert "linked tracker" in run("reposix", "init", cwd=other.path).stdout
    other.write(comment, "Written through the link.\n")
    run("reposix", "sync", cwd=other.path)
    assert [c["body"] for c in project.comments(1)] == ["Written through the link."]
    assert "tracker" not in other.out("status", "--short")


@pytest.mark.parametrize("keeps_the_url", [True, False])
def test_init_says_how_to_follow_a_server_to_a_new_address(
    project, start_proxy, code, tmp_path, keeps_the_url
):
    old, options = start_proxy(project.url).url, {"cwd": code.path, "env": without_fuse(tmp_path)}
    run("reposix", "init", old, **options)
    code.write("tracker/unsent.md", "# Written before the move\n")
    refused = run("reposix", "init", project.url, check=False, **options)
    assert refused.returncode == 1
    keep, move = refused.stderr.split("`")[1::2]
    run("sh", "-c", keep if keeps_the_url else f"{move} && reposix init {project.url}", **options)
    assert code.out("config", "reposix.url") == (old if keeps_the_url else project.url)
    assert "unsent.md: created issue" in run("reposix", "sync", **options).stdout
