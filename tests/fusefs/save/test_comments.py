"""Comments as files."""

import errno
import os

import pytest

from tests.fusefs.saves import bodies, fails
from tests.support.programs import eventually


def test_comments_are_added_edited_and_removed_as_files(desk):
    folder = desk.mount.comments(desk.id)
    desk.sh(f"mkdir -p {folder}; echo 'Seen it.' > {folder}/mine.md")
    [path] = folder.iterdir()
    assert bodies(desk) == ["Seen it."]
    assert "author: " in path.read_text()
    assert folder.name in os.listdir(folder.parent)

    desk.sh(f"sed -i 's/Seen/Fixed/' {path}; echo Twice. >> {path}")
    assert bodies(desk) == ["Fixed it.\nTwice."]
    assert desk.issue()["version"] == 1
    path.unlink()
    eventually(lambda: bodies(desk) == [])


def test_comments_of_others_appear_and_conflict_like_issues(desk):
    comment = desk.project.comment(desk.id, "one\n\ntwo\n\nthree")
    path = desk.mount.comments(desk.id) / f"{comment['id']:011}.md"
    eventually(path.exists)
    text = path.read_text()
    route = f"/issues/{desk.id}/comments/{comment['id']}"
    desk.project.call("PATCH", route, json={"body": "ONE\n\ntwo\n\nthree"})
    with fails(errno.ESTALE):
        path.write_text(text.replace("\none\n", "\nuno\n"))
    assert any("<<<<<<< yours\nuno\n" in text for text in desk.mount.rejected().values())
    path.write_text(text.replace("three", "tres"))
    assert bodies(desk) == ["ONE\n\ntwo\n\ntres"]


def test_comments_go_and_return_with_their_issue(desk):
    desk.project.comment(desk.id, "hello")
    folder = desk.mount.comments(desk.id)
    eventually(lambda: os.listdir(folder))
    late = (folder / "late.md").open("w")
    late.write("too late")
    desk.project.delete(desk.id)
    eventually(lambda: os.listdir(folder) == ["late.md"])
    with pytest.raises(OSError, match=r"Stale|Invalid"):
        late.close()
    eventually(lambda: not folder.exists())
    assert desk.refused()[0][1] == "too late"
    desk.project.call("POST", f"/issues/{desk.id}/restore")
    eventually(lambda: folder.exists() and len(os.listdir(folder)) == 1)
