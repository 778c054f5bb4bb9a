"""The JSON objects of a file, however they are wrapped, each with its line."""

import json
import re
from collections.abc import Iterator
from typing import Any

from reposix.errors import InvalidFile
from reposix.terminal import printable

FORMATS = "expected JSON from `gh issue list --json`, GitHub's REST API or `reposix export`"

_SEPARATORS = re.compile(r"[\s,\ufeff]*")


def records(text: str, name: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """Reads an array, one object a line, or the run of arrays that `gh api --paginate` prints."""
    if not text.strip():
        raise InvalidFile(name, 1, f"the file is empty; {FORMATS}")
    decoder = json.JSONDecoder(
        object_pairs_hook=_refuse_duplicate_keys, parse_constant=_refuse_constant
    )
    position, counted, line, depth = 0, 0, 1, 0
    while (position := _skip(text, position)) < len(text):
        line, counted = line + text.count("\n", counted, position), position
        if text[position] == "{":
            record, position = _decode(decoder, text, position, name, line)
            yield line, record
        elif text[position] == "[" or (text[position] == "]" and depth):
            depth += 1 if text[position] == "[" else -1
            position += 1
        else:
            found = printable(text[position : position + 31].partition("\n")[0], 30)
            raise InvalidFile(name, line, f'found "{found}"; {FORMATS}')
    if depth:
        raise InvalidFile(name, line, "the file ends inside its list, so it is cut short; redo it")


def _skip(text: str, position: int) -> int:
    between = _SEPARATORS.match(text, position)
    return between.end() if between else position


def _decode(
    decoder: json.JSONDecoder, text: str, position: int, name: str, line: int
) -> tuple[dict[str, Any], int]:
    try:
        return decoder.raw_decode(text, position)
    except json.JSONDecodeError as error:
        cause = f"not valid JSON at column {error.colno} ({error.msg}); mend or redo the file"
        raise InvalidFile(name, error.lineno, cause) from error
    except ValueError as error:
        raise InvalidFile(name, line, printable(str(error), 200)) from error
    except RecursionError as error:
        raise InvalidFile(name, line, f"nested too deeply; {FORMATS}") from error


def _refuse_duplicate_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        names = [name for name, _ in pairs]
        raise ValueError(f'"{max(record, key=names.count)}" is given twice; keep one')
    return record


def _refuse_constant(word: str) -> None:
    raise ValueError(f"{word} is not JSON; use null or a number")
