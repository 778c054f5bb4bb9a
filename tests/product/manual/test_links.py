"""Every link in the manual leads to a file that exists, and to a heading in it."""

import re
from collections import Counter

from tests.support.manual import DOCS, ROOT

PAGES = (*ROOT.glob("*.md"), *DOCS.glob("*.md"))


def prose(page):
    return re.sub(r"^ *(`{3,}).*?^ *\1$", "", page.read_text(), flags=re.M | re.S)


def anchors(page):
    """The anchors that GitHub gives to a page's headings."""
    seen = Counter()
    for heading in re.findall(r"^#+ (.*)", prose(page), re.M):
        anchor = re.sub(r"\]\(.*?\)|[^\w -]", "", heading.lower()).replace(" ", "-")
        yield f"{anchor}-{seen[anchor]}" if seen[anchor] else anchor
        seen[anchor] += 1


def links(page):
    """The file and the anchor of each link to the project's own files."""
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([^)\s]+))?\)", prose(page)):
        yield (page.parent / path).resolve() if path else page, anchor


def broken_links(page):
    return [
        f"{page.name}: {target.name}#{anchor}".rstrip("#")
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]


def test_every_link_leads_somewhere():
    broken = [link for page in PAGES for link in broken_links(page)]
    assert not broken, "\n".join(broken)


def test_the_readme_lists_every_page():
    assert set(DOCS.glob("*.md")) <= {target for target, _ in links(ROOT / "README.md")}


def test_a_missing_page_or_heading_is_found(tmp_path):
    page = tmp_path / "a.md"
    page.write_text(
        "# Run `git push`, twice\n## Limits\n## Limits\n```sh\n# comment\n```\n"
        "[1](#run-git-push-twice) [2](a.md#limits-1) [3](#comment) [4](a.md#limit) [5](b.md)\n"
    )
    assert broken_links(page) == ["a.md: a.md#comment", "a.md: a.md#limit", "a.md: b.md"]
