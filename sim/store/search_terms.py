"""Prepares texts and queries alike, so that a plain word index finds what people expect."""

import re
import unicodedata

from msgspec import Struct

_MAX_PHRASES = 32
MAX_WORDS = 64

_ACCENTS = re.compile("[\u0300-\u036f\ufe0f]+")
# Normalizing sorts a run of combining marks in quadratic time, and holds the interpreter's lock
# meanwhile. Every mark, and whatever decomposes to marks alone, is in this class.
_LONG_RUN = re.compile(r"(?:[^\w\x00-\x7f]|[\uff9e\uff9f]){32}")
_LANGUAGES = re.compile(r"(?<=[A-Za-z])(?:\+\+|#(?!\w))")
# Thai, Lao, Chinese, Japanese and Korean: each character is a word, so any run can be found.
_UNSPACED = re.compile(
    "[\u0e00-\u0eff\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af\uf900-\ufaff\U00020000-\U0003ffff]+"
)
_EMOJI = re.compile("[\u2600-\u27bf\U0001f300-\U0001faff]")
_TERM = re.compile(r'"([^"]*)"|(\S+)')
_WORD = re.compile(r"[^\W_]+")


class Phrase(Struct, frozen=True):
    """Words that must stand together. With `prefix`, the last may be the start of a word."""

    words: tuple[str, ...]
    prefix: bool = False


def searchable(text: str) -> str:
    """`text` for an index that ignores ASCII case and splits at whatever is not a letter."""
    if not text.isascii():
        text = _LONG_RUN.sub(r"\g<0> ", text)
        bare = _ACCENTS.sub("", unicodedata.normalize("NFKD", text)).casefold()
        text = unicodedata.normalize("NFC", bare)
        text = _UNSPACED.sub(lambda run: f" {' '.join(run[0])} ", text)
        text = _EMOJI.sub(lambda emoji: f" emoji{ord(emoji[0])} ", text)
    if "++" in text or "#" in text:
        text = _LANGUAGES.sub(lambda sign: "sharp " if sign[0] == "#" else "plusplus ", text)
    return text


def words_of(text: str) -> list[str]:
    return _WORD.findall(text)


def phrases(query: str) -> list[Phrase]:
    """What an issue must hold to match. Any text is a query: nothing in it is an operator."""
    found = [
        Phrase(tuple(words[:MAX_WORDS]), prefix=bare.endswith("*"))
        for quoted, bare in _TERM.findall(query)
        if (words := words_of(searchable(quoted or bare)))
    ]
    return list(dict.fromkeys(found))[:_MAX_PHRASES]
