"""Seeded issues with bodies of about 1 KB, a few of them much longer."""

import itertools
import random
from collections.abc import Iterator
from typing import Any

_SYLLABLES = [c + v for c in "bdfgklmnprstv" for v in "aeiou"]
_WORDS = [
    "".join(random.Random(n).choices(_SYLLABLES, k=1 + min(n.bit_length() // 4, 3)))
    for n in range(20_000)
]
# As in real text, the nth commonest word is n times rarer than the first.
_WEIGHTS = list(itertools.accumulate(1 / rank for rank in range(1, len(_WORDS) + 1)))
_LABELS = ("bug", "feature", "docs", "p1", "p2", "backend", "frontend", "needs review")
_STATUSES = ("open", "open", "in_progress", "in_review", "done", "done", "wont_fix")
_TOPICS = 100
_DATE = "2026-04-13T00:00:00Z"


def topic(number: int) -> str:
    """A word that stands in one issue of a hundred, and that is no near spelling of another."""
    return "z" + "".join(random.Random(number % _TOPICS).choices(_SYLLABLES, k=5))


def issues(count: int) -> Iterator[dict[str, Any]]:
    """In the form that `reposix import` reads. A smaller project is the start of a larger one."""
    chance = random.Random(1)

    def words(how_many: int) -> str:
        return " ".join(chance.choices(_WORDS, cum_weights=_WEIGHTS, k=how_many))

    for number in range(1, count + 1):
        length = chance.randint(40, 120) if chance.random() < 0.01 else chance.randint(2, 5)
        paragraphs = [
            f"{words(20).capitalize()}.\n{words(22).capitalize()}." for _ in range(length)
        ]
        paragraphs.append(f"## Steps\n\n- Open `{words(1)}`\n- See {topic(number)} fail")
        fields = {
            "id": number,
            "title": words(chance.randint(4, 10)),
            "status": chance.choice(_STATUSES),
            "assignee": chance.choice((None, f"agent-{chance.randrange(20)}")),
            "labels": chance.sample(_LABELS, chance.randrange(4)),
            "created_at": _DATE,
            "updated_at": _DATE,
        }
        yield {"frontmatter": fields, "body": "\n\n".join(paragraphs)}
