"""What the helper tells the user. All of it goes to stderr, since stdout belongs to git."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass

from reposix.terminal import printable


def warn(*lines: str) -> None:
    """Shown even under `-q`."""
    text = "".join(f"reposix: {printable(line)}\n" for line in lines)
    print(text, end="", file=sys.stderr, flush=True)


def some(names: Iterable[str], most: int = 10) -> str:
    """`a, b, c and 5 more`"""
    listed = list(names)
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


@dataclass
class Console:
    quiet: bool = False
    progress: bool = False

    def say(self, *lines: str) -> None:
        if not self.quiet:
            warn(*lines)
