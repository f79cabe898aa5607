"""Imports point one way. Those inside a function or under `if TYPE_CHECKING` do not count."""

import ast
import graphlib
from pathlib import Path

import knapfold.derive

FOLDER = Path(knapfold.derive.__file__).parent
MODULES = {
    ".".join(path.relative_to(FOLDER.parents[1]).with_suffix("").parts).removesuffix(
        ".__init__"
    ): path
    for path in FOLDER.rglob("*.py")
}


def imported_by(path):
    for node in ast.parse(path.read_text()).body:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)


def test_the_modules_have_no_cycle():
    graph = {name: set(imported_by(path)) for name, path in MODULES.items()}
    order = list(graphlib.TopologicalSorter(graph).static_order())
    assert order.index("knapfold.derive.evaluation.runs") < order.index("knapfold.derive")


def test_plain_running_owes_nothing_to_the_derivation():
    reached = {name for name in MODULES if name.startswith("knapfold.derive.plain")}
    assert reached
    while (
        more := {x for name in reached & {*MODULES} for x in imported_by(MODULES[name])} - reached
    ):
        reached |= more
    derivation = "knapfold.derive.evaluation", "knapfold.derive.building", "knapfold.automata"
    assert not [name for name in reached if name.startswith(derivation)]
