"""Values that need a YAML parser: quoted text, blocks and nested collections."""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from reposix.issue import MAX_DEPTH
from reposix.markdown.scalars import read_plain
from reposix.markdown.value_errors import BadValue, NotYaml, no_aliases, too_deep
from reposix.terminal import printable

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_LOOKS_LIKE_COMMENT = re.compile(r"[ \t]+#\S.*")
_END = object()


def read_yaml(raw: str) -> Any:
    """Read from the parser's events, so that an alias or deep nesting stops the work at once."""
    source = f"k: {raw}\n"
    try:
        document = _node(source, yaml.parse(source, _LOADER), 0)
    except yaml.YAMLError as error:
        raise NotYaml from error
    if len(document) != 1:
        raise NotYaml
    return document["k"]


def _node(source: str, events: Iterator[Any], depth: int) -> Any:
    event = next(events)
    while isinstance(event, yaml.StreamStartEvent | yaml.DocumentStartEvent):
        event = next(events)
    if isinstance(event, yaml.CollectionEndEvent):
        return _END
    if event.anchor or getattr(event, "tag", None):
        raise no_aliases()
    if isinstance(event, yaml.ScalarEvent):
        return _scalar(source, event)
    if depth > MAX_DEPTH:
        raise too_deep()
    items = list(iter(lambda: _node(source, events, depth + 1), _END))
    return items if isinstance(event, yaml.SequenceStartEvent) else _mapping(items)


def _scalar(source: str, event: Any) -> Any:
    if event.style:
        if re.search(r"[\ud800-\udfff]", event.value):
            raise NotYaml
        return event.value
    # To YAML the end of `see #12` is a comment, and would be lost.
    rest = _LOOKS_LIKE_COMMENT.match(source, event.end_mark.index)
    return (event.value + rest[0]).strip() if rest else read_plain(event.value)


def _mapping(items: list[Any]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in zip(items[::2], items[1::2], strict=True):
        if key is None or isinstance(key, list | dict):
            raise NotYaml
        name = key if isinstance(key, str) else str(key).lower()
        if name in mapping:
            raise BadValue(f'"{printable(name, 60)}" is given twice; keep one')
        mapping[name] = value
    return mapping
