"""The text after a field's colon, read as the person who typed it meant it."""

import re
from collections.abc import Callable
from typing import Any

from reposix.issue import MAX_DEPTH, MAX_ID
from reposix.markdown.scalars import read_plain
from reposix.markdown.value_errors import BadValue, NotYaml, no_aliases, too_deep
from reposix.terminal import printable

QUOTED = r""""(?:[^"\\]|\\.)*+"|'(?:[^']|'')*+'"""

_WHOLLY_QUOTED = re.compile(QUOTED, re.DOTALL)
_BLOCK_HEADER = re.compile(r"[|>][-+\d]{0,2}[ \t]*(\n|\Z)")
# `*important* fix` and `!urgent` are ordinary titles; these forms are not.
_ALIAS_OR_TAG_IN_TEXT = re.compile(r"!!\w|!<|\*[\w-]+\Z")
_ALIAS_OR_TAG = re.compile(r"![\w!<]|[&*][\w-]+(\s|\Z)")
_QUOTED_OR_COMMENT = re.compile(rf"(?<![^\s\[,])({QUOTED})|(?<!\S)#(?!\S).*")
_ITEM = re.compile(rf"\s*+((?:{QUOTED})(?=\s*+(?:,|\Z))|[^,]*)\s*+(?:,|\Z)")
_DEEP_START = re.compile(rf"(?:[\[{{][^\[\]{{}}\"']*+){{{MAX_DEPTH + 1}}}")
_ID = re.compile(r"#?0*(\d{1,18})", re.ASCII)
_NOTHING = ("", "~", "null", "Null", "NULL")

# Gives the id of the issue that a file of this name stands for, or None if there is none.
IssueNamed = Callable[[str], int | None]


def _yaml(raw: str) -> Any:
    # PyYAML is slow to import, and most files have no value that needs it.
    from reposix.markdown.yaml_values import read_yaml

    return read_yaml(raw)


def _unwrapped(raw: str) -> str:
    return " ".join(line.strip() for line in raw.split("\n") if line.strip())


def _without_comments(raw: str) -> str:
    """Only a `#` that stands alone starts a comment: `#3` is an id and `c#` a label."""
    if "#" not in raw:
        return raw.strip()
    return _QUOTED_OR_COMMENT.sub(lambda found: found[1] or "", raw).strip()


def read_text(raw: str) -> str:
    """The rest of the line, unless it is wholly quoted or a YAML block."""
    text = raw.strip()
    try:
        if _WHOLLY_QUOTED.fullmatch(text):
            return str(_yaml(text.replace("\n", "\n ")))
        if _BLOCK_HEADER.match(text):
            return _unwrapped(_yaml(text))
    except NotYaml:
        pass  # Such as "C:\dir", which stands for what was typed.
    if _ALIAS_OR_TAG_IN_TEXT.match(text):
        raise no_aliases()
    return _unwrapped(text)


def _read_item(text: str) -> str:
    if _ALIAS_OR_TAG.match(text):
        raise no_aliases()
    if text.startswith(("[", "{")):
        raise BadValue("expected a flat list such as [a, b]; quote an item that has brackets")
    return read_text(text)


def read_word(raw: str) -> str | None:
    """One name, or nothing."""
    text = _without_comments(raw)
    if text in _NOTHING:
        return None
    if not text.startswith(("[", "- ")):
        return _read_item(text) or None
    items = read_list(text)
    if len(items) > 1:
        raise BadValue("expected one value, not a list; keep one")
    return items[0] if items else None


def read_list(raw: str) -> tuple[str, ...]:
    """`[a, b]`, `a, b`, `a` or a block list, each item as typed, without repeats."""
    text = _without_comments(raw)
    if text in (*_NOTHING, "[]", '""', "''"):
        return ()
    if re.match(r"-(\s|\Z)", text):
        items = re.split(r"(?:\A|\n)[ \t]*-(?=\s|\Z)", text)
    elif re.search(r"\n[ \t]*- ", text):
        raise BadValue("the list is half on one line and half in `- ` items; write it as [a, b]")
    elif text.startswith("[") and text.endswith("]"):
        items = _ITEM.findall(text[1:-1])
    elif text.startswith("[") or (text.endswith("]") and "[" not in text):
        raise BadValue("the list's brackets do not enclose it; write it as [a, b]")
    else:
        items = _ITEM.findall(text)
    return tuple(dict.fromkeys(_read_item(item.strip()) for item in items if item.strip()))


def read_links(raw: str, issue_named: IssueNamed | None = None) -> tuple[int, ...]:
    """The issues in `parent` or `blocked_by`, each given by its id or by its file's name."""
    ids: list[int] = []
    for item in read_list(raw):
        if issue_named and item.lower().endswith(".md"):
            ids.append(_read_file_name(item, issue_named))
        else:
            ids += map(_read_id, item.split())
    return tuple(dict.fromkeys(ids))


def _read_id(word: str) -> int:
    number = read_number(word)
    if number is None or not 0 < number <= MAX_ID:
        raise BadValue(f'"{printable(word, 60)}" is not an issue id; use a number such as 3')
    return number


def _read_file_name(name: str, issue_named: IssueNamed) -> int:
    number = issue_named(name.removeprefix("./"))
    if number is None:
        raise BadValue(
            f'no issue has the file name "{printable(name, 60)}"; write that file first, '
            "or use the issue's id"
        )
    return number


def read_number(raw: str) -> int | None:
    found = _ID.fullmatch(_without_comments(raw).strip("\"'"))
    return int(found[1]) if found else None


def read_custom(raw: str) -> Any:
    """A custom field: YAML where that loses nothing, and otherwise the text as typed."""
    text = raw.strip()
    first_line = raw.partition("\n")[0].strip()
    if _ALIAS_OR_TAG.match(text):
        raise no_aliases()
    if _DEEP_START.match(text):  # libyaml gives up on some of these before it reports an event.
        raise too_deep()
    if _WHOLLY_QUOTED.fullmatch(text):
        return read_text(text)
    is_flow = text[:1] + text[-1:] in ("[]", "{}")
    if first_line and not is_flow and not _BLOCK_HEADER.match(text):
        return read_plain(_unwrapped(text))
    try:
        return _yaml(text.replace("\n", "\n ") if is_flow else raw)
    except NotYaml as error:
        if "\n" not in text:
            return text
        raise BadValue("the value is not valid YAML; check its indentation, or quote it") from error
