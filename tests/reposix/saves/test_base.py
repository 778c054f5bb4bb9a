"""Which version a text was written from, as a table."""

import pytest
from msgspec.structs import replace

from reposix.issue import with_content
from reposix.saves import KnownVersion, NoBase, choose_base
from tests.reposix.saves.texts import FIRST, history, known, written_from

CLAIM, NOTE = {"assignee": "kim"}, {"body": FIRST.body + "\n\ntheirs"}
APART, AT_ONCE = history(CLAIM, NOTE), history(CLAIM, seconds_apart=0)
START = {"status": "in_progress"}
CLAIMED, GIVE_UP = history(CLAIM | START), {"status": "open", "assignee": None, **NOTE}
NO_STAMP = dict.fromkeys(("id", "created_at", "updated_at", "version"))
LATER, DONE = "2026-12-01T00:00:00Z", {"status": "done"}
UNKNOWN, IN_DOUBT = NoBase.UNKNOWN, NoBase.MAYBE_UNSEEN

# The history, the version copied, the changes to its stamp, the edits, more facts, and the base.
TABLE = {
    "an honest stamp": (APART, 1, {}, DONE, {}, 1),
    "an honest stamp on an undo": (APART, 2, {}, {"assignee": None, **DONE}, {}, 2),
    "an honest stamp on an old copy": (APART, 1, {}, {}, {}, 1),
    "the time in another spelling": (
        APART, 2, {"updated_at": "2026-04-13 02:00:01+02:00"}, {"assignee": None}, {}, 2,
    ),
    "version dropped": (APART, 1, {"version": None}, DONE, {}, 1),
    "version counted up": (APART, 1, {"version": 2}, DONE, {}, 1),
    "version counted up on a second claim": (APART, 1, {"version": 2}, {"assignee": "b"}, {}, 1),
    "version counted up with no edit": (APART, 1, {"version": 2}, {}, {}, 1),
    "version counted past the current one": (APART, 3, {"version": 4}, DONE, {}, 3),
    "version set back": (APART, 3, {"version": 1}, DONE, {}, 3),
    "version not a number": (APART, 2, {"version": "soon"}, DONE, {}, 2),
    "both counted up": (APART, 1, {"version": 2, "updated_at": LATER}, DONE, {"served": [1]}, 1),
    "both counted up, to a version that somebody read": (
        APART, 1, {"version": 2, "updated_at": LATER}, DONE, {}, IN_DOUBT,
    ),
    "both counted up twice": (
        APART, 1, {"version": 3, "updated_at": LATER}, DONE, {"served": [1]}, 1,
    ),
    "both counted up on a second claim": (
        APART, 1, {"version": 2, "updated_at": LATER}, {"assignee": "b"}, {}, 1,
    ),
    "both counted up on an undo": (
        APART[:2], 2, {"version": 3, "updated_at": LATER}, {"assignee": None}, {}, 2,
    ),
    "only the time counted up": (APART, 3, {"updated_at": LATER}, DONE, {}, 3),
    "only the time counted up on an undo": (
        APART, 2, {"updated_at": LATER}, {"assignee": None}, {}, IN_DOUBT,
    ),
    "only the time counted up by the version's reader": (
        APART, 2, {"updated_at": LATER}, {"assignee": "b"}, {"read": [2]}, 2,
    ),
    "a made-up time before the creation": (
        APART, 3, {"version": None, "updated_at": "2024-01-01"}, DONE, {}, 3,
    ),
    "an earlier version less its version line": (APART, 1, {"version": None}, {}, {}, 3),
    "no stamp": (APART, 1, NO_STAMP, DONE, {}, 1),
    "no stamp on the current version": (APART, 3, NO_STAMP, DONE, {}, 3),
    "no stamp and a tie": (APART[:2], 1, NO_STAMP, {"assignee": "b"}, {}, 2),
    "no stamp and a new body": (APART, 3, NO_STAMP, {"body": "new"}, {}, 3),
    "no stamp on an earlier version": (APART, 1, NO_STAMP, {}, {}, IN_DOUBT),
    "one second, honest": (AT_ONCE, 2, {}, DONE, {}, 2),
    "one second, honest, the same field": (AT_ONCE, 2, {}, {"assignee": "b"}, {}, 2),
    "one second, honest, an undo": (AT_ONCE, 2, {}, {"assignee": None}, {}, 2),
    "one second, an undo and an edit by its reader": (
        AT_ONCE, 2, {}, {"assignee": None, **DONE}, {"read": [2]}, 2,
    ),
    "one second, counted up": (AT_ONCE, 1, {"version": 2}, DONE, {}, IN_DOUBT),
    "one second, counted up to what nobody read": (
        AT_ONCE, 1, {"version": 2}, {"assignee": "b"}, {"served": [1]}, 1,
    ),
    "one second, counted up by the earlier one's reader": (
        AT_ONCE, 1, {"version": 2}, {"assignee": "b"}, {"read": [1]}, 1,
    ),
    "one second, copied somewhere else": (AT_ONCE, 2, {}, {"assignee": "b"}, {"served": []}, 2),
    "one second, version dropped": (AT_ONCE, 1, {"version": None}, {"assignee": "b"}, {}, 1),
    "a change that was put back since": (
        history(CLAIM, {"assignee": None}), 1, {}, CLAIM | DONE, {}, NoBase.UNDONE_SINCE,
    ),
    "not the change that was put back": (history(CLAIM, {"assignee": None}), 1, {}, DONE, {}, 1),
    "a second claim with the same status, counted up": (
        CLAIMED, 1, {"version": 2, "updated_at": LATER}, START | {"assignee": "b"}, {}, IN_DOUBT,
    ),
    "a second claim with the same status and no version": (
        CLAIMED, 1, {"version": None, "updated_at": LATER}, START | {"assignee": "b"}, {}, IN_DOUBT,
    ),
    "a claim given up with a note, counted up": (
        CLAIMED, 2, {"version": 3, "updated_at": LATER}, GIVE_UP, {}, 2,
    ),
    "a claim given up with a note and no time": (
        CLAIMED, 2, {"updated_at": None}, GIVE_UP, {}, IN_DOUBT,
    ),
    "a claim given up by its reader": (CLAIMED, 2, {"updated_at": None}, GIVE_UP, {"read": [2]}, 2),
    "the present time is that of the next version": (
        APART, 1, {"updated_at": APART[1].updated_at}, DONE, {"served": [1]}, 1,
    ),
    "the present time is that of a version that somebody read": (
        APART, 1, {"updated_at": APART[1].updated_at}, DONE, {}, IN_DOUBT,
    ),
    "the present time and the next number make the next stamp": (
        CLAIMED, 1, {"version": 2, "updated_at": CLAIMED[1].updated_at},
        START | {"assignee": "b"}, {"served": [1]}, 1,
    ),
    "a void version": (APART, 1, {}, DONE, {"void": [1]}, UNKNOWN),
}  # fmt: skip


