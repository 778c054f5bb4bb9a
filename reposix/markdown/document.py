"""A saved file cut into its frontmatter's fields and its body."""

import re
from collections import Counter
from collections.abc import Iterator

from msgspec import Struct

from reposix.encoding import decode
from reposix.errors import InvalidFile
from reposix.issue import EDITABLE_FIELDS, MAX_BYTES, SERVER_FIELDS, shown
from reposix.markdown.values import QUOTED, read_number, read_text, read_word
from reposix.terminal import printable

_FIELDS = EDITABLE_FIELDS + SERVER_FIELDS
_FENCE = re.compile(r"^-{3,}[^\S\n]*(?:\n|\Z)", re.MULTILINE)
_KEY = re.compile(rf"""(?:({QUOTED})[ \t]*|([^\s:"'\[{{&*!|><-][^:]*)):""")
_INDENTED_FIELD = re.compile(rf"\s+({'|'.join(_FIELDS)}):", re.IGNORECASE)
_MARKER = re.compile(r"(<{7}|>{7}|\|{7})( |\Z)")
_CODE_FENCE = re.compile(r"\s*(`{3,}+(?=[^`]*\Z)|~{3,})(.*)")
_UNRESOLVED = "a conflict marker is left here; keep the text you want and remove the markers"


class Entry(Struct, frozen=True):
    key: str
    raw: str  # All that follows the colon, further lines included.
    line: int
    quoted: bool = False


class Document(Struct, frozen=True):
    entries: tuple[Entry, ...] | None  # None if the file has no frontmatter.
    body: str
    body_line: int


class Stamp(Struct, frozen=True):
    """The `id:` and `version:` of a saved file. A version that is not a number is 0."""

    id: int | None = None
    version: int | None = None


def load_text(data: bytes, name: str, base_body: str = "") -> str:
    """The file as text with LF line ends. A body that is already over the limit may stay so."""
    if len(data) > MAX_BYTES + len(base_body.encode()):
        raise _too_large(name)
    text = decode(data, name, allow_nul="\0" in base_body)
    if not text.strip():
        raise InvalidFile(name, 1, "the file is empty; write its text, or remove it to delete it")
    return _with_lf(text)


def _with_lf(text: str) -> str:
    return shown(text if "\n" in text else text.replace("\r", "\n"))


def _too_large(name: str) -> InvalidFile:
    return InvalidFile(name, 1, "the file is over the limit of 1 MiB; shorten it")


def split(text: str, name: str) -> Document:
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
    lines = text[start : closing.start()].split("\n")[:-1]
    entries = tuple(_entries(lines, first_line + 1, name))
    return Document(entries, text[closing.end() :].removesuffix("\n"), first_line + len(lines) + 2)


def _entries(lines: list[str], first_line: int, name: str) -> Iterator[Entry]:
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
        yield Entry(text, "\n".join(parts).rstrip(), number, quoted=bool(key[1]))


def _may_nest(key: re.Match[str]) -> bool:
    start = key.string[key.end() :].strip()[:1]
    if (key[2] or "").strip().lower() in _FIELDS:
        return start in ("|", ">")
    return start in ("", "|", ">", "[", "{")


def stamp_of(document: Document) -> Stamp:
    raw = {entry.key.lower(): entry.raw for entry in document.entries or ()}
    raw |= {entry.key: entry.raw for entry in document.entries or ()}
    version = raw.get("version", "").strip()
    return Stamp(
        id=read_number(raw.get("id", "")),
        version=None if version in ("", "~", "null") else read_number(version) or 0,
    )


def peek(data: bytes) -> Stamp:
    """The stamp alone, to find a file's base before parsing it. Empty if it cannot be read."""
    try:
        return stamp_of(split(_with_lf(decode(data, "", allow_nul=True)), ""))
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
    return next((read_word(e.raw) for e in document.entries or () if e.key == key), None)


def check_body(document: Document, base_body: str, size: int, name: str) -> None:
    """Refuse a changed body that is too large or has gained conflict markers."""
    if base_body and document.body == shown(base_body):
        return
    if size > MAX_BYTES:
        raise _too_large(name)
    had = Counter(line for _, line in _markers(shown(base_body)))
    for offset, line in _markers(document.body):
        had[line] -= 1
        if had[line] < 0:
            raise InvalidFile(name, document.body_line + offset, _UNRESOLVED)


def _markers(body: str) -> Iterator[tuple[int, str]]:
    """Those outside code fences. `=======` does not count, since it also underlines a heading."""
    open_fence = ""
    for offset, line in enumerate(body.split("\n")):
        if fence := _CODE_FENCE.match(line):
            if not open_fence:
                open_fence = fence[1]
            elif fence[1].startswith(open_fence) and not fence[2].strip():
                open_fence = ""
        elif _MARKER.match(line) and not open_fence:
            yield offset, line
