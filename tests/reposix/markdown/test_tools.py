"""Files that a YAML library or a markdown formatter has loaded and written again."""

import frontmatter
import pytest
from msgspec.structs import replace

from reposix.errors import InvalidFile
from reposix.issue import Comment, diff
from reposix.markdown import parse_comment, parse_issue, render_comment, render_issue
from tests.support.samples import TIME, issue_with

COMMENT = Comment(1, 3, 1, TIME, TIME, "sam", "# Seen\n\n---\n\non staging")


def changes(base, text, **options):
    return diff(base.content, parse_issue(text.encode(), "1.md", base=base, **options).content)


def rendered(issue):
    return render_issue(issue).decode()


@pytest.mark.parametrize(
    "text",
    ["42e7310", "2e5", "0o17", "-0o17", "0X1F", "1_000", "1_0e5", "089", "+.5", "1.e3", "on", "y"],
)
def test_text_that_any_yaml_reads_as_another_type_is_quoted_in_every_field(text):
    custom = {"commit": text, "nested": {text: [text]}, text: 1}
    file = rendered(issue_with(title=text, assignee=text, labels=(text,), custom=custom))
    assert file.count(f'"{text}"') == 7


@pytest.mark.parametrize("text", ["42e731f", "1.2.3", "e5", "3rd", "yes!", "0o", "1e"])
def test_text_that_only_resembles_a_number_stays_bare(text):
    assert f"\ntitle: {text}\n" in rendered(issue_with(title=text))


@pytest.mark.parametrize(
    ("stored", "written", "is_edit"),
    [
        ("2026-03-16", "2026-03-16T00:00:00.000Z", False),
        ("2026-03-16T09:30:00Z", "2026-03-16 09:30:00+00:00", False),
        ("2026-03-16T09:30:00+02:00", "2026-03-16 07:30:00.000000000 Z", False),
        ("2026-03-16T09:30:00.123456Z", "'2026-03-16T09:30:00.123Z'", False),
        (
            ["2026-03-16", {"a": "2026-03-17"}],
            "[2026-03-16 00:00:00, {a: 2026-03-17T00:00Z}]",
            False,
        ),
        (1e21, "1.e+21", False),
        (12345678901234567891, "12345678901234567000", False),
        (12345678901234567891, "12345678901234567892", True),
        ("2026-03-16", "2026-03-17T00:00:00.000Z", True),
        ("2026-03-16", "2026-03-16T00:00:00+02:00", True),
        ("2026-03-16", "2026-13-16", True),
    ],
)
def test_a_value_in_another_spelling_is_no_edit(stored, written, is_edit):
    text = rendered(issue_with(custom={"due": "X"})).replace("due: X", f"due: {written}")
    assert bool(changes(issue_with(custom={"due": stored}), text)) == is_edit


def test_python_frontmatter_changes_only_what_it_was_told_to():
    custom = {"commit": "42e7310", "due": "2026-03-16", "seen": "2026-03-16T09:30:00Z"}
    base = issue_with(labels=("no", "1e3"), custom=custom, body="\n\nthe body\n\n")
    post = frontmatter.loads(rendered(base))
    post["status"] = "done"
    assert changes(base, frontmatter.dumps(post)) == {"status": "done"}


@pytest.mark.parametrize(("before", "after"), [("a", "\na\n \n"), ("\n\na\n", "a"), ("", "\n")])
def test_blank_lines_around_a_body_are_no_edit_by_themselves(before, after):
    assert changes(issue_with(body=before), rendered(issue_with(body=after))) == {}
    edited = after + "b"
    assert changes(issue_with(body=before), rendered(issue_with(body=edited))) == {"body": edited}


def test_blank_lines_around_a_comment_are_no_edit():
    data = render_comment(replace(COMMENT, body=f"\n{COMMENT.body}\n"))
    assert parse_comment(data, "3.md", base=COMMENT).body == COMMENT.body


@pytest.mark.parametrize("start", ["## Context", "Steps: click save", "# Title", "# a\nb: c"])
def test_a_lost_closing_fence_is_refused(start):
    base = issue_with(body=f"{start}\n\n---\n\nrest")
    with pytest.raises(InvalidFile, match="put a line `---` back"):
        changes(base, rendered(base).replace("version: 1\n---\n", "version: 1\n\n"))


def test_a_lost_closing_fence_is_refused_in_a_comment_and_in_a_new_file():
    data = render_comment(COMMENT).replace(b"version: 1\n---\n", b"version: 1\n")
    with pytest.raises(InvalidFile, match="put a line `---` back"):
        parse_comment(data, "3.md", base=COMMENT)
    with pytest.raises(InvalidFile, match="put a line `---` back"):
        parse_issue(b"---\ntitle: x\n\n## Steps\n\n---\nrest\n", "new.md")


def test_a_line_may_move_from_the_body_into_the_fields():
    base = issue_with(body="priority: high\n\n---\n\nrest")
    moved = issue_with(custom={"priority": "high"}, body="---\n\nrest")
    assert changes(base, rendered(moved)) == {"priority": "high", "body": "---\n\nrest"}


AS_TEXT = {
    "a rule and a heading": lambda head: f"{'_' * 70}\n\n## {' '.join(head.splitlines())}\n\n",
    "escaped": lambda head: "***\n\n" + head.replace("_", "\\_") + "-" * 10 + "\n",
    "no opening fence": lambda head: f"{head}---\n",
    "under new frontmatter": lambda head: f"---\nid: 1\n---\n\n---\n{head}---\n",
}


@pytest.mark.parametrize("mangle", AS_TEXT.values(), ids=AS_TEXT)
def test_frontmatter_that_has_become_text_is_refused(mangle):
    _, head, body = render_comment(COMMENT).decode().split("---\n", 2)
    with pytest.raises(InvalidFile, match="has become part of the text"):
        parse_comment((mangle(head) + body).encode(), "3.md", base=COMMENT)
    base = issue_with()
    _, head, body = rendered(base).split("---\n")
    with pytest.raises(InvalidFile, match="has become part of the text"):
        changes(base, mangle(head) + body, may_be_bare=True)


def test_a_link_may_name_a_file():
    text = b"---\ntitle: x\nparent: ./the epic.md\nblocked_by: [schema.md, 12]\n---\n"
    content = parse_issue(text, "x.md", issue_named={"the epic.md": 3, "schema.md": 4}.get).content
    assert (content.parent, content.blocked_by) == (3, (4, 12))
    with pytest.raises(InvalidFile, match=r'x\.md:4: no issue has the file name "schema\.md"'):
        parse_issue(text, "x.md", issue_named={"the epic.md": 3}.get)
