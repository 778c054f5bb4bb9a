"""A saved file cut into its frontmatter's fields and its body."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache

from msgspec import Struct

from reposix.encoding import decode
from reposix.errors import InvalidFile
from reposix.issue import EDITABLE_FIELDS, MAX_BYTES, SERVER_FIELDS, Item, with_lf_endings
from reposix.markdown.spellings import body_as_before, instant
from reposix.markdown.values import QUOTED, read_number, read_text, read_word
from reposix.terminal import printable

_FIELDS = EDITABLE_FIELDS + SERVER_FIELDS
_FENCE = re.compile(r"^-{3,}[^\S\n]*(?:\n|\Z)", re.MULTILINE)
_KEY = re.compile(rf"""(?:({QUOTED})[ \t]*|([^\s:"'\[{{&*!|><-][^:]*)):""")
_INDENTED_FIELD = re.compile(rf"\s+({'|'.join(_FIELDS)}):", re.IGNORECASE)
_MARKER = re.compile(r"(<{7}|>{7}|\|{7})( |\Z)")
_CODE_FENCE = re.compile(r"\s*(`{3,}+(?=[^`]*\Z)|~{3,})(.*)")
_SUBHEADING = re.compile(r"#{2,6} ")
# What a formatter that knows no frontmatter makes of it: a rule, then a paragraph or a heading.
_FIELDS_AS_TEXT = re.compile(
    r"[\s#*_\\-]*+id: \d+\s(?:(?!\n\n).){0,4000}?created\\?[_*]at: ", re.DOTALL
)
_LOST_FENCE = "the body's lines stand among the fields; put a line `---` back after the last field"
_UNRESOLVED = "a conflict marker is left here; keep the text you want and remove the markers"


class FieldText(Struct, frozen=True):
    """One `name: value` of the frontmatter, before its value is read."""

    key: str
    raw: str  # All that follows the colon, further lines included.
    line: int
    quoted: bool = False  # The name stood in quotes.


class Document(Struct, frozen=True):
    """A file cut into its fields and its body."""

    fields: tuple[FieldText, ...] | None  # None if the file has no frontmatter.
    body: str
    body_line: int  # The number of the body's first line in the file.
    head: tuple[str, ...] = ()  # The lines between the two fences.


class Stamp(Struct, frozen=True):
    """The tracker's own fields as a saved file has them, which tell what it was written from.

    A version that is not a number is 0, and a time that cannot be read counts as missing.
    """

    id: int | None = None
    version: int | None = None
    created_at: datetime | None = None
    updated_at: datetime | None = None


def load_text(data: bytes, name: str, base_body: str = "") -> str:
    """The file as text with LF line ends. A body that is already over the limit may stay so."""
    if len(data) > MAX_BYTES + len(base_body.encode()):
        raise _too_large(name)
    text = decode(data, name, allow_nul="\0" in base_body)
    if not text.strip():
        raise InvalidFile(name, 1, "the file is empty; write its text, or remove it to delete it")
    return _normalize_line_ends(text)


def _normalize_line_ends(text: str) -> str:
    return with_lf_endings(text if "\n" in text else text.replace("\r", "\n"))


def _too_large(name: str) -> InvalidFile:
    return InvalidFile(name, 1, "the file is over the limit of 1 MiB; shorten it")


def split(text: str, name: str) -> Document:
    """Cut a text at its fences. `name` is the file's, for errors."""
    start = len(text) - len(text.lstrip())
    first_line = text.count("\n", 0, start) + 1
    opening = _FENCE.match(text[start:])
    if opening is None:
        return Document(None, text.removesuffix("\n"), 1)
    start += opening.end()
    closing = _FENCE.search(text, start)
    if closing is None:
        cause = "the frontmatter has no closing fence; add a line `---` after the last field"
        raise InvalidFile(name, first_line, cause)
    lines = tuple(text[start : closing.start()].split("\n")[:-1])
    fields = _read_head(lines, first_line + 1, name)
    body = text[closing.end() :].removesuffix("\n")
    return Document(fields, body, first_line + len(lines) + 2, lines)


@lru_cache(maxsize=1)  # A save is cut twice in a row: for its stamp, and then for its content.
def _read_head(lines: tuple[str, ...], first_line: int, name: str) -> tuple[FieldText, ...]:
    return tuple(_fields(lines, first_line, name))


def _fields(lines: tuple[str, ...], first_line: int, name: str) -> Iterator[FieldText]:
    margin = min((len(line) - len(line.lstrip()) for line in lines if line.strip()), default=0)
    groups: list[tuple[int, re.Match[str], list[str]]] = []
    for number, whole_line in enumerate(lines, first_line):
        line = whole_line[margin:]
        if _MARKER.match(line) or line == "=======":
            raise InvalidFile(name, number, _UNRESOLVED)
        if line.startswith("#") or not (groups or line.strip()):
            continue
        if key := _KEY.match(line):
            if key[2] and not key[2].strip().isprintable():
                cause = f'the name "{printable(key[2], 60)}" holds a hidden character; retype it'
                raise InvalidFile(name, number, cause)
            groups.append((number, key, [line[key.end() :]]))
        elif _INDENTED_FIELD.match(line) and not (groups and _may_nest(groups[-1][1])):
            # Read as more of the field above, it would change that field and not the one meant.
            raise InvalidFile(name, number, "this field is indented; start it at the margin")
        elif groups and (not line or line[0].isspace() or line[0] in "-]}"):
            groups[-1][2].append(line)
        else:
            cause = "expected `name: value`; if the body starts here, put a line `---` before it"
            raise InvalidFile(name, number, cause)
    for number, key, parts in groups:
        text = read_text(key[1]) if key[1] else key[2].strip()
        yield FieldText(text, "\n".join(parts).rstrip(), number, quoted=bool(key[1]))


def _may_nest(key: re.Match[str]) -> bool:
    """Whether indented lines below this field can belong to its value."""
    start = key.string[key.end() :].strip()[:1]
    if (key[2] or "").strip().lower() in _FIELDS:
        return start in ("|", ">")
    return start in ("", "|", ">", "[", "{")


def stamp_of(document: Document) -> Stamp:
    raw = {field.key.lower(): field.raw for field in document.fields or ()}
    raw |= {field.key: field.raw for field in document.fields or ()}
    version = raw.get("version", "").strip()
    return Stamp(
        id=read_number(raw.get("id", "")),
        version=None if version in ("", "~", "null") else read_number(version) or 0,
        created_at=instant(raw.get("created_at", "").strip(" \t\"'")),
        updated_at=instant(raw.get("updated_at", "").strip(" \t\"'")),
    )


def stamp_for(item: Item) -> Stamp:
    """The stamp of the file that we render for an issue or comment."""
    return Stamp(item.id, item.version, instant(item.created_at), instant(item.updated_at))


def read_stamp(data: bytes, name: str = "") -> Stamp:
    """The stamp alone, to find a file's base before parsing it. Empty if it cannot be read."""
    try:
        return stamp_of(split(_normalize_line_ends(decode(data, "", allow_nul=True)), name))
    except InvalidFile:
        return Stamp()


def split_rendered(data: bytes, name: str) -> tuple[Document, int, int]:
    """A file that we rendered, with its id and version."""
    document = split(data.decode(errors="replace"), name)
    stamp = stamp_of(document)
    if stamp.id is None or stamp.version is None:
        raise InvalidFile(name, 1, "this is not a file that the tracker wrote")
    return document, stamp.id, stamp.version


def stamped_text(document: Document, key: str) -> str | None:
    """One of the server's text fields, from a file that we rendered."""
    return next((read_word(e.raw) for e in document.fields or () if e.key == key), None)


def checked_body(document: Document, base_body: str, size: int, name: str) -> str:
    """The body that a saved file of `size` bytes asks for.

    A changed body is refused if it is too large, has gained conflict markers, or has got mixed up
    with the frontmatter.
    """
    base_body = with_lf_endings(base_body)
    body = body_as_before(document.body, base_body)
    if base_body and body == base_body:
        return body
    if size > MAX_BYTES:
        raise _too_large(name)
    _check_fences(document, base_body, name)
    had = Counter(line for _, line in _markers(base_body))
    for offset, line in _markers(document.body):
        had[line] -= 1
        if had[line] < 0:
            raise InvalidFile(name, document.body_line + offset, _UNRESOLVED)
    return body


def _check_fences(document: Document, base_body: str, name: str) -> None:
    if _FIELDS_AS_TEXT.match(document.body) and not _FIELDS_AS_TEXT.match(base_body):
        cause = (
            "the frontmatter has become part of the text, as after a formatter; put the `---` "
            "block back at the top, or to quote it, put it in a code fence"
        )
        raise InvalidFile(name, document.body_line, cause)
    # With its closing fence gone, the frontmatter runs on to the first rule in the body.
    above_rule, *below = _FENCE.split(base_body)
    has_lost_rule = len(_FENCE.findall(document.body)) < len(below)
    moved = set(filter(str.strip, above_rule.split("\n"))) if has_lost_rule else set()
    moved -= set(document.body.split("\n"))
    for number, line in enumerate(document.head, document.body_line - len(document.head) - 1):
        if line in moved or _SUBHEADING.match(line):
            raise InvalidFile(name, number, _LOST_FENCE)


def _markers(body: str) -> Iterator[tuple[int, str]]:
    """The conflict markers outside code fences. `=======` is left out: it underlines headings."""
    open_fence = ""
    for offset, line in enumerate(body.split("\n")):
        if fence := _CODE_FENCE.match(line):
            if not open_fence:
                open_fence = fence[1]
            elif fence[1].startswith(open_fence) and not fence[2].strip():
                open_fence = ""
        elif _MARKER.match(line) and not open_fence:
            yield offset, line
