"""The merge of a save, where it goes beyond the plain three-way merge."""

import pytest

from reposix.issue import Content
from reposix.saves import has_edit, merge_save


def merged(base, ours, theirs, appends=False):
    sides = (Content("t", body=body) for body in (base, ours, theirs))
    result = merge_save(*sides, appends=appends)
    return None if result.conflicts else result.content.body


@pytest.mark.parametrize(
    ("base", "ours", "theirs", "result"),
    [
        ("a", "a\nfirst\nsecond", "a\nfirst", "a\nfirst\nsecond"),
        ("a", "a\nsecond", "a\nfirst", None),
        ("a\nb", "a\nb\nc", "a", None),
        ("a\nb\nb", "a\nb\nb\nc", "a\nb", None),
    ],
)
def test_a_text_that_builds_on_the_other_change_does_not_conflict(base, ours, theirs, result):
    assert merged(base, ours, theirs) == result


@pytest.mark.parametrize(
    ("edited", "current", "holds"),
    [
        ({"assignee": "kim"}, {"assignee": "kim", "status": "done"}, True),
        ({"assignee": "kim"}, {"assignee": "sam"}, False),
        ({"labels": ("b",)}, {"labels": ("c", "b")}, True),
        ({"labels": ("b",)}, {"labels": ("a", "b")}, False),
        ({"body": "x\ny\nmine"}, {"body": "x\ny\ntheirs\nmine"}, True),
        ({"body": "x\ny\nmine"}, {"body": "x\ny\ntheirs"}, False),
        ({"body": "y\nx"}, {}, False),
    ],
)
def test_an_edit_is_found_among_other_changes(edited, current, holds):
    base = {"labels": ("a",), "body": "x\ny"}
    states = (Content("t", **base | change) for change in (current, {}, edited))
    assert has_edit(*states) == holds


def test_two_appends_both_stay():
    assert merged("a", "a\nsecond", "a\nfirst", appends=True) == "a\nfirst\nsecond"


def test_with_no_base_every_difference_is_a_conflict():
    result = merge_save(None, Content("a", body="x"), Content("b", body="y"), appends=False)
    assert set(result.conflicts) == {"title", "body"}
