"""The tracker's refusals reach the user with their cause."""

import errno

from tests.fusefs.saves import fails
from tests.support.programs import eventually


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
