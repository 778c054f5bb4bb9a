"""All that a polled tracker remembers between reads. Callers store it as text."""

from collections.abc import Iterable

import msgspec
from msgspec import Struct

from reposix.errors import NewerFormat, StoreReplaced

_FORMAT = 1
# A write can show up in a listing some time after the moment that it is stamped with.
OVERLAP_SECONDS = 300

IdRanges = tuple[tuple[int, int], ...]  # A set of ids, as the first and last of each unbroken run.


class ListingProgress(Struct, frozen=True, omit_defaults=True):
    """A listing of every issue that is under way."""

    first: bool = False
    place: str = ""  # Where it goes on, in the service's own terms; empty at the start.
    seen: IdRanges = ()


class PollCursor(Struct, frozen=True, omit_defaults=True):
    """Times are in seconds, by the service's clock."""

    format: int
    newest: int = 0  # Every change up to here was read, but for those that showed up late.
    listed: int = 0  # When the last full listing began.
    size: int = 0  # How many issues it found.
    listing: ListingProgress | None = None
    marks: dict[str, str] = {}  # The service's own notes, such as ETags.

    @property
    def since(self) -> int:
        return max(0, self.newest - OVERLAP_SECONDS)

    def text(self) -> str:
        return msgspec.json.encode(self).decode()


class _CursorFormat(Struct):
    format: int


def read_cursor(text: str | None) -> PollCursor:
    if text is None:
        return PollCursor(_FORMAT, listing=ListingProgress(first=True))
    try:
        if (found := msgspec.json.decode(text, type=_CursorFormat).format) > _FORMAT:
            raise NewerFormat("the stored place in the tracker's history", found, _FORMAT)
        return msgspec.json.decode(text, type=PollCursor)
    except msgspec.DecodeError as error:
        raise StoreReplaced("the stored place in the tracker's history is unreadable") from error


def with_ids(ranges: IdRanges, ids: Iterable[int]) -> IdRanges:
    joined: list[tuple[int, int]] = []
    for first, last in sorted([*ranges, *((one, one) for one in ids)]):
        if joined and first <= joined[-1][1] + 1:
            joined[-1] = joined[-1][0], max(last, joined[-1][1])
        else:
            joined.append((first, last))
    return tuple(joined)


def ids_in(ranges: IdRanges) -> set[int]:
    return {one for first, last in ranges for one in range(first, last + 1)}
