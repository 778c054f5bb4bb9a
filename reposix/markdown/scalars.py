"""Values written as YAML on one line, quoted only where YAML 1.1 or 1.2 would misread them."""

import re
from datetime import datetime
from functools import lru_cache
from typing import Any

_UNPRINTABLE = r"\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufeff\ufffe\uffff"
_HAS_UNPRINTABLE = re.compile(f"[{_UNPRINTABLE}]")
_TO_ESCAPE = re.compile(rf'["\\{_UNPRINTABLE}]')
_SHORT_ESCAPES = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}

_BAD_START = re.compile(r"""[\s,\[\]{}#&*!|>'"%@`]|[-?:](?: |\Z)""")
_NOT_PLAIN_IN_FLOW = re.compile(r"[,\[\]{}?]|\A:")
_PLAIN_KEY = re.compile(r"\w[\w ./-]*")
_TIME = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d))?", re.ASCII)
_NUMBER = re.compile(r"-?\d{1,4000}(\.\d+(e[+-]\d+)?)?", re.ASCII)
# Numbers in YAML 1.2, with the underscores that many of its readers allow, and the one-letter
# truth values of YAML 1.1. PyYAML's resolver knows the rest of YAML 1.1.
_TYPED_BEYOND_PYYAML = re.compile(
    r"[yYnN]|[-+]?(0[xXoObB][\da-fA-F_]+|(\d[\d_]*+\.?|\.\d)[\d_]*+([eE][-+]?\d+)?)", re.ASCII
)
# Of the texts that start with a letter, PyYAML gives only these another type.
_TYPED_WORDS = ("true", "false", "yes", "no", "on", "off", "null")
_WORDS = {"true": True, "false": False, "null": None, "~": None, "": None}

# YAML finds the colon of a key only within 1,024 characters, unless `?` announces the key.
_LONG_KEY = 200


def _is_plain(text: str) -> bool:
    """Whether every YAML reader takes `text`, with no quotes around it, for that same text."""
    if not text or text[-1] == ":" or text[-1].isspace() or ": " in text or " #" in text:
        return False
    if _BAD_START.match(text) or _HAS_UNPRINTABLE.search(text):
        return False
    if _TYPED_BEYOND_PYYAML.fullmatch(text):
        return False
    if text[0].isalpha() and text.lower() not in _TYPED_WORDS:
        return True  # This spares most runs the import of PyYAML, which is slow.
    from yaml.resolver import Resolver

    other_types = Resolver.yaml_implicit_resolvers.get(text[0], ())
    return not any(pattern.match(text) for _, pattern in other_types)


def _quoted(text: str) -> str:
    if ('"' in text or "\\" in text) and not _HAS_UNPRINTABLE.search(text):
        return "'" + text.replace("'", "''") + "'"
    escaped = _TO_ESCAPE.sub(lambda m: _SHORT_ESCAPES.get(m[0]) or f"\\u{ord(m[0]):04x}", text)
    return f'"{escaped}"'


def _is_time(text: str) -> bool:
    try:
        return bool(_TIME.fullmatch(text) and datetime.fromisoformat(text))
    except ValueError:
        return False


def write_text(text: str, *, in_flow: bool = False) -> str:
    """A text value. `in_flow` says that it stands inside `[]` or `{}`."""
    if _is_plain(text) and not (in_flow and _NOT_PLAIN_IN_FLOW.search(text)):
        return text
    return _quoted(text)


@lru_cache(maxsize=1024)
def write_name(name: str, in_flow: bool = False) -> str:
    """`write_text` for the few statuses, labels and people that stand in issue after issue."""
    return write_text(name, in_flow=in_flow)


def write_key(name: str) -> str:
    return name if _PLAIN_KEY.fullmatch(name) and _is_plain(name) else _quoted(name)


def write_value(value: Any, *, in_flow: bool = False) -> str:
    """Any JSON value. Dates stay bare, as people type them."""
    if isinstance(value, str):
        return value if _is_time(value) else write_text(value, in_flow=in_flow)
    if isinstance(value, list | tuple):
        return f"[{', '.join(write_value(item, in_flow=True) for item in value)}]"
    if isinstance(value, dict):
        return f"{{{', '.join(_write_pair(name, item) for name, item in value.items())}}}"
    if isinstance(value, float) and "." not in repr(value):
        return repr(value).replace("e", ".0e")  # YAML reads `1e+20` as text.
    return "null" if value is None else repr(value).lower()


def _write_pair(name: str, value: Any) -> str:
    key = write_key(name)
    return f"{'? ' if len(key) > _LONG_KEY else ''}{key}: {write_value(value, in_flow=True)}"


def read_plain(text: str) -> Any:
    """An unquoted value. It is a number only if it would be written back the same: not `1.10`."""
    if text in _WORDS:
        return _WORDS[text]
    if found := _NUMBER.fullmatch(text):
        number = float(text) if found[1] else int(text)
        if write_value(number) == text:
            return number
    return text