@pytest.mark.parametrize(
    ("versions", "copied", "stamp", "edits", "facts", "expected"), TABLE.values(), ids=TABLE
)
def test_the_base_of_a_text(versions, copied, stamp, edits, facts, expected):
    base = choose_base(written_from(versions[copied - 1], stamp, **edits), known(versions, **facts))
    assert base == (expected if isinstance(expected, NoBase) else versions[expected - 1])


@pytest.mark.parametrize("stamp", [{}, {"version": None}, {"version": 9}])
def test_a_copy_of_a_version_that_is_not_known_has_no_base(stamp):
    assert choose_base(written_from(APART[0], stamp, **DONE), known(APART[2:])) is UNKNOWN


def test_a_copy_of_an_unknown_version_is_not_taken_for_a_later_one_of_its_second():
    assert choose_base(written_from(AT_ONCE[0], **DONE), known(AT_ONCE[1:])) is UNKNOWN


def test_a_writer_with_one_copy_starts_from_its_last_save():
    saved = replace(FIRST, **CLAIM)
    base = choose_base(written_from(APART[0]), known(APART, saved={1: saved}))
    assert base == with_content(APART[0], saved)
    facts = known(APART, saved={1: saved}, one_copy=False)
    assert choose_base(written_from(APART[0]), facts) == APART[0]


@pytest.mark.parametrize(
    ("versions", "stamp"),
    [(AT_ONCE, {"version": None}), (APART[:2], {"created_at": None, "updated_at": None})],
)
def test_a_text_that_may_be_another_copy_does_not_start_from_the_last_save(versions, stamp):
    facts = known(versions, saved={2: replace(FIRST, title="saved")})
    assert choose_base(written_from(versions[1], stamp, **DONE), facts) == versions[1]


def test_content_tells_a_replaced_store_from_the_new_one_with_the_same_stamp():
    old, new = APART[0], replace(APART[0], content=replace(FIRST, title="another"))
    versions = [KnownVersion(old, is_void=True), KnownVersion(new, writer_read_it=True)]
    assert choose_base(written_from(old, **DONE), versions) is UNKNOWN
    assert choose_base(written_from(new, **DONE), versions) == new


RUNS = history({"status": "done", "body": "run 1"}, CLAIM)
RUN = replace(FIRST, status="done", body="run 1")


@pytest.mark.parametrize("edits", [{"body": "run 2"}, {}, {"status": "done", "body": "run 1"}])
def test_a_script_that_writes_afresh_follows_on_from_its_last_text(edits):
    base = choose_base(written_from(RUNS[0], NO_STAMP, **edits), known(RUNS, served=[]), RUN)
    assert base.content == RUN


def test_a_text_with_no_stamp_is_taken_for_a_copy_if_somebody_has_one():
    text = written_from(RUNS[0], NO_STAMP, body="mine")
    assert choose_base(text, known(RUNS, served=[1]), RUN) == RUNS[0]
