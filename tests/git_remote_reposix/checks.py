"""What many tests of the helper assert."""

from reposix.markdown import render_issue
from reposix.wire import WireIssue, issue_from_wire

SIX = [f"000{number}.md" for number in range(1, 7)]


def titles(project):
    """Those of the issues that were added to the first six."""
    return [issue["title"] for number, issue in project.issues().items() if number > 6]


def versions(project):
    return {number: issue["version"] for number, issue in project.issues().items()}


def untouched(project):
    return versions(project) == dict.fromkeys(range(1, 7), 1)


def writes(proxy):
    return [request for request in proxy.requests if request.method != "GET"]


def assert_mirrors(clone, project, local=()):
    """The checked-out issue files are the tracker's, byte for byte, and there are no others."""
    issues = [issue_from_wire(WireIssue(**item)) for item in project.call("GET", "/issues")]
    expected = {f"{issue.id:04}.md": render_issue(issue).decode() for issue in issues}
    names = [name for name in clone.files() if not name.startswith("comments/")]
    assert {name: clone.read(name) for name in names if name not in local} == expected
    assert clone.out("rev-parse", "HEAD^{tree}") == clone.out("rev-parse", "origin/main^{tree}")


def round_trip(clone, project):
    project.patch(1, title="theirs")
    clone.set("0001.md", status="done")
    clone.commit()
    clone.pull()
    clone.push()
    assert (project.issue(1)["title"], project.issue(1)["status"]) == ("theirs", "done")
