"""Deciding what a saved text starts from, and what it asks for. No I/O."""

import re
from collections import Counter
from collections.abc import Collection, Container, Sequence

from msgspec.structs import replace

from fusefs.replica.database import StoredVersion
from reposix.errors import InvalidFile
from reposix.issue import Comment, Content, Issue, Item, content_of, diff, shown, with_content
from reposix.markdown import parse_comment, parse_issue, render_item
from reposix.merge import Merge, Sides
from reposix.tracker import TrackerInfo

_DATES = re.compile(rb"^(?:created|updated)_at: [^\r\n]*", re.MULTILINE)


class Reader:
    """Reads one saved text against any base."""

    def __init__(self, data: bytes, name: str, info: TrackerInfo, fields: Container[str]) -> None:
        self.data = data
        self._name = name
        self._info = info
        self._fields = fields

    def new_issue(self) -> Content:
        return self._issue(None)

    def new_comment(self) -> Content:
        return Content("", body=parse_comment(self.data, self._name).body)

    def edit_of(self, base: Item, *, may_be_bare: bool = False) -> Content:
        """The file that made an issue `may_be_bare`: a heading and a body, with no frontmatter."""
        if isinstance(base, Comment):
            return Content("", body=parse_comment(self.data, self._name, base=base).body)
        return self._issue(base, may_be_bare=may_be_bare)

    def _issue(self, base: Issue | None, *, may_be_bare: bool = False) -> Content:
        info = self._info
        return parse_issue(
            self.data,
            self._name,
            base=base,
            statuses=info.statuses or None,
            new_status=next(iter(info.ready_statuses or info.statuses), "open"),
            custom_fields=self._fields,
            may_be_bare=may_be_bare,
        ).content


def choose_base(
    candidates: Sequence[StoredVersion], reader: Reader, seen: Collection[int]
) -> Item | None:
    """Which of the states that bore the text's version number it was made from.

    There are several after a store is replaced, and on a tracker whose versions do not always
    move. In doubt the oldest wins, since that leads to a conflict and not to an overwrite.
    """
    living = [past.state for past in candidates if not past.is_from_replaced_store]
    if len(candidates) <= 1:
        return next(iter(living), None)
    dates = set(_DATES.findall(reader.data)[:2])

    def distance(past: StoredVersion) -> tuple[int, bool, bool, int]:
        try:
            edits = len(diff(content_of(past.state), reader.edit_of(past.state)))
        except InvalidFile:
            edits = 0
        other_dates = len(dates - set(_DATES.findall(render_item(past.state))[:2]))
        return (
            other_dates,
            past.mtime not in seen,
            not edits and not past.is_from_replaced_store,
            edits,
        )

    best = min(candidates, key=distance).state
    return best if best in living else None


def edit_different_lines(base: Item, first: Content, second: Content) -> bool:
    """Whether both change the base, and neither adds or removes a line that the other does."""
    before = Counter(render_item(base).splitlines())

    def touched(content: Content) -> set[bytes]:
        after = Counter(render_item(with_content(base, content)).splitlines())
        return {line for line in (before - after) + (after - before) if line.strip()}

    ours, theirs = touched(first), touched(second)
    return bool(ours and theirs) and ours.isdisjoint(theirs)


def appended(base: Content, ours: Content, theirs: Content) -> Content | None:
    """`theirs` with what we added to the end of the body, so that appends never conflict."""
    before, now = shown(base.body), shown(theirs.body)
    if diff(base, ours).keys() != {"body"} or not ours.body.startswith(before):
        return None
    added = ours.body[len(before) :].removeprefix("\n" if before else "")
    return replace(theirs, body=f"{now}\n{added}" if now else added)


def without_base(ours: Content, theirs: Content) -> Merge:
    """With no base to judge by, every difference is a conflict."""
    sides, conflicts = Sides(), tuple(diff(theirs, ours))
    if "body" in conflicts:
        body = sides.around(f"{ours.body}\n", f"{shown(theirs.body)}\n").removesuffix("\n")
        ours = replace(ours, body=body)
    return Merge(ours, conflicts, theirs, sides)
