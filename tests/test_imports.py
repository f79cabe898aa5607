"""Imports point one way. Those inside a function and under `if TYPE_CHECKING` count too."""

import ast
import graphlib
from functools import cache
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[1] / "src"
MAY_IMPORT_BY_NAME = {
    "knapfold",
    "knapfold.errors",
    "knapfold.kernels",
    "knapfold.runtime.deferred",
    "knapfold.derive.tracing.executing",
}
"""The public names, also imported for type checkers; extras; the test of the processor; the
`import` statements of users' functions; and functions that type checkers see imported."""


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
    graph = graphlib.TopologicalSorter()
    for name, text in texts.items():
        graph.add(name, *{*imported_by(text, texts)} - {name})
    try:
        graph.prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def test_there_is_no_circle():
    assert "knapfold.results" in TEXTS
    assert circle(TEXTS) is None


@pytest.mark.parametrize("opening", ["def late():", "if TYPE_CHECKING:"])
def test_a_hidden_circle_is_found(opening):
    hidden = f"{opening}\n    from knapfold import problem"
    assert "knapfold.problem" in circle(TEXTS | {"knapfold.errors": hidden})


def test_no_import_hides_in_a_string():
    by_name = {name for name, text in TEXTS.items() if "import_module" in text}
    assert by_name <= MAY_IMPORT_BY_NAME


def test_plain_running_owes_nothing_to_the_derivation():
    reached = {name for name in TEXTS if name.startswith("knapfold.derive.plain")}
    assert reached
    while (
        more := {x for name in reached for x in imported_by(TEXTS[name], TEXTS)}
        & {*TEXTS} - reached
    ):
        reached |= more
    readers = ("evaluation", "building", "tracing")
    derivation = "knapfold.automata", *(f"knapfold.derive.{each}" for each in readers)
    assert not [name for name in reached if name.startswith(derivation)]
