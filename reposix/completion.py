"""What reposix adds to click's shell completion. It is loaded only when a shell asks."""

import os

import click
from click.shell_completion import (
    BashComplete,
    CompletionItem,
    FishComplete,
    ShellComplete,
    ZshComplete,
    add_completion_class,
    split_arg_string,
)

# By the name that `--help` gives to a value. The commands themselves use laxer types, because they
# also take URLs, or explain a wrong path better than click does.
_PATH_TYPES = {
    **dict.fromkeys(("DIR", "PLACE"), click.Path(file_okay=False)),
    **dict.fromkeys(("FILE", "PATH-OR-URL", "SOURCE", "TARGET"), click.Path()),
}

_BASH_SCRIPT = """\
%(complete_func)s() {
    local program kind value
    program=$(type -P "${1/#\\~/$HOME}") || program=%(prog_name)s
    COMPREPLY=()
    while IFS=, read -r kind value; do
        case $kind in
        dir) compopt -o dirnames ;;
        file) compopt -o default ;;
        plain) COMPREPLY+=("$value") ;;
        esac
    done < <(env COMP_LINE="${COMP_LINE:0:COMP_POINT}" %(complete_var)s=bash_complete "$program")
}
complete -o nosort -F %(complete_func)s %(prog_name)s
"""


class _WholeLineCompletion(BashComplete):
    """Completion for bash that reads the command line itself, up to the cursor.

    Bash also splits its words at each `:` and `=`, and click's own script passes those words on.
    One URL then counts as five arguments, so nothing after a URL would complete.
    """

    source_template = _BASH_SCRIPT

    def get_completion_args(self) -> tuple[list[str], str]:
        line = os.environ.get("COMP_LINE")
        if line is None:  # The caller is click's own script, saved from an earlier release.
            return super().get_completion_args()
        # One more letter makes sure that there is a last word, even after a space.
        *words, last = split_arg_string(f"{line}x")
        return words[1:], last[:-1]


class _WholeWordCompletion(ShellComplete):
    """For shells that replace the whole word, so that `--format=c` becomes `--format=csv`."""

    def get_completions(self, args: list[str], incomplete: str) -> list[CompletionItem]:
        items = super().get_completions(args, incomplete)
        flag, equals, _ = incomplete.partition("=")
        if not (equals and flag.startswith("-")):
            return items
        return [CompletionItem(f"{flag}={item.value}") for item in items if item.type == "plain"]


class _ZshCompletion(_WholeWordCompletion, ZshComplete):
    """Click's completion for zsh, which alone would drop the flag from `--format=c`."""


class _FishCompletion(_WholeWordCompletion, FishComplete):
    """Click's completion for fish, which alone would offer nothing for `--format=c`."""


def prepare_completion(group: click.Group) -> None:
    """Get ready to answer the shell. The group's commands must not be run after this."""
    for shell in _WholeLineCompletion, _ZshCompletion, _FishCompletion:
        add_completion_class(shell)
    _complete_paths(group)


def _complete_paths(command: click.Command) -> None:
    for parameter in command.params:
        name = parameter.human_readable_name if parameter.metavar is None else parameter.metavar
        parameter.type = _PATH_TYPES.get(name.strip("[]"), parameter.type)
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            if subcommand := command.get_command(context, name):
                _complete_paths(subcommand)
