"""docs/errors.md quotes messages that the source still has, and misses no refusal of a push."""

import ast
import errno
import os
import re
import sys

import pytest

from tests.support.manual import DOCS, follow
from tests.support.source import product, values_of

VARYING = "\0"  # Stands for a placeholder of the page, and for a replacement field of the source.


def first_cells(heading):
    """The first cell of each row, in the page's tables whose first column has this heading."""
    text = (DOCS / "errors.md").read_text()
    tables = re.findall(rf"^\| {heading} \|.*\n\|---.*\n((?:\|.*\n)+)", text, re.M)
    cells = [row.split(" | ")[0].removeprefix("| ") for rows in tables for row in rows.splitlines()]
    assert cells
    return cells


def quoted(heading):
    spans = (re.findall(r"(``?)(.+?)\1(?!`)", cell) for cell in first_cells(heading))
    return [text.strip() for found in spans for _, text in found]


def template(node, module):
    """The text of a string in the source. The module's constants are filled in."""
    match node:
        case ast.Constant(str(text)):
            return re.sub(r"%[sd]", VARYING, text)
        case ast.JoinedStr(parts):
            return "".join(template(part, module) for part in parts)
        case ast.FormattedValue(ast.Name(name) as constant) if name.isupper():
            values = values_of(constant, module, product())
            return values[0] if len(values) == 1 and isinstance(values[0], str) else VARYING
    return VARYING


def strings_of(module):
    """Each string in a module, except the docstrings."""
    docstrings = {node.value for node in module.nodes if isinstance(node, ast.Expr)}
    strings = (node for node in module.nodes if isinstance(node, ast.Constant | ast.JoinedStr))
    return [template(node, module) for node in strings if node not in docstrings]


def test_each_quoted_message_stands_in_the_source():
    source = "\n".join(text for module in product() for text in strings_of(module))
    missing = [text for text in quoted("Message") if re.sub("<.*?>", VARYING, text) not in source]
    assert missing == [], "bring these up to date in docs/errors.md"


def test_the_reasons_for_refusing_a_push_are_those_of_the_helper():
    reasons = set()
    for module in product():
        for call in module.calls_to("PushRejected"):
            reasons.update(values_of(call.args[0], module, product()))
        if module.name == "git_remote_reposix/protocol.py":
            lines = (re.fullmatch(r"error \S+ ([\w -]+)", text) for text in strings_of(module))
            reasons.update(line[1] for line in lines if line)
    # Git knows the reason "non-fast forward", and spells it in its own way.
    assert set(quoted("Reason")) == {reason.replace("fast for", "fast-for") for reason in reasons}


@pytest.mark.skipif(sys.platform != "linux", reason="the mount's errors are those of Linux")
def test_the_system_errors_are_worded_as_the_system_words_them():
    for cell in first_cells("System error"):
        text, name = re.match(r"`(.*?)` \((\w+)\)", cell).groups()
        assert os.strerror(getattr(errno, name)) == text


def test_the_example_prints_what_the_page_shows(shared_server, tmp_path):
    assert follow("errors.md", shared_server.url, tmp_path) == 1
