"""Which of an issue's comments its remover has not seen. Deleting the issue would delete them."""

from collections.abc import Iterable

from reposix.issue import Comment, with_lf_endings


def unseen_comments(current: Iterable[Comment], seen_bodies: Iterable[str]) -> list[Comment]:
    """Those of `current` whose whole text is none of `seen_bodies`.

    Texts are compared and not ids, since an edit keeps the id and a new file has none.
    """
    seen = set(map(_comparable, seen_bodies))
    return [comment for comment in current if _comparable(comment.body) not in seen]


def _comparable(body: str) -> str:
    return with_lf_endings(body).strip()
