"""Write the checker, get the optimiser.

The names in `__all__` are the public interface. Every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from knapfold.errors import Infeasible, InputError, KnapfoldError, LimitReached, RuleError
    from knapfold.formats.problems import read_problems
    from knapfold.formats.read import read
    from knapfold.formats.source import ReadWarning
    from knapfold.many import solve_many
    from knapfold.paper import opt
    from knapfold.problem import Problem, solve
    from knapfold.results import Check, Frontier, Interrupted, Progress, Sensitivity, Solution
    from knapfold.rules import (
        Rule,
        Total,
        antichain,
        connected,
        count,
        dominating,
        excludes,
        forbid,
        gaps,
        independent,
        parent_first,
        pattern,
        per_group,
        require,
        requires,
        rule,
        running_total,
        runs,
        segments,
        spacing,
        subtree_total,
        total,
        window,
    )
    from knapfold.structures.data import Data
    from knapfold.structures.graph import Graph
    from knapfold.structures.tree import Tree

__version__ = "0.1.0"

__all__ = [
    "Check",
    "Data",
    "Frontier",
    "Graph",
    "Infeasible",
    "InputError",
    "Interrupted",
    "KnapfoldError",
    "LimitReached",
    "Problem",
    "Progress",
    "ReadWarning",
    "Rule",
    "RuleError",
    "Sensitivity",
    "Solution",
    "Total",
    "Tree",
    "antichain",
    "connected",
    "count",
    "dominating",
    "excludes",
    "forbid",
    "gaps",
    "independent",
    "opt",
    "parent_first",
    "pattern",
    "per_group",
    "read",
    "read_problems",
    "require",
    "requires",
    "rule",
    "running_total",
    "runs",
    "segments",
    "solve",
    "solve_many",
    "spacing",
    "subtree_total",
    "total",
    "window",
]

# Each name is imported on first use: a small problem does not wait for what it does not need, and
# the command line takes charge of Ctrl-C before NumPy loads. A name not listed is in `rules`.
_HOMES = {
    "errors": ["Infeasible", "InputError", "KnapfoldError", "LimitReached", "RuleError"],
    "formats.problems": ["read_problems"],
    "formats.read": ["read"],
    "formats.source": ["ReadWarning"],
    "many": ["solve_many"],
    "paper": ["opt"],
    "problem": ["Problem", "solve"],
    "results": ["Check", "Frontier", "Interrupted", "Progress", "Sensitivity", "Solution"],
    "structures.data": ["Data"],
    "structures.graph": ["Graph"],
    "structures.tree": ["Tree"],
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'knapfold' has no attribute {name!r}")
        home = next((home for home, names in _HOMES.items() if name in names), "rules")
        globals()[name] = getattr(importlib.import_module(f"knapfold.{home}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _restore(version: int, kind: str, *contents: Any) -> Any:
    """Stored pickles call this by its name, so it stays here in every release."""
    from knapfold.results import restore

    return restore(version, kind, *contents)
