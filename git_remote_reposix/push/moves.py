"""Finding files that were renamed or moved, which would otherwise delete and create.

Git's own guess, by similarity, takes any two short issues for one.
"""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence

from git_remote_reposix.git.repository import Difference
from git_remote_reposix.paths import folder_of, is_sent
from reposix.errors import InvalidFile
from reposix.issue import Comment, Issue
from reposix.markdown import parse_comment, parse_issue, peek

_Mark = tuple[str, object, object]


def find_moves(
    differences: Sequence[Difference],
    bases: Mapping[str, Issue | Comment],
    blob: Callable[[str], bytes],
) -> dict[str, str]:
    """Old paths and their new ones. `bases` has what stood behind each changed or removed file."""
    marks: dict[_Mark, str] = {}
    for path, old, new in differences:
        if old and not new and (base := bases.get(path)):
            marks["blob", old.oid, None] = path
            if isinstance(base, Issue):
                marks["id", base.id, None] = marks["title", base.content.title, None] = path
            else:
                marks["comment", base.id, base.body] = path
    moves = _swaps(differences, bases, blob)
    for path, old, new in differences if marks else ():
        if new and new.is_file and not (old and old.oid == new.oid):
            had = set(_marks(path, old.oid, blob(old.oid))) if old and old.is_file else set()
            for mark in _marks(path, new.oid, blob(new.oid)):
                # Taking over the title of a duplicate that is being deleted is an edit.
                if mark in marks and mark not in had and not (old and mark[0] == "title"):
                    moves.setdefault(marks[mark], path)
    return moves


def _marks(path: str, oid: str, data: bytes) -> Iterator[_Mark]:
    yield "blob", oid, None
    if is_sent(path) and folder_of(path):
        with contextlib.suppress(InvalidFile):
            comment = parse_comment(data, path)
            yield "comment", comment.id, comment.body
    else:
        yield "id", peek(data).id, None
        with contextlib.suppress(InvalidFile):
            yield "title", parse_issue(data, path, statuses=None).content.title, None


def _swaps(
    differences: Sequence[Difference],
    bases: Mapping[str, Issue | Comment],
    blob: Callable[[str], bytes],
) -> dict[str, str]:
    """Files that took the place of others, which are still there but hold something else."""
    replaced = {
        old.oid: path
        for path, old, new in differences
        if old and new and old.oid != new.oid and path in bases
    }
    return {
        replaced[new.oid]: path
        for path, _, new in differences
        if new and new.oid in replaced and peek(blob(new.oid)).id == bases[replaced[new.oid]].id
    }
