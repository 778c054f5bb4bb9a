from html.parser import HTMLParser
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sim.board.markdown import MAX_PAGE_CHARACTERS, MarkdownRenderer

TAGS = "a blockquote br code em h3 h4 h5 h6 hr input li ol p pre s strong table tbody td th thead"
ATTRIBUTES = {"checked", "class", "disabled", "href", "rel", "start", "title", "type"}
PIECES = (
    *("[", "]", "(", ")", "![", "](", "<", ">", '"', "`", "```", "\n", "\n\n", " ", "*", "|", "\\"),
    *("- [x] ", "- ", "# ", "> ", "#1", "|:-|", "&#106;", "[a]: ", "[a]", "//x", "\0", "\t"),
    *("javascript:x", "data:image/png,x", "http://127.0.0.1/", "<script>", "<img onerror=x>"),
)


def render(text):
    return str(MarkdownRenderer("/i/")(text))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("see #12.", 'see <a href="/i/12">#12</a>.'),
        ("`#12` a#12 #12px other/repo#12", "<code>#12</code> a#12 #12px other/repo#12"),
        ("[#12](https://example.invalid)", 'noreferrer">#12</a>'),
        ("![a chart](https://example.invalid/x.png)", ">Image: a chart</a>"),
        ("[![](https://example.invalid/x.png)](https://example.invalid)", ">Image</a></p>"),
        ("at https://example.invalid/a.", '<a href="https://example.invalid/a"'),
        ("edit setup.py", "<p>edit setup.py</p>"),
        ("- [x] done", '<li class="task"><input type="checkbox" disabled checked> done'),
        ("|a|\n|-:|", '<th class="right">'),
        ("# Title", "<h3>Title</h3>"),
    ],
)
def test_markdown_is_rendered(text, expected):
    assert expected in render(text)


class Inspector(HTMLParser):
    def handle_starttag(self, tag, attributes):
        assert tag in [*TAGS.split(), "tr", "ul"]
        assert set(dict(attributes)) <= ATTRIBUTES
        if href := dict(attributes).get("href"):
            assert href.startswith(("http://", "https://", "mailto:", "/i/"))


@given(st.lists(st.sampled_from(PIECES), min_size=5, max_size=40))
def test_no_text_gives_markup_that_runs_or_loads_anything(pieces):
    Inspector().feed(render("".join(pieces)))


def test_text_beyond_the_budget_of_a_page_is_shown_whole_and_plain():
    prose, text = MarkdownRenderer("/i/"), "<b>" + "x" * (MAX_PAGE_CHARACTERS // 2)
    assert prose(text).startswith("<p>")
    assert prose(text) == f'<pre class="plain">&lt;b&gt;{text[3:]}</pre>'


@pytest.mark.parametrize("marker", ["> ", "- "])
def test_deeply_nested_text_is_not_dropped(marker):
    assert all("needle" in render(marker * depth + "needle") for depth in range(25))


def test_repeated_references_cannot_blow_a_page_up():
    text = f"[a]: http://127.0.0.1/{'x' * 5000}\n\n" + "[a] " * 5000
    assert len(render(text)) < 2 * len(text)


@pytest.mark.parametrize("piece", ["![", "|a|\n|-|\n\n", "***\n"])
def test_text_that_takes_too_long_is_shown_whole_and_plain(piece):
    ticks = count(step=0.001)
    prose = MarkdownRenderer("/i/", clock=lambda: next(ticks))
    assert prose("*quick*") == "<p><em>quick</em></p>\n"
    assert prose(piece * 5000) == f'<pre class="plain">{piece * 5000}</pre>'
    assert next(ticks) < 1.01
