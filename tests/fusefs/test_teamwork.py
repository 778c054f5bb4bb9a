"""Comments, the ready queue, search, and the tracker's rules."""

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


def test_closing_a_blocker_makes_the_blocked_issue_ready(desk):
    blocked = desk.mount.issue(desk.add(title="blocked", blocked_by=[desk.id])).name
    ready = desk.mount / "ready"
    assert {desk.path.name, blocked} & set(os.listdir(ready)) == {desk.path.name}
    assert not (ready / blocked).exists()
    desk.sh("sed -i 's/^status: open/status: done/' $F")
    assert {desk.path.name, blocked} & set(os.listdir(ready)) == {blocked}
    assert "title: blocked" in (ready / blocked).read_text()


@pytest.mark.parametrize("offline", [False, True])
def test_any_words_can_be_searched(project, mount, start_proxy, offline):
    queries = {
        "C++": "C++ templates",
        '"unclosed': "an unclosed quote",
        "naïve": "a naïve approach",
        "数据库": "连接数据库失败",
        "tcp%2Fip": "the tcp/ip stack",
    }
    ids = {words: project.create(title=title)["id"] for words, title in queries.items()}
    project.comment(3, "mentions a zebra")
    proxy = start_proxy(project.url)
    tracker = mount(proxy.url)
    if offline:
        proxy.intercept = lambda request, forward: None
    for words, issue_id in (ids | {"ZEBRA mentions": 3}).items():
        assert (tracker / "search" / words / tracker.issue(issue_id).name).exists(), words
        assert os.listdir(tracker / "search" / words)[0] == tracker.issue(issue_id).name
    for words in ("nothing-like-it", "x" * 300, "%00", "%FF"):
        assert os.listdir(tracker / "search" / words) == []
    assert set(os.listdir(tracker / "search/a AND")) <= set(os.listdir(tracker / "issues"))
    assert os.listdir(tracker / "search") == []


def test_a_cycle_is_refused_by_name(desk):
    other = desk.add(title="other", blocked_by=[desk.id])
    with fails(errno.EINVAL):
        desk.path.write_text(desk.text.replace("blocked_by: []", f"blocked_by: [{other}]"))
    [refusal] = desk.mount.status()["refused"]
    assert refusal["saved_as"] == desk.name
    assert "cycle" in refusal["cause"]


def test_an_illegal_move_is_refused_with_the_legal_ones(project, mount):
    project.call("PATCH", json={"workflow": {"open": ["in_progress", "wont_fix"]}})
    tracker = mount(project.url)
    done = tracker.sh("sed -i 's/^status: open/status: done/' issues/1.md", check=False)
    assert "Invalid argument" in done.stderr
    status = (tracker / ".reposix/status").read_text()
    assert all(word in status for word in ("issues/1.md", "in_progress", "wont_fix"))


def test_an_issue_in_use_comes_back_and_the_status_names_who_uses_it(desk):
    child = desk.add(title="child", parent=desk.id)
    desk.path.unlink()
    [(cause, _)] = eventually(desk.refused)
    assert cause.startswith("not deleted")
    assert str(child) in cause
    eventually(desk.path.exists)
