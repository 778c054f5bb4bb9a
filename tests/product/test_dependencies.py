"""What the source imports is declared, not merely installed along with something else."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

from tests.product.conftest import ROOT


def normalized(requirement):
    """`Markdown_It.py[linkify]>=3` is `markdown-it-py`."""
    return re.sub(r"[-_.]+", "-", re.match(r"[\w.-]+", requirement)[0]).lower()


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.level == 0:
            yield node.module.partition(".")[0]


def test_every_third_party_package_that_the_source_imports_is_declared():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    ours = settings["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    requirements = list(settings["project"]["dependencies"])
    for extra, needs in settings["project"]["optional-dependencies"].items():
        if extra != "test":
            requirements += needs
    declared = set(map(normalized, requirements))

    importers = {
        module: str(path.relative_to(ROOT))
        for package in ours
        for path in (ROOT / package).rglob("*.py")
        for module in imported_by(path)
        if module not in sys.stdlib_module_names and module not in ours
    }
    assert {"trio", "yaml"} <= importers.keys()
    # The package of an extra may not be installed. It is then taken to have its module's name.
    providers = packages_distributions()
    assert {
        module: path
        for module, path in importers.items()
        if declared.isdisjoint(map(normalized, providers.get(module, [module])))
    } == {}
