"""What the helper tells the user. All of it goes to stderr, since stdout belongs to git."""

import sys
from collections.abc import Iterable

from msgspec import Struct

from reposix.terminal import printable


def warn(*lines: str) -> None:
    """Print lines that the user must see, even under `--quiet`."""
    text = "".join(f"reposix: {printable(line)}\n" for line in lines)
    print(text, end="", file=sys.stderr, flush=True)


def short_list(names: Iterable[str], limit: int = 10) -> str:
    """Join names for a message, and count those beyond `limit`: `a, b, c and 5 more`."""
    listed = list(names)
    rest = f" and {len(listed) - limit:,} more" if len(listed) > limit else ""
    return ", ".join(listed[:limit]) + rest


class Console(Struct):
    """Prints messages for the user according to git's `--quiet` and `--progress` options."""

    quiet: bool = False
    progress: bool = False

    def say(self, *lines: str) -> None:
        """Print lines that `--quiet` hides."""
        if not self.quiet:
            warn(*lines)
