"""Finding the files that a push renames or moves.

A push refuses a move, since it would delete one issue and create another. Git's own rename
detection is no help here: it goes by similarity, and any two short issues are similar.
"""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence

from git_remote_reposix.git.repository import Difference
from git_remote_reposix.paths import folder_of, is_tracker_path
from reposix.errors import InvalidFile
from reposix.issue import Comment, Issue
from reposix.markdown import parse_comment, parse_issue, read_stamp

# Something that identifies a file under any name: its kind ("blob", "id", "title" or "comment"),
# and one or two values.
_Signature = tuple[str, object, object]


def find_moves(
    differences: Sequence[Difference],
    bases: Mapping[str, Issue | Comment],
    blob: Callable[[str], bytes],
) -> dict[str, str]:
    """Return the new path for each old path that was moved.

    `bases` has the issue or comment behind each file that was changed or removed.
    """
    signatures: dict[_Signature, str] = {}
    for path, old, new in differences:
        if old and not new and (base := bases.get(path)):
            signatures["blob", old.oid, None] = path
            if isinstance(base, Issue):
                signatures["id", base.id, None] = signatures["title", base.content.title, None] = (
                    path
                )
            else:
                signatures["comment", base.id, base.body] = path
    moves = _find_swaps(differences, bases, blob)
    for path, old, new in differences if signatures else ():
        if new and new.is_file and not (old and old.oid == new.oid):
            had = set(_signatures(path, old.oid, blob(old.oid))) if old and old.is_file else set()
            for signature in _signatures(path, new.oid, blob(new.oid)):
                # An existing issue that takes the title of a deleted one is edited, not moved.
                if (
                    signature in signatures
                    and signature not in had
                    and not (old and signature[0] == "title")
                ):
                    moves.setdefault(signatures[signature], path)
    return moves


def _signatures(path: str, oid: str, data: bytes) -> Iterator[_Signature]:
    """Everything by which this file could be recognised as a removed file under a new name."""
    yield "blob", oid, None
    if is_tracker_path(path) and folder_of(path):
        with contextlib.suppress(InvalidFile):
            comment = parse_comment(data, path)
            yield "comment", comment.id, comment.body
    else:
        yield "id", read_stamp(data).id, None
        with contextlib.suppress(InvalidFile):
            yield "title", parse_issue(data, path, statuses=None).content.title, None


def _find_swaps(
    differences: Sequence[Difference],
    bases: Mapping[str, Issue | Comment],
    blob: Callable[[str], bytes],
) -> dict[str, str]:
    """Find moves whose old path still exists with other content, as when two files swap names."""
    replaced = {
        old.oid: path
        for path, old, new in differences
        if old and new and old.oid != new.oid and path in bases
    }
    return {
        replaced[new.oid]: path
        for path, _, new in differences
        if new
        and new.oid in replaced
        and read_stamp(blob(new.oid)).id == bases[replaced[new.oid]].id
    }
