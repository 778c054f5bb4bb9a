"""The commands that agents run all day stay quick by importing little."""

import sys

from tests.support.clones import Clone
from tests.support.mounts import code_repository, require_fuse
from tests.support.programs import run

LIST_MODULES = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
SHELL = {"reposix", "reposix.cli", "reposix.errors", "reposix.terminal"}
FINDING = SHELL | {"reposix.commands", "reposix.places"}
WORK = FINDING | {
    *("reposix.claims", "reposix.claims.messages"),
    *("reposix.commands.work", "reposix.commands.workplaces"),
}
STATUS = FINDING | {
    *("reposix.commands.status", "reposix.disk", "reposix.status"),
    *("fusefs", "fusefs.linux", "fusefs.linux.mount_table", "fusefs.save", "fusefs.save.records"),
    *("fusefs.states", "fusefs.status"),
}


def modules_of(code, *arguments, cwd=None):
    done = run(sys.executable, "-P", "-c", f"{LIST_MODULES}\n{code}", *arguments, cwd=cwd)
    return set(done.stderr.split())


def loaded_by(*arguments, cwd=None):
    return modules_of("from reposix.cli import main; main()", *arguments, cwd=cwd)


def test_the_version_needs_only_click():
    assert loaded_by("--version") - modules_of("import __future__, click, gc, locale") == SHELL


def test_commands_on_a_mount_load_only_what_they_need(project, tmp_path):
    require_fuse()
    libraries = modules_of("import __future__, click, gc, locale, msgspec, pathlib")
    with code_repository(tmp_path / "code") as code:
        run("reposix", "init", project.url, cwd=code)
        (code / "tracker/issues/.1.md.swp").write_text("an editor's file")
        for folder in code, code / "tracker":
            assert loaded_by("ready", "--limit", 10, cwd=folder) - libraries == WORK
            assert loaded_by("status", cwd=folder) - libraries == STATUS
        assert loaded_by("sync", cwd=code) - libraries == STATUS
        assert loaded_by("claim", cwd=code) - libraries - {"getpass", "pwd", "termios"} == WORK


def test_a_hook_of_the_code_repository_finds_the_clone_that_it_enters(project, tmp_path):
    clone = Clone(project.url, tmp_path / "clone")
    with code_repository(tmp_path / "code") as code:
        run("git", "config", "reposix.url", "http://127.0.0.1:1/projects/other", cwd=code)
        run("git", "config", "reposix.folder", "tracker", cwd=code)
        as_in_a_hook = {"GIT_DIR": str(code / ".git")}
        assert project.url in run("reposix", "status", cwd=clone.path, env=as_in_a_hook).stdout


def test_the_status_of_a_clone_with_no_edit_loads_no_parser_and_no_client(project, tmp_path):
    loaded = loaded_by("status", cwd=Clone(project.url, tmp_path / "clone").path)
    assert "git_remote_reposix.sync.report" in loaded
    assert not loaded & {"dulwich", "httpx", "reposix.markdown", "trio", "yaml"}
