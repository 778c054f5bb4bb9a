"""An epic that is blocked by its own tasks, which is no cycle."""

import pytest

from tests.git_remote_reposix.checks import assert_mirrors, titles, writes
from tests.git_remote_reposix.push.test_links import issue, links

PLAN = {"Epic": (None, ["Design", "A", "B"]), "A": ("Epic", ["B"]), "B": ("Epic", [])}
PLAN["Design"] = (None, [])
BLOCKERS = "[design.md, a.md, b.md]"


def write_plan(clone, epic="epic.md"):
    clone.write(epic, issue("Epic", blocked_by=BLOCKERS))
    clone.write("design.md", issue("Design"))
    clone.write("a.md", issue("A", parent=epic, blocked_by="[b.md]"))
    clone.write("b.md", issue("B", parent=epic))
    clone.commit()


@pytest.mark.parametrize("epic", ["0-epic.md", "epic.md"])
def test_it_arrives_in_one_batch(project, proxy, watched, epic):
    write_plan(watched, epic)
    watched.push()
    assert (len(writes(proxy)), links(project)) == (1, PLAN)
    assert titles(project) == ["Design", "Epic", "B", "A"]
    watched.set(epic, title="Saga")
    watched.publish()
    assert links(project)["Saga"] == PLAN["Epic"]
    watched.pull()
    assert_mirrors(watched, project)


def test_a_cycle_in_one_field_is_found_inside_it(proxy, watched):
    write_plan(watched)
    watched.write("b.md", issue("B", parent="epic.md", blocked_by="[a.md]"))
    watched.commit()
    assert "a.md -> b.md -> a.md: " in watched.refused()
    assert not writes(proxy)


def test_with_no_transactions_it_takes_two_pushes(project, start_proxy, make_clone):
    proxy = start_proxy(project.url, core_only=True)
    clone = make_clone(proxy.url)
    write_plan(clone)
    said = clone.refused()
    (line,) = [line for line in said.splitlines() if "second push" in line]
    assert "epic.md: " in line
    assert 'leave "A", "B" out of blocked_by' in line
    assert "cycle" not in said
    assert not writes(proxy)
    for blockers in ("[design.md]", BLOCKERS):
        clone.set("epic.md", blocked_by=blockers)
        clone.publish()
    assert links(project) == PLAN
