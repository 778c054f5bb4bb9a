import pytest

from tests.git_remote_reposix.checks import titles, untouched, versions


def bodies(project, number):
    return [comment["body"] for comment in project.comments(number)]


def comment_files(clone):
    return [name for name in clone.files() if name.startswith("comments/")]


@pytest.fixture
def discussed(project, make_clone):
    project.comment(1, "One.\n\nTwo.\n\nThree.")
    project.comment(1, "Second.")
    return make_clone(project.url)


def test_comments_are_added_edited_and_removed_as_files(project, discussed):
    first, second = comment_files(discussed)
    assert first == "comments/0001/0001.md"
    discussed.sed("s/One/1/", first)
    discussed.git("rm", second)
    discussed.write("comments/1/mine.md", "Mine.\n")
    assert "mine.md: created comment 3 on issue 1" in discussed.publish().stderr
    discussed.write("comments/1/mine.md", "Mine, edited.\n")
    discussed.publish()
    assert bodies(project, 1) == ["1.\n\nTwo.\n\nThree.", "Mine, edited."]
    assert untouched(project)
    discussed.pull()
    assert comment_files(discussed) == [first, "comments/0001/0003.md"]
    assert "author: tester\n" in discussed.read("comments/0001/0003.md")


def test_two_comment_while_a_third_edits_and_nobody_pulls(project, make_clone):
    first, second, third = (make_clone(project.url) for _ in range(3))
    first.write("comments/0001/0001.md", "First.\n")
    second.write("comments/0001/0001.md", "Second.\n")
    third.set("0001.md", status="done")
    for clone in (first, third, second):
        clone.publish()
    assert bodies(project, 1) == ["First.", "Second."]
    second.pull()
    assert [second.read(name)[-7:] for name in comment_files(second)] == ["First.\n", "econd.\n"]


def test_a_new_issue_and_its_comment_arrive_together_or_not_at_all(project, clone):
    clone.write("foo.md", "---\ntitle: Fresh\nblocked_by: 99\n---\n")
    clone.write("comments/foo/why.md", "Because.\n")
    clone.write("comments/0002/also.md", "Also.\n")
    clone.commit()
    assert "reposix: foo.md: " in clone.refused()
    assert (titles(project), bodies(project, 2)) == ([], [])
    clone.set("foo.md", blocked_by=2)
    clone.publish()
    clone.write("comments/foo/more.md", "More.\n")
    clone.write("comments/0007/most.md", "Most.\n")
    clone.publish()
    assert sorted(bodies(project, 7)) == ["Because.", "More.", "Most."]
    clone.pull()
    folders = [name.split("/")[1] for name in comment_files(clone)]
    assert folders == ["0002", "0007", "0007", "0007"]


def test_edits_to_one_comment_merge_by_lines(project, discussed):
    project.call("PATCH", "/issues/1/comments/1", json={"body": "One.\n\nTwo.\n\n3."})
    discussed.sed("s/One/1/", "comments/0001/0001.md")
    discussed.commit()
    assert "changed comment 1 on issue 1" in discussed.refused()
    discussed.pull()
    discussed.push()
    assert bodies(project, 1)[0] == "1.\n\nTwo.\n\n3."


def test_comments_go_with_their_issue_and_come_back_with_it(project, discussed):
    before = comment_files(discussed)
    discussed.git("rm", "0001.md")
    discussed.publish()
    discussed.pull()
    assert comment_files(discussed) == []
    project.call("POST", "/issues/1/restore")
    discussed.pull()
    assert comment_files(discussed) == before


def test_only_comments_of_issues_that_stay_count_as_deletions(project, make_clone):
    for number in range(6):
        project.comment(1, f"Comment {number}.")
    clone = make_clone(project.url)
    clone.git("rm", "-r", "comments")
    clone.commit()
    assert "would delete 6 files" in clone.refused()
    clone.git("rm", "0001.md")
    clone.publish()
    assert 1 not in versions(project)


def test_comments_that_cannot_be_placed_are_refused(project, discussed):
    (discussed.path / "comments/0003").mkdir()
    discussed.git("mv", "comments/0001/0001.md", "comments/0003/0001.md")
    discussed.write("comments/0099/a.md", "Lost.\n")
    discussed.write("comments/0002/a.md", "Late.\n")
    discussed.git("rm", "0002.md")
    discussed.write("comments/0004/a.md", "\n")
    discussed.commit()
    said = discussed.refused()
    assert "comments/0001/0001.md: renamed or moved" in said
    assert "comments/0099/a.md: there is no issue 0099.md" in said
    assert "comments/0002/a.md: its issue is deleted" in said
    assert "comments/0004/a.md:1: the file is empty" in said
    assert untouched(project)


def test_an_amended_commit_does_not_repeat_its_comments(project, clone):
    clone.write("foo.md", "# Fresh\n")
    clone.write("comments/foo/why.md", "Because.\n")
    clone.publish()
    clone.write("comments/foo/more.md", "More.\n")
    clone.commit("amended", "--amend")
    clone.pull()
    clone.push()
    assert (titles(project), bodies(project, 7)) == (["Fresh"], ["Because.", "More."])


def test_comment_ids_may_have_twelve_digits(project, proxy, make_clone):
    def with_a_long_id(request, forward):
        request.body = request.body.replace(b"123456789012", b"98765")
        status, headers, body = forward()
        return status, headers, body.replace(b'"id":98765', b'"id":123456789012')

    comment = {"id": 98765, "author": "robin", "body": "Old."}
    issue = {"frontmatter": {"id": 7, "title": "Imported"}, "comments": [comment]}
    project.call("POST", "/import", json={"issues": [issue]})
    proxy.intercept = with_a_long_id
    clone = make_clone(proxy.url)
    clone.sed("s/Old/New/", "comments/0007/123456789012.md")
    clone.publish()
    assert bodies(project, 7) == ["New."]
