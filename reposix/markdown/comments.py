"""Reading a comment file."""

import re

from msgspec import Struct

from reposix.errors import InvalidFile
from reposix.issue import SERVER_FIELDS, Comment
from reposix.markdown.document import (
    Document,
    checked_body,
    load_text,
    split,
    split_rendered,
    stamp_of,
    stamped_text,
)
from reposix.terminal import printable

_FIELDS = (*SERVER_FIELDS, "author")
_OPENS_WITH_FIELD = re.compile(rf"\s*-{{3,}}\s*+({'|'.join(_FIELDS)})[ \t]*:", re.IGNORECASE)


class CommentFile(Struct, frozen=True):
    """What a saved comment file says. See `Stamp` for `id` and `version`."""

    id: int | None
    version: int | None
    body: str


def read_comment(data: bytes, issue_id: int, name: str = "comment") -> Comment:
    """The comment that `render_comment` wrote, with LF line ends in its body."""
    document, comment_id, version = split_rendered(data, name)
    return Comment(
        issue_id=issue_id,
        id=comment_id,
        version=version,
        created_at=stamped_text(document, "created_at") or "",
        updated_at=stamped_text(document, "updated_at") or "",
        author=stamped_text(document, "author") or "",
        body=document.body,
    )


def parse_comment(data: bytes, name: str, *, base: Comment | None = None) -> CommentFile:
    """Read a file that a person saved, or raise `InvalidFile`. It needs no frontmatter."""
    base_body = base.body if base else ""
    text = load_text(data, name, base_body)
    # A comment may well open with a rule or with pasted YAML; that is text, not our frontmatter.
    has_fields = _OPENS_WITH_FIELD.match(text)
    document = split(text, name) if has_fields else Document(None, text.removesuffix("\n"), 1)
    for field in document.fields or ():
        if field.key.lower() not in _FIELDS:
            cause = f'a comment has no field "{printable(field.key, 60)}"; move it into the text'
            raise InvalidFile(name, field.line, cause)
    body = checked_body(document, base_body, len(data), name)
    if not body.strip() and (base is None or base_body.strip()):
        cause = "the comment has no text; write some, or remove the file to delete the comment"
        raise InvalidFile(name, document.body_line, cause)
    stamp = stamp_of(document)
    return CommentFile(stamp.id, stamp.version, body)
