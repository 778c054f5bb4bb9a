"""The merge of a save, where it goes beyond the plain three-way merge."""

import pytest

from reposix.issue import Content
from reposix.saves import merge_save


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


def test_two_appends_both_stay():
    assert merged("a", "a\nsecond", "a\nfirst", appends=True) == "a\nfirst\nsecond"


def test_with_no_base_every_difference_is_a_conflict():
    result = merge_save(None, Content("a", body="x"), Content("b", body="y"), appends=False)
    assert set(result.conflicts) == {"title", "body"}
