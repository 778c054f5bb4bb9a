"""docs/commands.md, and the help texts that it is made from."""

import inspect
import re
import shlex

import click
import pytest

from reposix.reference.page import REGENERATE, command_contexts, render_page
from reposix.status import CloneReport, ReportedText
from tests.support.manual import DOCS
from tests.support.programs import run, without_fuse

PAGE = DOCS / "commands.md"
COMMANDS = {context.command_path: context for context in command_contexts()}


def test_the_page_is_current():
    assert PAGE.read_text() == render_page(), f"docs/commands.md is stale; run `{REGENERATE}`"


def test_the_page_is_the_same_on_another_machine(tmp_path):
    elsewhere = {"COLUMNS": "50", "HOME": str(tmp_path), "LC_ALL": "C", **without_fuse(tmp_path)}
    command = REGENERATE.removeprefix(".venv/bin/").partition(" > ")[0]
    assert run(*command.split(), env=elsewhere, cwd=tmp_path).stdout == render_page()


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_explains_each_argument_and_flag(name):
    command = COMMANDS[name].command
    assert not command.get_short_help_str(62).endswith("..."), "the list of commands cuts it off"
    for parameter in command.params:
        if isinstance(parameter, click.Option):
            assert parameter.help
        else:
            assert parameter.human_readable_name.strip("[]") in re.findall(r"\w+", command.help)


@pytest.mark.parametrize(
    "name", [name for name, c in COMMANDS.items() if not isinstance(c.command, click.Group)]
)
def test_the_examples_in_the_help_are_valid_command_lines(name):
    command = COMMANDS[name].command
    examples = inspect.cleandoc(command.help).partition("\b\n")[2].split("\n")[1:]
    assert examples
    for example in examples:
        arguments = re.fullmatch(rf"\s*(?:\w+=\S+ )?{name}(.*?)(?: > \S+)?", example)[1]
        command.make_context(name, shlex.split(arguments))


def test_the_page_lists_exactly_the_keys_of_the_status():
    section = PAGE.read_text().partition("## The status as JSON")[2].partition("\n## ")[0]
    keys = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\| (`.*?) \|", section, re.M)))
    assert sorted(keys) == sorted(CloneReport.__struct_fields__ + ReportedText.__struct_fields__)
