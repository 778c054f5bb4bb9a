"""Reading a comment file."""

import re

from msgspec import Struct

from reposix.errors import InvalidFile
from reposix.issue import PUBLIC, SERVER_FIELDS, VISIBILITY, Comment, Content, comment_content
from reposix.markdown.document import (
    Document,
    checked_body,
    load_text,
    split,
    split_rendered,
    stamp_of,
    stamped_text,
)
from reposix.markdown.value_errors import BadValue
from reposix.markdown.values import read_word
from reposix.terminal import printable

_FIELDS = (*SERVER_FIELDS, "author", VISIBILITY)
_OPENS_WITH_FIELD = re.compile(rf"\s*-{{3,}}\s*+({'|'.join(_FIELDS)})[ \t]*:", re.IGNORECASE)
# A wish for privacy must never be taken for text: not below an unknown field, nor with no fences.
_ASKS_FOR_PRIVACY = re.compile(
    rf"\s*+(?:-{{3,}}[ \t]*\n(?:(?!-{{3}}).*\n)*?)?{VISIBILITY}[ \t]*:[ \t\"']*+"
    r"(?:internal|private|restricted|role|group)\b",
    re.IGNORECASE,
)


class CommentFile(Struct, frozen=True):
    """What a saved comment file says. See `Stamp` for `id` and `version`."""

    id: int | None
    version: int | None
    body: str
    visibility: str | None = None

    @property
    def content(self) -> Content:
        return comment_content(self.body, self.visibility)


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
        visibility=stamped_text(document, VISIBILITY),
    )


def parse_comment(data: bytes, name: str, *, base: Comment | None = None) -> CommentFile:
    """Read a file that a person saved, or raise `InvalidFile`. It needs no frontmatter."""
    base_body = base.body if base else ""
    text = load_text(data, name, base_body)
    # A comment may well open with a rule or with pasted YAML; that is text, not our frontmatter.
    has_fields = _OPENS_WITH_FIELD.match(text)
    if not has_fields and _ASKS_FOR_PRIVACY.match(text) and not _ASKS_FOR_PRIVACY.match(base_body):
        cause = (
            f'"{VISIBILITY}" would be sent as text; put that line alone between two lines `---` at '
            "the top, or to quote it, put it in a code fence"
        )
        raise InvalidFile(name, 1, cause)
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
    return CommentFile(stamp.id, stamp.version, body, _visibility(document, name, base))


def _visibility(document: Document, name: str, base: Comment | None) -> str | None:
    """Who the file says may read the comment. Only a line that says so changes that."""
    before = base.visibility if base else None
    fields = [field for field in document.fields or () if field.key.lower() == VISIBILITY]
    if len(fields) > 1:
        raise InvalidFile(name, fields[1].line, f'"{VISIBILITY}" is given twice; keep one')
    try:
        typed = read_word(fields[0].raw) if fields else None
    except BadValue as error:
        raise InvalidFile(name, fields[0].line, str(error)) from error
    if typed is None or typed == before:
        return before
    kind, colon, whose = typed.partition(":")
    visibility = f"{kind.strip().lower()}{colon}{whose.strip()}"
    return None if base and before is None and visibility == PUBLIC else visibility
