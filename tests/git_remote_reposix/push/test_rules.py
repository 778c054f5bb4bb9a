"""The tracker's refusals reach the user with the file's name and the choices."""


def test_a_cycle(project, clone):
    clone.set("0001.md", blocked_by=2)
    clone.set("0002.md", blocked_by=1)
    clone.commit()
    said = clone.refused()
    assert "refused by the tracker" in said
    assert any(".md: " in line and "cycle" in line for line in said.splitlines())
    assert project.issue(1)["blocked_by"] == []


def test_an_illegal_move(project, clone):
    project.call("PATCH", json={"workflow": {"open": ["in_progress", "wont_fix"]}})
    clone.set("0003.md", status="done")
    clone.commit()
    for options in (["--dry-run"], []):
        line = [x for x in clone.refused(*options).splitlines() if "0003.md: " in x][-1]
        assert "in_progress" in line
        assert "wont_fix" in line


def test_an_issue_in_use_can_go_with_the_edit_that_frees_it(project, make_clone):
    project.patch(5, blocked_by=[2])
    clone = make_clone(project.url)
    clone.git("rm", "0002.md")
    clone.commit()
    [line] = [line for line in clone.refused().splitlines() if "0002.md: " in line]
    assert "5" in line
    clone.set("0005.md", blocked_by="[]")
    clone.publish()
    assert project.issue(2) is None
