"""Checking what the server holds against what it acknowledged."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any

TOKEN = re.compile(r"w-[a-z]+-\d+-\d+-x")


def faults(
    acknowledged: Collection[str],
    issues: Iterable[dict[str, Any]],
    audit: Iterable[dict[str, Any]],
    log: Sequence[dict[str, Any]],
) -> list[str]:
    """A write with no acknowledgement may be there or not, but like any other never twice."""
    present = Counter(
        token
        for issue in issues
        for token in TOKEN.findall(f"{issue['frontmatter']['title']}\n{issue['body']}")
    )
    audited = {
        token
        for row in audit
        if row["method"] != "GET" and row["status"] in (200, 201)
        for token in TOKEN.findall(row["request_body"] or "")
    }
    logged = {token for entry in log for token in TOKEN.findall(str(entry["issue"]))}
    found = [
        f"{token} was acknowledged and is lost" for token in acknowledged if not present[token]
    ]
    found += [f"{token} is there {times} times" for token, times in present.items() if times > 1]
    found += [f"{token} has no audit row" for token in present.keys() - audited]
    found += [f"{token} is not in the change log" for token in present.keys() - logged]
    if [entry["seq"] for entry in log] != list(range(1, len(log) + 1)):
        found.append("the change log has a gap")
    return found
