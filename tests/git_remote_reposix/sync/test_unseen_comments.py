"""Removing an issue deletes its comments too, so the remover must have had them all."""

import pytest

from tests.git_remote_reposix.sync.conftest import assert_clean, synced
from tests.support.programs import run


@pytest.mark.parametrize("habit", ["rm", "commit", "commit and pull"])
def test_an_issue_with_a_new_comment_comes_back_once(project, clone, habit):
    project.comment(5, "Seen.")
    synced(clone)
    project.comment(5, "Wait, I need this.")
    (clone.path / "0005.md").unlink()
    if "commit" in habit:
        clone.commit()
    if "pull" in habit:
        clone.pull()
    done = run("reposix", "sync", clone.path, check=False)
    assert "commented on it meanwhile, so it came back; read comments/0005/0002.md," in done.stderr
    assert (done.returncode, len(project.comments(5))) == (1, 2)
    assert_clean(clone)
    (clone.path / "0005.md").unlink()
    synced(clone)
    assert 5 not in project.issues()


def test_a_comment_that_the_remover_pushed_is_seen(project, clone):
    clone.write("comments/0005/note.md", "Mine.\n")
    clone.publish()
    (clone.path / "0005.md").unlink()
    synced(clone)
    assert 5 not in project.issues()
