"""Untrusted markdown as HTML that runs nothing and loads nothing."""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.renderer import RendererHTML
from markdown_it.rules_core import StateCore
from markdown_it.token import Token
from markupsafe import Markup

# Parsing is slow, and a page can hold many megabytes. What is over this many characters, or comes
# after this much processor time, is shown as plain text.
MAX_PAGE_CHARACTERS = 200_000
_MAX_PAGE_SECONDS = 1

_MAX_NESTING = 20
_MAX_GROWTH = 50
_SAFE_LINK = re.compile(r"(?:https?://|mailto:)", re.IGNORECASE)
_REFERENCE = re.compile(r"(?<![\w/&#])#([1-9][0-9]{0,10})\b")
_TASK = re.compile(r"\[([ xX])\] ")


class _OutOfTime(Exception):
    """Raised inside the parser when a page has used up its time for markdown."""


class MarkdownRenderer:
    """Renders the markdown texts of one page, within one budget of size and time.

    `issues` is the URL that `#12` links to, without the number.
    """

    def __init__(self, issues: str, clock: Callable[[], float] = time.thread_time) -> None:
        self._issues = issues
        self._budget = MAX_PAGE_CHARACTERS
        self._parser = _parser()  # Its link finder has state, so threads cannot share one.
        self._clock = clock
        self._deadline = clock() + _MAX_PAGE_SECONDS
        for ruler in (self._parser.block.ruler, self._parser.inline.ruler):
            ruler.before(ruler.get_all_rules()[0], "clock", self._check_time)

    def __call__(self, text: str) -> Markup:
        if len(text) <= self._budget:
            self._budget -= len(text)
            with suppress(_OutOfTime):
                tokens = self._parser.parse(text, {"issues": self._issues})
                if _is_complete_and_bounded(tokens, len(text)):
                    return Markup(self._parser.renderer.render(tokens, self._parser.options, {}))
        return Markup('<pre class="plain">{}</pre>').format(text)

    def _check_time(self, *_: object) -> bool:
        """A rule that matches nothing. The parser tries it first, at each block and each mark."""
        if self._clock() > self._deadline:
            raise _OutOfTime
        return False


def _is_complete_and_bounded(tokens: Sequence[Token], length: int) -> bool:
    """The parser drops what is nested too deeply, and each `[name]` repeats its whole address."""
    links = (child for token in tokens for child in token.children or ())
    size = sum(len(str(value)) for link in links for value in link.attrs.values())
    return size <= _MAX_GROWTH * length and all(token.level < _MAX_NESTING - 1 for token in tokens)


class _Parser(MarkdownIt):
    """A markdown parser that makes links only of http, https and mailto addresses."""

    def validateLink(self, url: str) -> bool:
        return bool(_SAFE_LINK.match(url))


def _parser() -> MarkdownIt:
    parser = _Parser("gfm-like", {"html": False, "breaks": True, "maxNesting": _MAX_NESTING})
    assert parser.linkify
    parser.linkify.set({"fuzzy_link": False})  # Or `setup.py` would be an address in Paraguay.
    parser.core.ruler.push("board", _adapt)
    parser.add_render_rule("task", _task)
    return parser


def _adapt(state: StateCore) -> None:
    for place, token in enumerate(state.tokens):
        if alignment := token.attrs.pop("style", None):  # The page's policy allows no inline style.
            token.attrs["class"] = str(alignment).removeprefix("text-align:")
        if token.tag in ("h1", "h2", "h3", "h4", "h5", "h6"):  # The page has its own h1 and h2.
            token.tag = f"h{min(int(token.tag[1]) + 2, 6)}"
        if token.children:
            if place >= 2 and state.tokens[place - 2].type == "list_item_open":
                _mark_task(state.tokens[place - 2], token.children)
            token.children = list(_inline(token.children, state.env["issues"]))


def _mark_task(item: Token, children: list[Token]) -> None:
    if children[0].type == "text" and (box := _TASK.match(children[0].content)):
        item.attrs["class"] = "task"
        children[0].content = children[0].content[box.end() :]
        children.insert(0, Token("task", "", 0, content=box[1].strip()))


def _task(_: RendererHTML, tokens: Sequence[Token], place: int, *rest: Any) -> str:
    return f'<input type="checkbox" disabled{" checked" if tokens[place].content else ""}> '


def _inline(tokens: Sequence[Token], issues: str) -> Iterator[Token]:
    in_link = False
    for token in tokens:
        if token.type in ("link_open", "link_close"):
            if in_link := token.type == "link_open":
                token.attrs["rel"] = "nofollow noreferrer"
            yield token
        elif token.type == "image":
            name = f"Image: {token.content}" if token.content else "Image"
            attributes = {"class": "image", "rel": "nofollow noreferrer"}
            yield from [_text(name)] if in_link else _link(name, token.attrs["src"], **attributes)
        elif token.type == "text" and not in_link:
            for place, part in enumerate(_REFERENCE.split(token.content)):
                yield from _link(f"#{part}", issues + part) if place % 2 else [_text(part)]
        else:
            yield token


def _text(content: str) -> Token:
    return Token("text", "", 0, content=content)


def _link(text: str, href: object, **attributes: str) -> list[Token]:
    opening = Token("link_open", "a", 1, attrs={"href": str(href), **attributes})
    return [opening, _text(text), Token("link_close", "a", -1)]
