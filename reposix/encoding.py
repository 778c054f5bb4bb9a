"""Bytes as people save them, turned into text."""

import codecs
import re

from reposix.errors import InvalidFile

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, name: str, *, allow_nul: bool = False) -> str:
    """UTF-8, or what a byte-order mark announces. Any other encoding is refused, not guessed."""
    encoding = next(
        (encoding for mark, encoding in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8"
    )
    try:
        text = data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        likely = _likely_encoding(data) if encoding == "utf-8" else f"{encoding.upper()} cut short"
        raise InvalidFile(name, line, f"not UTF-8, probably {likely}; save it as UTF-8") from error
    if "\0" in text and not allow_nul:
        line = text.count("\n", 0, text.index("\0")) + 1
        if not text.strip("\0 \t\r\n"):
            cause = "the file holds only NUL bytes, as after a crash; write its text again"
        elif _is_utf16_without_mark(data):
            cause = f"not UTF-8, probably {_likely_encoding(data)}; save it as UTF-8"
        else:
            cause = "a NUL byte stands in the text; remove it"
        raise InvalidFile(name, line, cause)
    return text


def _is_utf16_without_mark(data: bytes) -> bool:
    return re.match(rb"(?:[^\0]\0){3}|(?:\0[^\0]){3}", data) is not None


def _likely_encoding(data: bytes) -> str:
    if _is_utf16_without_mark(data):
        return "UTF-16 with no byte-order mark"
    # Western text has single accented letters among ASCII ones. Other scripts have whole words
    # of bytes above 127.
    if re.search(rb"[\x80-\xff]{4}", data):
        return "a code page such as Windows-1251, GBK or Shift-JIS"
    return "Windows-1252 (Latin-1)"
