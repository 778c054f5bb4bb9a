"""The lists of exit codes, variables and git settings say what the source does, and no more."""

import ast
import re

import pytest

from git_remote_reposix.fetch.history import ALLOW_BULK_DELETE
from reposix.reference.exit_codes import AFTER_SIGNAL, EXIT_CODES
from reposix.reference.git_settings import CONFIG_KEYS, PUSH_OPTIONS
from reposix.reference.page import command_contexts
from reposix.reference.variables import VARIABLES
from tests.support.source import Module, last_name, product, values_of

LISTED_VARIABLES = [variable for section in VARIABLES.values() for variable in section]


def exit_codes_in(modules):
    found = set()
    for module in modules:
        for call in module.calls_to("exit", "_exit", "SystemExit", "Exit"):
            for value in values_of(call.args[0], module, modules) if call.args else [0]:
                text = ast.unparse(value) if isinstance(value, ast.AST) else None
                if text is None:
                    found.add(value)
                elif text.startswith("128 + "):
                    found.add(AFTER_SIGNAL)
                elif "waitstatus_to_exitcode" not in text:  # That is the code of our own fork.
                    found.add(f"{module.name}: {text}")
    return found


def variable_reads(module):
    """Each expression that names a variable which the module reads."""
    for node in module.nodes:
        match node:
            case ast.Call(ast.Attribute(mapping, "get" | "pop" | "setdefault"), [name, *_]) | (
                ast.Subscript(mapping, name, ast.Load())
                | ast.Compare(name, [ast.In() | ast.NotIn()], [mapping])
            ) if last_name(mapping) in ("environ", "environb"):
                yield name
    yield from (call.args[0] for call in module.calls_to("getenv", "from_environment"))


def variables_in(modules):
    found = set()
    for module in modules:
        # The names that this function reads are found where it is called.
        inner = [n for n in module.nodes if getattr(n, "name", None) == "from_environment"]
        skipped = {node for function in inner for node in ast.walk(function)}
        for read in set(variable_reads(module)) - skipped:
            for value in values_of(read, module, modules):
                is_unknown = isinstance(value, ast.AST)
                found.add(f"{module.name}: {ast.unparse(value)}" if is_unknown else value)
    return found


def test_the_exit_codes_are_those_of_the_source():
    assert exit_codes_in(product()) == set(EXIT_CODES), "mend reposix/reference/exit_codes.py"


def test_the_variables_are_those_that_the_source_reads():
    of_flags = {p.envvar for context in command_contexts() for p in context.command.params}
    read = variables_in(product()) | of_flags - {None}
    listed = {name for item in LISTED_VARIABLES for name in item.names}
    of_libraries = {name for item in LISTED_VARIABLES if item.read_through for name in item.names}
    assert read - of_libraries == listed - of_libraries, "mend reposix/reference/variables.py"


def test_the_variables_of_libraries_are_those_of_the_functions_in_use():
    used = {last_name(node) or "" for module in product() for node in module.nodes}
    listed = {item.read_through for item in LISTED_VARIABLES} - {None}
    # platformdirs has two functions for each of the user's folders.
    folders = (re.fullmatch(r"(user_\w+)_(path|dir)", name) for name in used)
    needed = {f"{found[1]}_path" for found in folders if found}
    assert needed <= listed <= used, "mend reposix/reference/variables.py"


def test_the_git_settings_are_those_of_the_source():
    keys = set()
    for module in product():
        texts = {str(node.value) for node in module.nodes if isinstance(node, ast.Constant)}
        if "config" in texts:
            keys |= {text for text in texts if re.fullmatch(r"[a-z]+(\.(?!md$)\w+)+", text)}
    assert keys == set(CONFIG_KEYS), "mend reposix/reference/git_settings.py"
    assert list(PUSH_OPTIONS) == [ALLOW_BULK_DELETE]


@pytest.mark.parametrize(
    "text",
    [
        "os.getenv('NEW')",
        "os.environ['NEW']",
        "'NEW' in os.environ",
        "_NAME = 'NEW'\nos.environ.get(_NAME)",
        "self._names = ('NEW',)\ncredentials.from_environment(self._names)",
    ],
)
def test_each_way_to_read_a_variable_is_noticed(text):
    assert variables_in([Module("new.py", text)]) == {"NEW"}


@pytest.mark.parametrize(
    "text",
    [
        "sys.exit(0 if ok else 9)",
        "_BUSY = 9\nraise SystemExit(_BUSY)",
        "def run():\n    return 9\nsys.exit(run())",
        "def end(code):\n    os._exit(code)\nend(9)",
        "sys.exit(done.returncode)",
    ],
)
def test_each_way_to_exit_with_an_unlisted_code_is_noticed(text):
    assert exit_codes_in([Module("new.py", text)]) - set(EXIT_CODES)
