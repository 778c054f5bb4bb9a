"""The product's source as syntax trees, for tests that compare the docs with the code."""

import ast
from functools import cache, cached_property

from tests.support.manual import ROOT

PACKAGES = ("reposix", "sim", "fusefs", "git_remote_reposix")


class Module:
    """One source file."""

    def __init__(self, name, text):
        self.name = name
        self.nodes = list(ast.walk(ast.parse(text)))
        self._calls = {}
        for node in self.nodes:
            if isinstance(node, ast.Call):
                self._calls.setdefault(last_name(node.func), []).append(node)

    def calls_to(self, *names):
        """The calls of functions with these names, whatever stands before the last dot."""
        return [call for name in names for call in self._calls.get(name, ())]

    def sources_of(self, name):
        """Each expression that gives `name` a value: as a variable, a parameter or a function."""
        return self._sources.get(name, [])

    @cached_property
    def _sources(self):
        sources = {}
        for node in self.nodes:
            for name, value in self._bindings(node):
                sources.setdefault(name, []).append(value)
        return sources

    def _bindings(self, node):
        match node:
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
                yield from zip(map(last_name, targets), values, strict=False)
            case ast.Assign([target], value) | ast.AnnAssign(target, _, value) if value:
                yield last_name(target), value
            case ast.keyword(name, value):
                yield name, value
            case ast.FunctionDef(name, arguments):
                yield from ((name, n.value) for n in ast.walk(node) if isinstance(n, ast.Return))
                parameters = [argument.arg for argument in arguments.args if argument.arg != "self"]
                for call in self.calls_to(name):
                    yield from zip(parameters, call.args, strict=False)


def last_name(node):
    return getattr(node, "id", None) or getattr(node, "attr", None)


@cache
def product():
    """Every module of the product, without the package that only describes it."""
    paths = (path for package in PACKAGES for path in sorted((ROOT / package).rglob("*.py")))
    return [
        Module(str(path.relative_to(ROOT)), path.read_text())
        for path in paths
        if path.parent != ROOT / "reposix/reference"
    ]


def values_of(node, module, modules, seen=frozenset()):
    """The constants that an expression can have, found by following names through the source.

    Any part that is not built from constants is given as its syntax tree.
    """
    match node:
        case ast.Constant(value):
            return [value]
        case ast.IfExp(_, first, second):
            parts = [(first, module), (second, module)]
        case ast.BoolOp(_, items) | ast.Tuple(items) | ast.List(items):
            parts = [(item, module) for item in items]
        case ast.Call(ast.Name("max"), items):
            parts = [(item, module) for item in items]
        case ast.Name(name) | ast.Attribute(_, name) | ast.Call(ast.Name(name)):
            if name in seen:
                return []
            seen |= {name}
            parts = [(source, module) for source in module.sources_of(name)]
            if not parts and not isinstance(node, ast.Call):
                parts = [(source, other) for other in modules for source in other.sources_of(name)]
        case _:
            parts = []
    if not parts:
        return [node]
    return [value for part, home in parts for value in values_of(part, home, modules, seen)]
