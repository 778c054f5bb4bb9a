"""The merge driver in repositories that `git clone` did not make, and the user's git settings."""

import pytest

from tests.git_remote_reposix.checks import round_trip, untouched
from tests.support.clones import Clone
from tests.support.programs import run


@pytest.fixture
def made(project, tmp_path):
    """A repository made as docs/git.md says, where git's default branch is master."""
    run("git", "config", "--global", "init.defaultBranch", "master")
    run("git", "init", "-b", "main", tmp_path / "made")
    made = Clone.at(tmp_path / "made")
    made.git("remote", "add", "origin", f"reposix::{project.url}")
    return made


def first_pull(made):
    return made.git("pull", "--set-upstream", "origin", "main")


def driver_of(clone, path):
    return clone.out("check-attr", "merge", path).rpartition(" ")[2]


def test_a_repository_made_with_init_merges_by_field(project, made):
    first_pull(made)
    round_trip(made, project)
    assert made.read(".git/info/attributes").count("merge=reposix") == 2


def test_a_repository_that_an_earlier_release_left_without_a_driver_gets_it(project, clone):
    clone.git("config", "--remove-section", "merge.reposix")
    for name in "info/attributes", "reposix/merge-driver.installed":
        (clone.path / ".git" / name).unlink()
    round_trip(clone, project)


def test_a_driver_that_the_user_removed_stays_removed(clone):
    (clone.path / ".git/info/attributes").unlink()
    clone.git("fetch")
    assert driver_of(clone, "0001.md") == "unspecified"


def test_the_users_own_command_and_attributes_stay(made):
    made.git("config", "merge.reposix.driver", "mine %A")
    made.write(".git/info/attributes", "README.md merge=union")
    made.write(".gitattributes", "comments/** merge=binary\n")
    assert "its own `merge` attribute for /comments/" in first_pull(made).stderr
    assert made.out("config", "--get-all", "merge.reposix.driver") == "mine %A"
    paths = "0001.md", "README.md", "comments/0001/0001.md"
    assert [driver_of(made, path) for path in paths] == ["reposix", "union", "binary"]
    assert "attribute" not in made.git("fetch").stderr


def test_a_branch_named_master_is_told_how_to_push(project, made):
    made.git("symbolic-ref", "HEAD", "refs/heads/master")
    made.git("pull", "origin", "main")
    made.set("0001.md", status="done")
    made.commit()
    assert "git branch -m main" in made.refused("--set-upstream", "origin", "master")
    made.git("branch", "-m", "main")
    made.push("-u", "origin", "main")
    assert project.issue(1)["status"] == "done"


def test_common_settings_stop_no_push_or_pull(project, make_clone):
    for setting in (
        "push.useForceIfIncludes=true",
        "push.gpgSign=if-asked",
        "push.pushOption=ci.skip",
        "push.followTags=true",
        "push.negotiate=true",
        "push.autoSetupRemote=true",
        "fetch.prune=true",
        "fetch.pruneTags=true",
        "fetch.fsckObjects=true",
        "clone.rejectShallow=true",
        "grep.patternType=fixed",
    ):
        run("git", "config", "--global", *setting.split("="))
    clone = make_clone(project.url)
    round_trip(clone, project)
    clone.set("0002.md", status="done")
    clone.commit()
    clone.push("--force-with-lease", "--force-if-includes", "--ipv4", "--no-thin")
    assert project.issue(2)["status"] == "done"


def test_a_signed_push_is_refused_with_the_way_out(project, clone):
    clone.git("config", "push.gpgSign", "true")
    clone.set("0001.md", status="done")
    clone.commit()
    assert "--no-signed" in clone.refused()
    assert untouched(project)
    clone.push("--no-signed")
