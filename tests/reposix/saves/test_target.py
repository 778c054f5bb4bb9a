"""Which issue or comment a text is meant for, as tables."""

from datetime import timedelta

import pytest
from msgspec.structs import replace

from reposix.issue import Comment, Content
from reposix.markdown import instant
from reposix.saves import (
    Creation,
    KnownVersion,
    SavedText,
    choose_creation,
    is_guess,
    is_of_another,
)
from tests.reposix.saves.texts import CREATED, FIRST, history, known, written_from

VERSIONS = history({"title": "retitled"})
COMMENT = Comment(7, 1, 1, CREATED, CREATED, "kim", "No")
SOON, NEXT_WEEK = (instant(CREATED) + timedelta(hours=hours) for hours in (23, 7 * 24))


def issue_text(text):
    return SavedText(text.encode(), "name.md", may_be_bare=True)


def comment_text(text):
    return SavedText(text.encode(), "name.md", is_comment=True)


@pytest.mark.parametrize(
    ("text", "revises"),
    [
        ("# retitled\n\nnew body\n", True),
        ("# as it was first saved\n\nnew body\n", True),
        (f"# new title\n\n{FIRST.body}\n", True),
        ("# new title\n\nnew body\n", False),
        ("# new title\n", False),
    ],
)
@pytest.mark.parametrize("same_process", [False, True])
def test_a_name_used_again_revises_its_issue_only_with_its_title_or_body(
    text, revises, same_process
):
    made = Creation(VERSIONS[1], Content("as it was first saved"), same_process)
    assert choose_creation(issue_text(text), [made]) == (made if revises else None)


def test_an_editor_revises_only_what_it_made_itself():
    theirs, own = Creation(VERSIONS[0]), Creation(replace(VERSIONS[0], id=6), by_this_process=True)
    text = issue_text("# all new\n")
    assert choose_creation(text, [theirs, own], from_editor=True) == own
    assert choose_creation(text, [theirs], from_editor=True) is None


@pytest.mark.parametrize(
    ("text", "same_process", "revises"),
    [
        ("No\nand here is why\n", False, True),
        ("No, never\n", True, False),
        ("Not yet\n", True, False),
        ("Yes\n", True, False),
        ("No\n", True, True),
        ("No\n", False, False),
    ],
)
def test_a_name_used_again_revises_its_comment_only_by_continuing_it(text, same_process, revises):
    made = Creation(COMMENT, by_this_process=same_process)
    assert choose_creation(comment_text(text), [made]) == (made if revises else None)


@pytest.mark.parametrize(
    ("text", "now", "guessed"),
    [
        (issue_text("---\nid: 7\ntitle: mine\nversion: 1\n---\nmine\n"), SOON, True),
        (issue_text("# mine\n"), SOON, True),
        (issue_text("# mine\n"), NEXT_WEEK, False),
        (issue_text("# the title\n"), SOON, False),
        (issue_text(f"# mine\n\n{FIRST.body}\n"), SOON, False),
        (written_from(VERSIONS[1], {"version": None}, title="mine", body="mine"), SOON, False),
    ],
)
def test_an_unrelated_text_over_a_new_issue_is_a_guess(text, now, guessed):
    assert is_guess(text, known(VERSIONS), now) == guessed


def test_made_up_dates_do_not_pass_for_a_copy_of_what_nobody_read():
    text = written_from(VERSIONS[1], title="mine", body="mine")
    assert is_guess(text, known(VERSIONS, served=[]), SOON)


def test_a_placeholder_body_does_not_make_two_issues_one():
    made = Creation(history({"body": "TBD"})[1])
    assert choose_creation(issue_text("# other\n\nTBD\n"), [made]) is None


def test_a_longer_comment_may_be_continued_within_its_line():
    made = Creation(replace(COMMENT, body="It fails on start."))
    assert choose_creation(comment_text("It fails on start. Since 2.1.\n"), [made]) == made


def test_an_unrelated_text_over_a_new_comment_is_a_guess():
    assert is_guess(comment_text("unrelated\n"), [KnownVersion(COMMENT)], SOON)
    assert not is_guess(comment_text("No\nmore\n"), [KnownVersion(COMMENT)], SOON)


@pytest.mark.parametrize(
    ("created_at", "title", "another"),
    [("2025-01-01", "mine", True), ("2025-01-01", "the title", False), (CREATED, "mine", False)],
)
def test_another_creation_time_and_title_mean_another_issue(created_at, title, another):
    text = written_from(VERSIONS[1], {"created_at": created_at}, title=title)
    assert is_of_another(text, known(VERSIONS)) == another
