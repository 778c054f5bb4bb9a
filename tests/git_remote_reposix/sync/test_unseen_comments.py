"""Removing an issue deletes its comments too, so the remover must have had them all."""

import pytest

from tests.git_remote_reposix.sync.conftest import assert_clean, refused, synced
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


def test_an_issue_that_is_removed_under_its_first_name_comes_back(project, clone):
    clone.write("epic.md", "# Epic\n")
    clone.write("comments/epic/note.md", "Do not wait.\n")
    clone.publish()
    project.comment(7, "wait")
    (clone.path / "epic.md").unlink()
    assert "read comments/0007/0002.md," in refused(clone)["epic.md"]
    assert "wait" in clone.read("comments/0007/0002.md")


def test_a_comment_that_the_fetch_has_missed_is_shown(project, proxy, watched):
    def comment_late(request, forward):
        if request.path.endswith("/issues/5/comments") and not project.comments(5):
            project.comment(5, "Late.")
        return forward()

    proxy.intercept = comment_late
    (watched.path / "0005.md").unlink()
    assert "commented on it meanwhile" in refused(watched)["0005.md"]
    assert "Late." in watched.read("comments/0005/0001.md")


def test_comments_that_the_filter_hides_go_only_with_the_flag(project, make_clone):
    project.comment(5, "Hidden.")
    clone = make_clone(f"{project.url}?comments=false")
    clone.write("comments/0006/note.md", "Mine.\n")
    synced(clone)
    clone.git("rm", "0005.md", "0006.md")
    assert "1 comment that `comments=false` hides" in refused(clone)["0005.md"]
    assert sorted(project.issues()) == [1, 2, 3, 4, 5]
    (clone.path / "0005.md").unlink()
    synced(clone, allow_bulk_delete=True)
    assert 5 not in project.issues()
