"""What goes to a person's terminal: untrusted text made harmless, and progress."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager


def printable(text: str, limit: int | None = None) -> str:
    """`text` on one line, with control characters escaped and cut to about `limit` characters."""
    if limit is not None and len(text) > limit:
        text = text[:limit] + "..."
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def one_of(choices: Sequence[str]) -> str:
    """Join choices for a message, as in `a, b or c`."""
    *rest, last = [printable(choice) for choice in choices] or ["nothing"]
    return f"{', '.join(rest)} or {last}" if rest else last


def count(number: int, noun: str) -> str:
    """A number with its noun, as in `1 issue` or `2,000 issues`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@contextmanager
def progress(
    label: str, *, show: bool | None = None
) -> Iterator[Callable[[int, int | None], None]]:
    """Yield `report(done, total)`, which draws a bar on stderr, by default only on a terminal."""
    if not (sys.stderr.isatty() if show is None else show):
        yield lambda done, total: None
        return
    from tqdm import tqdm  # Slow to import, and most runs have no terminal.

    with tqdm(desc=label, unit=" issues", leave=False, file=sys.stderr) as bar:

        def report(done: int, total: int | None) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield report
