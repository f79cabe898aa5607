"""Imports point one way. Those inside a function and under `if TYPE_CHECKING` count too."""

import ast
import graphlib
from functools import cache
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[1] / "src"
MAY_IMPORT_BY_NAME = {"knapfold", "knapfold.errors", "knapfold.kernels"}
"""The public names, which it also imports for type checkers; extras; the test of the processor."""


def module_name(path):
    return ".".join(path.relative_to(SOURCE).with_suffix("").parts).removesuffix(".__init__")


TEXTS = {module_name(path): path.read_text("utf-8") for path in SOURCE.rglob("*.py")}


@cache
def imports(text):
    nodes = ast.walk(ast.parse(text))
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]


def imported_by(text, modules):
    for node in imports(text):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        else:
            assert not node.level, "Imports are absolute."
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in modules else node.module for name in names)


def circle(texts):
    """`derive` counts as one module."""

    def unit(name):
        return "knapfold.derive" if name.startswith("knapfold.derive.") else name

    graph = graphlib.TopologicalSorter()
    for name, text in texts.items():
        graph.add(unit(name), *{*map(unit, imported_by(text, texts))} - {unit(name)})
    try:
        graph.prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_there_is_no_circle_outside_derive():
    assert "knapfold.results" in TEXTS
    assert circle(TEXTS) is None


@pytest.mark.parametrize("opening", ["def late():", "if TYPE_CHECKING:"])
def test_a_hidden_circle_is_found(opening):
    hidden = f"{opening}\n    from knapfold import problem"
    assert "knapfold.problem" in circle(TEXTS | {"knapfold.errors": hidden})


def test_no_import_hides_in_a_string():
    by_name = {name for name, text in TEXTS.items() if "import_module" in text}
    assert {name for name in by_name if ".derive" not in name} <= MAY_IMPORT_BY_NAME
