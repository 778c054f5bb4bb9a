"""Fills in template.md from the click commands and from the lists in this package."""

import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from string import Template

import click

from reposix.cli import reposix
from reposix.reference.exit_codes import EXIT_CODES
from reposix.reference.git_settings import CONFIG_KEYS, PUSH_OPTIONS
from reposix.reference.variables import VARIABLES

REGENERATE = ".venv/bin/python -m reposix.reference > docs/commands.md"

_TERMINAL_WIDTH = 80  # Fixed, so that the page is the same on every machine.
_PAGE_WIDTH = 100
_DEFAULT_IN_HELP = re.compile(r"(.*?)(?:  \[default: (.*)\])?", re.DOTALL)
# Code that the help already marks, and the words that it leaves bare: URLs, flags and variables.
_CODE = re.compile(r"`[^`]*`|\b[a-z]+://(?:\S*\w)?|(?<!\w)--[a-z-]+|\b[A-Z]+_[A-Z_]+\b")


def render_page() -> str:
    """The whole text of docs/commands.md."""
    top, *others = command_contexts()
    return Template(Path(__file__).with_name("template.md").read_text("utf-8")).substitute(
        regenerate=REGENERATE,
        help=top.get_help(),
        commands="\n\n".join(map(_command_section, others)),
        push_options=_table(("Push option", "Meaning"), _with_code_keys(PUSH_OPTIONS)),
        config_keys=_table(("Git config key", "Meaning"), _with_code_keys(CONFIG_KEYS)),
        exit_codes=_table(("Code", "Meaning"), ((str(c), text) for c, text in EXIT_CODES.items())),
        variables="\n\n".join(map(_variables_section, VARIABLES)),
    )


def command_contexts(context: click.Context | None = None) -> Iterator[click.Context]:
    """A context for `reposix` and for each command below it, in the order of the page."""
    context = context or click.Context(
        reposix, info_name="reposix", terminal_width=_TERMINAL_WIDTH, **reposix.context_settings
    )
    yield context
    if isinstance(group := context.command, click.Group):
        for name in group.list_commands(context):
            if command := group.get_command(context, name):
                yield from command_contexts(click.Context(command, context, info_name=name))


def _command_section(context: click.Context) -> str:
    command = context.command
    usage = " ".join([context.command_path, *command.collect_usage_pieces(context)])
    blocks = [f"### {context.command_path}", f"```text\n{usage}\n```"]
    blocks += map(_paragraph, inspect.cleandoc(command.help or "").split("\n\n"))
    options = [p for p in command.params if isinstance(p, click.Option) and not p.hidden]
    if options:
        rows = (_option_row(option, context) for option in options)
        blocks.append(_table(("Flag", "Default", "Meaning"), rows))
    return "\n\n".join(blocks)


def _paragraph(text: str) -> str:
    """In a help text, `\\b` starts a list of examples: a heading, and then one command a line."""
    if text.startswith("\b"):
        examples = (f"$ {line.strip()}" for line in text.split("\n")[2:])
        return "\n".join(["```console", *examples, "```"])
    prose = _mark_code(" ".join(text.split()))
    return textwrap.fill(prose, _PAGE_WIDTH, break_long_words=False, break_on_hyphens=False)


def _option_row(option: click.Option, context: click.Context) -> tuple[str, str, str]:
    flag = ", ".join(option.opts)
    if not option.is_flag:
        flag += f" {option.make_metavar(context)}"
    described = _DEFAULT_IN_HELP.fullmatch(option.help or "")
    assert described  # The pattern matches any text.
    meaning, default = _mark_code(described[1]), described[2] or ""
    extra = option.get_help_extra(context)
    if "default" in extra:
        default = f"`{extra['default']}`"
    if option.envvar:
        meaning += f" The default comes from `{option.envvar}`."
    return f"`{flag}`", "required" if option.required else default, meaning


def _variables_section(heading: str) -> str:
    rows = (
        (", ".join(f"`{name}`" for name in variable.names), variable.meaning)
        for variable in VARIABLES[heading]
    )
    return f"### {heading}\n\n{_table(('Variable', 'Meaning'), rows)}"


def _mark_code(text: str) -> str:
    return _CODE.sub(lambda found: f"`{found[0].strip('`')}`", text)


def _with_code_keys(meanings: dict[str, str]) -> Iterator[tuple[str, str]]:
    return ((f"`{name}`", meaning) for name, meaning in meanings.items())


def _table(heading: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"

    return "\n".join([line(heading), "|---" * len(heading) + "|", *map(line, rows)])
