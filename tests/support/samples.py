"""Issues to test with: one plain, and a strategy for any that a tracker could hold."""

from hypothesis import strategies as st
from msgspec.structs import replace

from reposix.issue import (
    EDITABLE_FIELDS,
    MAX_ID,
    RESERVED_NAMES,
    SERVER_FIELDS,
    STATUSES,
    Content,
    Issue,
)

TIME = "2026-04-13T00:00:00Z"
ISSUE = Issue(
    id=1,
    version=1,
    created_at=TIME,
    updated_at=TIME,
    content=Content(
        title="database connection drops under load",
        labels=("bug", "p1"),
        body="The body, in markdown.",
    ),
)


def issue_with(**fields):
    return replace(ISSUE, content=replace(ISSUE.content, **fields))


TRAPS = [
    *"-?:,[]{}#&*!|>'\"%@`\\~= \t\n\r\x00\x1b\x7f\x85\xa0\u2028\ufeffé数😀a1.",
    *["---", "\n---\n", ": ", " #", "- ", "\r\n", "<<", "!!str", "*a", "&a ", "```", "<<<<<<< x"],
    *["no", "On", "null", "true", "1.10", "010", "0x1f", "1e3", "1:30", ".inf", "2026-04-13"],
    *["version: 9", "Status", "staus", "2026-13-45"],
]
texts = st.lists(st.sampled_from(TRAPS), max_size=5).map("".join) | st.text(max_size=12)
ids = st.integers(1, MAX_ID)
scalars = texts | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False)
values = scalars | st.recursive(
    scalars | st.none(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=3),
    max_leaves=5,
).filter(lambda value: value is not None)
names = texts.filter(lambda name: name not in EDITABLE_FIELDS + SERVER_FIELDS + RESERVED_NAMES)
contents = st.builds(
    Content,
    title=texts,
    status=st.sampled_from(STATUSES),
    assignee=st.none() | texts.filter(bool),
    labels=st.lists(texts, max_size=4, unique=True).map(tuple),
    parent=st.none() | ids,
    blocked_by=st.lists(ids, max_size=3, unique=True).map(tuple),
    custom=st.dictionaries(names, values, max_size=3),
    body=texts,
)
issues = st.builds(
    Issue,
    id=ids,
    version=st.integers(1, 2**53),
    created_at=st.just(TIME),
    updated_at=st.just(TIME),
    content=contents,
    key=st.none() | st.just("DEMO-1"),
    url=st.none() | st.just("https://tracker.example/browse/DEMO-1"),
)
