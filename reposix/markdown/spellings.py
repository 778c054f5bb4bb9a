"""Telling an edit from what a tool does to a file just by loading it and writing it again."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from reposix.issue import with_lf_endings

# The dates and times of YAML 1.1, which take in those of RFC 3339.
_TIME = re.compile(
    r"(\d{4}-\d\d-\d\d)"
    r"(?:(?:[Tt]| +)(\d\d:\d\d(?::\d\d(?:\.\d+)?)?) *(?:[Zz]|UTC|([+-]\d\d(?::?\d\d)?))?)?",
    re.ASCII,
)


def instant(text: str) -> datetime | None:
    """The moment that `text` names, if any. A date is its midnight, and the default zone is UTC."""
    if found := _TIME.fullmatch(text):
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(f"{found[1]}T{found[2] or '00:00'}{found[3] or 'Z'}")
            return moment.astimezone(UTC)
    return None


def value_as_before(saved: Any, before: Any) -> Any:
    """A custom value, in which each part that was only spelled anew has its earlier spelling."""
    if isinstance(saved, dict) and isinstance(before, dict):
        return {name: value_as_before(item, before.get(name)) for name, item in saved.items()}
    if isinstance(saved, list) and isinstance(before, list):
        return [*map(value_as_before, saved, before), *saved[len(before) :]]
    return before if _is_respelled(saved, before) else saved


def _is_respelled(saved: Any, before: Any) -> bool:
    # JavaScript rounds a large integer, and writes a float such as `1.e+21` in its own way.
    if isinstance(before, int | float):
        is_rounded = abs(before) > 2**53 and str(saved).endswith("0")
        has_exponent = re.search(r"e[+-]", str(saved)) is not None
        with suppress(ValueError, TypeError, OverflowError):
            return (is_rounded or has_exponent) and float(saved) == float(before)
    earlier = instant(before) if isinstance(before, str) and isinstance(saved, str) else None
    if earlier is None:
        return False
    # JavaScript keeps only milliseconds.
    shortened = earlier - timedelta(microseconds=earlier.microsecond % 1000)
    return instant(saved) in (earlier, shortened)


def body_as_before(saved: str, before: str) -> str:
    """`before`, if `saved` has only gained or lost blank lines at its start or end."""
    before = with_lf_endings(before)
    return before if saved == before or _inner_lines(saved) == _inner_lines(before) else saved


def _inner_lines(body: str) -> list[str]:
    lines = body.split("\n")
    filled = [number for number, line in enumerate(lines) if line.strip()]
    return lines[filled[0] : filled[-1] + 1] if filled else []
