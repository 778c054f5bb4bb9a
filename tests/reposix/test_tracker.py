from reposix.issue import Content, Issue
from reposix.tracker import NewIssue, new_issues_in, with_ids


def test_links_to_new_issues_become_ids_once_the_issues_exist():
    first, second = NewIssue(0), NewIssue(1)
    content = Content("Task", parent=first.link, blocked_by=(7, second.link, first.link))
    epic = Issue(40, 1, "", "", Content("Epic"))

    assert set(new_issues_in(content)) == {first, second}
    for results in [epic], (epic, None), {0: epic}:
        resolved = with_ids(content, results)
        assert (resolved.parent, resolved.blocked_by) == (40, (7, second.link, 40))
