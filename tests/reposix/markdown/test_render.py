from datetime import date

import frontmatter
import pytest
from hypothesis import given, settings
from msgspec.structs import replace

from reposix.errors import InvalidFile
from reposix.issue import Comment, diff, fields_of, same_value, with_lf_endings
from reposix.markdown import (
    Stamp,
    parse_comment,
    parse_issue,
    read_comment,
    read_issue,
    read_stamp,
    render_comment,
    render_issue,
    stamp_for,
)
from tests.support.samples import ISSUE, TIME, issue_with, issues, texts

COMMENT = Comment(1, 3, 2, TIME, TIME, "sam", "Seen it too.")


def test_an_issue_has_every_field_in_order():
    assert render_issue(ISSUE).decode() == (
        "---\nid: 1\ntitle: database connection drops under load\nstatus: open\nassignee:\n"
        "labels: [bug, p1]\nparent:\nblocked_by: []\ncreated_at: 2026-04-13T00:00:00Z\n"
        "updated_at: 2026-04-13T00:00:00Z\nversion: 1\n---\nThe body, in markdown.\n"
    )


def test_custom_fields_stand_before_created_at_in_name_order():
    text = render_issue(issue_with(custom={"size": 3, "due": "2026-05-01"})).decode()
    assert "blocked_by: []\ndue: 2026-05-01\nsize: 3\ncreated_at:" in text


@pytest.mark.parametrize(
    ("title", "written"),
    [
        ("it's C++, [really]?", "it's C++, [really]?"),
        ("数据库 😀 a:b c#", "数据库 😀 a:b c#"),
        ("long " * 50 + "end", "long " * 50 + "end"),
        ("fix #12", '"fix #12"'),
        ("no", '"no"'),
        ('"x" fails', "'\"x\" fails'"),
        ("two\nlines\x1b[2J", '"two\\nlines\\u001b[2J"'),
    ],
)
def test_values_are_quoted_only_where_needed_and_never_wrapped(title, written):
    assert f"\ntitle: {written}\nstatus:" in render_issue(issue_with(title=title)).decode()


@pytest.mark.parametrize(
    ("body", "written"), [("", ""), ("\n", "\n\n"), ("  a\r\nb \r\n", "  a\nb \n\n")]
)
def test_only_the_last_newline_is_not_part_of_the_body(body, written):
    assert render_issue(issue_with(body=body)).decode().endswith(f"version: 1\n---\n{written}")


@settings(max_examples=600)
@given(issues)
def test_any_issue_survives_render_and_parse(issue):
    data = render_issue(issue)
    as_shown = replace(
        issue, content=replace(issue.content, body=with_lf_endings(issue.content.body))
    )
    assert read_issue(data) == as_shown
    assert read_stamp(data) == stamp_for(issue)
    assert render_issue(read_issue(data)) == data
    saved = parse_issue(data, "0001.md", base=issue)
    assert (saved.id, saved.version, saved.content) == (issue.id, issue.version, as_shown.content)
    assert diff(issue.content, saved.content) == {}


def with_dates_as_text(value):
    if isinstance(value, dict):
        return {name: with_dates_as_text(item) for name, item in value.items()}
    if isinstance(value, list):
        return [with_dates_as_text(item) for item in value]
    return value.isoformat() if isinstance(value, date) else value


@settings(max_examples=400)
@given(issues)
def test_stock_frontmatter_reads_the_same_fields(issue):
    stock = with_dates_as_text(frontmatter.loads(render_issue(issue).decode()).metadata)
    expected = fields_of(issue.content)
    del expected["body"]
    assert same_value({name: stock[name] for name in expected}, expected)


@given(issues, issues)
def test_a_diff_has_exactly_the_fields_that_differ(one, other):
    before, after = (fields_of(read_issue(render_issue(issue)).content) for issue in (one, other))
    names = {name for name in before | after if not same_value(before.get(name), after.get(name))}
    assert diff(one.content, other.content).keys() == names


def test_a_comment_file_has_its_five_fields():
    assert render_comment(COMMENT).decode() == (
        f"---\nid: 3\nauthor: sam\ncreated_at: {TIME}\nupdated_at: {TIME}\nversion: 2\n---\n"
        "Seen it too.\n"
    )


@given(texts, texts)
def test_any_comment_survives_render_and_parse(author, body):
    comment = replace(COMMENT, author=author, body=body)
    data = render_comment(comment)
    assert read_comment(data, 1) == replace(comment, body=with_lf_endings(body))
    assert read_stamp(data) == stamp_for(comment)
    assert parse_comment(data, "0003.md", base=comment).body == with_lf_endings(body)


@pytest.mark.parametrize(
    "text", ["Looks good.", "---\nA rule first.", "---\nkind: Pod\n---\nYAML."]
)
def test_a_comment_needs_no_frontmatter(text):
    saved = parse_comment(f"{text}\r\n".encode("utf-16"), "new.md")
    assert (saved.id, saved.body) == (None, text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\n", "empty"),
        ("---\nid: 3\n---\n", "no text"),
        ("---\nid: 3\nstatus: done\n---\nx\n", 'no field "status"'),
        ("a\n<<<<<<< HEAD\n", "conflict marker"),
    ],
)
def test_a_comment_that_would_lose_something_is_refused(text, cause):
    with pytest.raises(InvalidFile, match=cause):
        parse_comment(text.encode(), "new.md")


@pytest.mark.parametrize(
    ("data", "stamp"),
    [
        (b"---\r\nID: 0007\r\nVersion: 3\r\nstatus: nonsense\r\n---\r\n", Stamp(7, 3)),
        (b"---\ntitle: x\n---\nid: 4\nversion: 9\n", Stamp()),
        (b"---\nid: 1\nversion: three\n---\n", Stamp(1, 0)),
        (b"\xff", Stamp()),
    ],
)
def test_read_stamp_finds_the_stamp_of_any_file(data, stamp):
    assert read_stamp(data) == stamp
