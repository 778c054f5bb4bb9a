"""Histories of one issue, and texts as writers make them from its versions."""

import re

from msgspec.structs import replace

from reposix.issue import Content, Issue
from reposix.markdown import render_item
from reposix.saves import KnownVersion, SavedText

CREATED = "2026-04-13T00:00:00Z"
FIRST = Content("the title", body="one\n\ntwo\n\nthree")


def history(*changes, seconds_apart=1):
    """Version 1, then one more version for each change."""
    versions = [Issue(7, 1, CREATED, CREATED, FIRST)]
    for number, change in enumerate(changes, 2):
        time = f"2026-04-13T00:00:{(number - 1) * seconds_apart:02}Z"
        versions.append(Issue(7, number, CREATED, time, replace(versions[-1].content, **change)))
    return versions


def known(versions, *, served=None, read=(), void=(), saved=None, one_copy=True):
    """`served`, `read` and `void` are version numbers. `saved` has the writer's saves by number."""
    return [
        KnownVersion(
            item,
            is_void=item.version in void,
            was_served=served is None or item.version in served,
            writer_read_it=item.version in read,
            writer_has_one_copy=one_copy,
            writers_last_save=(saved or {}).get(item.version),
        )
        for item in versions
    ]


def written_from(version, stamp=None, **edits):
    """The file of `version` with `edits`. `stamp` has new values, or None for lines to drop."""
    text = render_item(replace(version, content=replace(version.content, **edits))).decode()
    for name, value in (stamp or {}).items():
        text = re.sub(rf"(?m)^{name}: .*\n", "" if value is None else f"{name}: {value}\n", text)
    return SavedText(text.encode(), "7.md")
