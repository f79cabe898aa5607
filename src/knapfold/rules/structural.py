"""What the built-in rules about shape have in common: the structures that each one fits."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import Integers
from knapfold.automata.model import AllOf, AnyOf, Automaton
from knapfold.automata.stated import Acceptor, Scope, Stated
from knapfold.errors import RuleError
from knapfold.rules.logic import Rule
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marking, Marks
from knapfold.structures.structure import Structure

_ORDER = (
    "lists, and the data is a graph, whose items have no order",
    "Give the items as a list, without edges.",
)
_ROOT = (
    "trees, and the data is a graph, whose items have no parents",
    "If it has no cycles, build a tree with kf.Tree.from_edges (--edges FILE --root ID).",
)
_ON_GRAPHS = "The rules about a graph's shape are connected, independent, dominating and segments."


class Structural(Rule):
    on_lists: ClassVar[bool] = True
    on_trees: ClassVar[bool] = True
    on_graphs: ClassVar[bool] = False
    instead: ClassVar[str] = ""
    """What to use on the other kind of structure."""
    instead_on_rings: ClassVar[str] = ""
    """What to use there, for a rule that needs a list to begin and end."""

    @abstractmethod
    def _automaton(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        """As `_derive`, for a structure of the right kind that is not empty."""

    @abstractmethod
    def _fault(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        """As `_violation`, for a structure of the right kind that is not empty."""

    def _fault_of_nothing(self) -> str | None:
        return None

    def _derive(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        if not len(structure):
            return Automaton(AnyOf() if self._fault_of_nothing() else AllOf())
        self._require_kind(structure)
        return self._automaton(structure, marks, budget)

    def _scope(self, structure: Structure, classes: Integers | None = None) -> Scope:
        items = f"{'a ring of ' * structure.cyclic}{len(structure):,} items"
        refusal = RuleError(
            f"{self} needs too many states on {items}.",
            "Shorten the lengths that it counts, or merge neighbouring items into fewer.",
        )
        return Scope(np.zeros(len(structure), np.int64) if classes is None else classes, refusal)

    def _violation(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        if not len(structure):
            return self._fault_of_nothing()
        self._require_kind(structure)
        return self._fault(structure, marks, marking)

    def _require_kind(self, structure: Structure) -> None:
        if structure.kind == "graph":
            if self.on_graphs:
                return
            needs, remedy = _ORDER if self.on_lists else _ROOT
            raise RuleError(f"{self} is a rule on {needs}.", f"{remedy} {_ON_GRAPHS}")
        if structure.kind == "list" and not self.on_lists:
            raise RuleError(
                f"{self} is a rule on trees, and the data is a list.",
                "Build a tree with kf.Tree.from_parents (--parent COLUMN), or with "
                f"kf.Tree.from_edges (--edges FILE --root ID). {self.instead}",
            )
        if structure.cyclic and self.instead_on_rings:
            raise RuleError(
                f"{self} reads a list from its first item to its last, and a ring has neither.",
                f"{self.instead_on_rings} A function of your own still sees a plain list.",
            )
        if structure.kind != "list" and not self.on_trees:
            raise RuleError(
                f"{self} is a rule on lists, and the data is a tree.",
                f"Give the items as a list, without a parent column. {self.instead}",
            )


def automaton_of(machine: Stated, columns: tuple[str, ...] = ()) -> Automaton:
    return Automaton(machine, columns=columns, notes=(machine.note,))


def along(machine: Acceptor, is_ring: bool) -> Automaton:
    """Along a list or round a ring, for a machine that objects only to what it has just read."""
    if not is_ring:
        return automaton_of(machine)
    from knapfold.automata.rings import Round

    return Automaton(Round(machine), notes=(machine.note, Round.note))


def first(flags: NDArray[Any]) -> int | None:
    """The position of the first true flag."""
    found = flags.nonzero()[0]
    return int(found[0]) if len(found) else None
