"""Links as they are written: by a number, or by the name of a file."""

import json
import re
from collections.abc import Callable

from msgspec.structs import replace

from reposix.issue import MAX_ID, Content

_LINK_LINE = re.compile(rb"^(?:parent|blocked_by): .*", re.MULTILINE)
_LINK_FIELD = re.compile(rb"\n(?:parent|blocked_by):.*(?:\n[ -].*)*")


def links_of(content: Content) -> list[int]:
    return [*filter(None, [content.parent]), *content.blocked_by]


def relinked(content: Content, new_link: Callable[[int], int]) -> Content:
    """`content` with each of its links replaced."""
    return replace(
        content,
        parent=content.parent and new_link(content.parent),
        blocked_by=tuple(dict.fromkeys(map(new_link, content.blocked_by))),
    )


class LinkNames:
    """An `issue_named` that gives each name a stand-in, so that its meaning can be found later."""

    def __init__(self) -> None:
        self._stand_ins: dict[str, int] = {}
        self._names: dict[int, str] = {}

    def __call__(self, name: str) -> int:
        stand_in = self._stand_ins.setdefault(name, MAX_ID + 1 + len(self._stand_ins))
        self._names[stand_in] = name
        return stand_in

    def written(self, link: int) -> str:
        """The name or the number that the file has for this link."""
        return self._names.get(link, str(link))

    @staticmethod
    def without_links(data: bytes) -> bytes:
        """A file less the links in its frontmatter."""
        head, fence, body = data.partition(b"\n---\n")
        return _LINK_FIELD.sub(b"", head) + fence + body

    def restore(self, data: bytes) -> bytes:
        """Put the names back in place of their stand-ins in a rendered file."""

        def name(found: re.Match[bytes]) -> bytes:
            written = self._names.get(int(found[0]))
            if written is None:
                return found[0]
            is_plain = re.fullmatch(r"\w[\w.-]*", written)
            return (written if is_plain else json.dumps(written, ensure_ascii=False)).encode()

        head, fence, body = data.partition(b"\n---\n")
        return _LINK_LINE.sub(lambda line: re.sub(rb"\d+", name, line[0]), head) + fence + body
