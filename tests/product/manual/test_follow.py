"""The check on the manual's examples fails when an example is wrong."""

import pytest

from tests.support.manual import follow, matches


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("a\nb\n", "a  \nb", True),
        ("a\n", "a\nb\n", False),
        ("b\n", "a\nb\n", False),
        ("b\na\n", "a\nb\n", False),
        ("a.c\n", "abc\n", False),
        ("a ... d\n", "a b\nc d\n", True),
        ("a\n...\nd\n", "a\nd\n", True),
        ("a\n...\nd\n", "a\nb\nc\nd\n", True),
        ("a\n...\nd\n", "a\nbd\n", False),
        ("at 2026-03-02T10:30:00Z\n", "at 2031-01-01T00:00:09.25Z\n", True),
        ("at 2026-03-02T10:30:00Z\n", "at noon\n", False),
        ("3f2a1bc..9d0e4aa main\n", "1234567..abcdef0 main\n", True),
        ("00000000001.md\n", "00000000002.md\n", False),
    ],
)
def test_output_is_compared_whole(shown, printed, expected):
    assert matches(shown, printed) == expected


@pytest.fixture
def follow_text(tmp_path):
    def follow_text(text):
        (tmp_path / "page.md").write_text(text)
        return follow(tmp_path / "page.md", "http://127.0.0.1:1", tmp_path)

    return follow_text


def test_blocks_share_a_shell_and_may_be_expected_to_fail(follow_text):
    page = (
        "```sh fails\nname=sam\nfalse\n```\n"
        '```sh\necho "$name" "$PWD" ~ >&2\n```\n\n```text\nsam /home/you/app /home/you\n```\n'
    )
    assert follow_text(page) == 2


@pytest.mark.parametrize(
    ("page", "report"),
    [
        ("```sh\nseq 2\n```\n\n```text\n1\n3\n```\n", r"(?s)seq 2\n.*\n 1\n-3\n\+2"),
        ("```sh\necho why\nfalse\ntrue\n```\n", r"(?s)failed:\necho why.*printed:\nwhy"),
        ("```sh fails\ntrue\n```\n", "should fail, but succeeded:\ntrue"),
        ("```sh fails\nfalse\n```\n```sh\nfalse\n```\n", "failed:\nfalse"),
    ],
)
def test_a_wrong_example_is_reported_with_its_block(follow_text, page, report):
    with pytest.raises(AssertionError, match=report):
        follow_text(page)
