"""The folders that answer a question: `ready` and `search`."""

import os

import pytest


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
