"""The JSON objects of a file, however they are wrapped, each with its line."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from reposix.errors import InvalidFile
from reposix.terminal import printable
from reposix.transfer.report import Report

FORMATS = (
    "expected CSV with a title column, or JSON from beads, `gh issue list --json`, "
    "GitHub's REST API or reposix"
)

_NEXT_STEP = "correct the file, or export it again"
_SEPARATORS = re.compile(r"[\s,\ufeff]*")
# Where reading can go on after a fault: a line on which an object starts near the margin.
_NEXT_OBJECT = re.compile(r"\n {0,2}(?=\{)")


class JsonObject(NamedTuple):
    """An object at the top level of a file or of its list."""

    line: int
    fields: dict[str, Any]


def json_objects(text: str, name: str, report: Report) -> Iterator[JsonObject]:
    """Reads an array, one object a line, or the run of arrays that `gh api --paginate` prints."""
    decoder = json.JSONDecoder(
        object_pairs_hook=_refuse_duplicate_keys,
        parse_constant=_refuse_constant,
        parse_float=_float_or_text,
        strict=False,
    )
    position, counted, line, depth = 0, 0, 1, 0
    while (position := _skip(text, position)) < len(text):
        line, counted = line + text.count("\n", counted, position), position
        if text[position] == "[" or (text[position] == "]" and depth):
            depth += 1 if text[position] == "[" else -1
            position += 1
            continue
        try:
            fields, position = _decode(decoder, text, position, name, line)
        except InvalidFile as error:
            report.fault(error)
            if (following := _NEXT_OBJECT.search(text, position)) is None:
                return
            position = following.end()
        else:
            yield JsonObject(line, fields)
    if depth:
        cause = "the file ends inside its list, so it is cut short; export it again"
        report.fault(InvalidFile(name, line, cause))


def _skip(text: str, position: int) -> int:
    between = _SEPARATORS.match(text, position)
    return between.end() if between else position


def _decode(
    decoder: json.JSONDecoder, text: str, position: int, name: str, line: int
) -> tuple[dict[str, Any], int]:
    if text[position] != "{":
        found = printable(text[position : position + 31].partition("\n")[0], 30)
        raise InvalidFile(name, line, f'found "{found}"; {FORMATS}')
    try:
        return decoder.raw_decode(text, position)
    except json.JSONDecodeError as error:
        # An object that is cut short is noticed only where the next one starts.
        following = _NEXT_OBJECT.search(text, position)
        if following and following.start() < error.pos:
            raise InvalidFile(name, line, f"not valid JSON; {_NEXT_STEP}") from error
        cause = f"not valid JSON at column {error.colno} ({error.msg}); {_NEXT_STEP}"
        raise InvalidFile(name, error.lineno, cause) from error
    except ValueError as error:
        raise InvalidFile(name, line, printable(str(error), 200)) from error
    except RecursionError as error:
        raise InvalidFile(name, line, f"nested too deeply; {FORMATS}") from error


def refuse_misspelt(fields: dict[str, Any], known: tuple[str, ...]) -> None:
    """Raise `ValueError` for a key that differs from a known one only in case or punctuation.

    Such a key would be left out, and with it the data that the field was meant to have.
    """
    for key in fields.keys() - known:
        spelling = re.sub(r"[\W_]", "", key.lower())
        if meant := next((name for name in known if name.replace("_", "") == spelling), None):
            raise ValueError(f'"{key}" should be spelt "{meant}"')


def unreadable(name: str, line: int, number: object, error: Exception) -> InvalidFile:
    which = f"issue {number}" if isinstance(number, int) else "this issue"
    cause = f"{which} cannot be read: {printable(str(error), 200)}; correct it in the file"
    return InvalidFile(name, line, cause)


def _refuse_duplicate_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        names = [name for name, _ in pairs]
        raise ValueError(f'"{max(record, key=names.count)}" is given twice; keep one')
    return record


def _float_or_text(text: str) -> float | str:
    return float(text) if math.isfinite(float(text)) else text


def _refuse_constant(word: str) -> None:
    raise ValueError(f"{word} is not JSON; use null or a number")
