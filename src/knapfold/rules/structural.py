"""What the built-in rules about shape have in common: each is derived from a plain function."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

from numpy.typing import NDArray

from knapfold import derive
from knapfold.automata.model import AllOf, AnyOf, Automaton
from knapfold.errors import RuleError
from knapfold.rules import on_lists, on_trees
from knapfold.rules.logic import Rule
from knapfold.rules.on_lists import Definition
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marking, Marks
from knapfold.structures.structure import Structure, as_structure

_DEFINITIONS = on_lists.__file__, on_trees.__file__
_ORDER = (
    "lists, and the data is a graph, whose items have no order",
    "Give the items as a list, without edges.",
)
_ROOT = (
    "trees, and the data is a graph, whose items have no parents",
    "If it has no cycles, build a tree with kf.Tree.from_edges (--edges FILE --root ID).",
)
_ON_GRAPHS = "The rules about a graph's shape are connected, independent, dominating and segments."
_ROUND = "On a ring, it also holds what the first items need of the last ones."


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
        try:
            return self._automaton(structure, marks, budget)
        except RuleError as error:
            if error.file not in _DEFINITIONS:
                raise
            # The advice on rewriting a function is of no use to one who did not write it.
            raise self._too_many_states(structure) from error

    def _too_many_states(self, structure: Structure) -> RuleError:
        items = f"{'a ring of ' * structure.cyclic}{len(structure):,} items"
        return RuleError(
            f"{self} needs too many states on {items}.",
            "Shorten the lengths that it counts, or merge neighbouring items into fewer.",
        )

    def _along(
        self, definition: Definition, structure: Structure, marks: Marks, budget: Budget
    ) -> Automaton:
        """Along a list or round a ring, for a definition that objects only to what it just read."""
        if not structure.cyclic:
            return derived(definition, structure, marks, budget)
        from knapfold.automata.rings import MOST_STATES, Round
        from knapfold.derive.tabling import transitions_of

        refusal = self._too_many_states(structure)
        if (transitions := transitions_of(definition, MOST_STATES, budget)) is None:
            raise refusal
        machine = Round(transitions, len(structure), refusal)
        return Automaton(machine, notes=(*_notes(definition), _ROUND))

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


def derived(
    definition: Definition,
    structure: Structure,
    marks: Marks,
    budget: Budget,
    *,
    whole_forest: bool = False,
    fields: dict[str, Any] | None = None,
) -> Automaton:
    """Derive a definition, which sees a term as a tree, and `fields` as the items' only fields."""
    if structure.kind == "term":
        structure = replace(structure, constructor=None, constructors=())
    if fields:
        structure = replace(structure, table=as_structure(fields).table)
    whole_forest = whole_forest and structure.kind != "list"
    automaton = derive.derive_rule(
        definition, structure, marks, budget, whole_forest=whole_forest, is_built_in=True
    )
    return replace(automaton, notes=_notes(definition))


def _notes(definition: Definition) -> tuple[str, ...]:
    """The first line of its docstring. Its variables would mean nothing to the user."""
    return tuple((definition.__doc__ or "").splitlines()[:1])


def first(flags: NDArray[Any]) -> int | None:
    """The position of the first true flag."""
    found = flags.nonzero()[0]
    return int(found[0]) if len(found) else None
