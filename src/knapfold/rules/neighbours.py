"""Rules about neighbours: adjacent items of a list, parent and child, or the ends of an edge."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from knapfold.automata.model import Automaton, Census, Feature, Integers
from knapfold.rules import on_lists, on_trees
from knapfold.rules.structural import Structural, along, automaton_of, first
from knapfold.rules.wording import item_name, outside, spell_call
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marking, Marks
from knapfold.structures.structure import Structure

_REMEMBERED = {
    Feature.TOUCHING: "A state holds which items of its bag are chosen.",
    Feature.PIECES: "A state holds how the chosen items of its bag are joined into pieces, and "
    "how many pieces are finished.",
    Feature.UNSERVED: "A state holds which items of its bag are chosen, and which of the others "
    "have a chosen neighbour so far.",
}


class _Plain(Structural):
    """A rule without arguments, whose machines bear its class's name."""

    name: ClassVar[str]
    census: ClassVar[Census]
    """What it is on a graph, if it has a meaning there."""

    def _spelling(self) -> str:
        return f"{self.name}()"

    def _automaton(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        if structure.kind == "graph":
            return _taken(self.census)
        machines = on_lists if structure.kind == "list" else on_trees
        machine = getattr(machines, type(self).__name__)(self._scope(structure))
        return along(machine, is_ring=True) if _is_closed(structure) else automaton_of(machine)


class Independent(_Plain):
    name = "independent"
    on_graphs, census = True, Census(Feature.TOUCHING)

    def _fault(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        if not len(touching := _touching(structure, marking)):
            return None
        one, other = (item_name(structure, item) for item in touching[0])
        return f"{one} and {other} are neighbours, and both are chosen"


class Connected(_Plain):
    name = "connected"
    on_graphs, census = True, Census(Feature.PIECES, high=1)

    def _automaton(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        if structure.kind == "graph":
            return _taken(self.census)
        if structure.kind == "list":
            is_ring = _is_closed(structure)
            return automaton_of(on_lists.Connected(self._scope(structure), 0, 1, is_ring))
        return automaton_of(on_trees.Connected(self._scope(structure), 0, 1))

    def _fault(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        if len(tops := _tops(structure, marking)) <= 1:
            return None
        one, other = (item_name(structure, top) for top in tops[:2])
        return f"the chosen items form {len(tops)} pieces: {one} is not joined to {other}"


class ParentFirst(_Plain):
    name = "parent_first"
    on_lists = False
    instead = 'On a list, pattern("1*0*") chooses a prefix.'

    def _fault(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        tops, above = _tops(structure, marking), _above(structure)
        if not len(orphans := tops[above[tops] >= 0]):
            return None
        parent = item_name(structure, above[orphans[0]])
        return f"{item_name(structure, orphans[0])} is chosen without its parent, {parent}"


class Antichain(_Plain):
    name = "antichain"
    on_lists = False

    def _fault(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        within = subtree_sums(structure, np.minimum(marking, 1))
        if (item := first((marking > 0) & (within > 1))) is None:
            return None
        return f"{item_name(structure, item)} is chosen, and so are {within[item] - 1} below it"


class Dominating(_Plain):
    name = "dominating"
    on_graphs, census = True, Census(Feature.UNSERVED)

    def _fault(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        if (item := first(~_served(structure, marking))) is None:
            return None
        return f"neither {item_name(structure, item)} nor a neighbour of it is chosen"


@dataclass(frozen=True, repr=False)
class Segments(Structural):
    least: int
    most: int | None

    on_graphs = True

    def _spelling(self) -> str:
        return spell_call("segments", min=self.least or None, max=self.most)

    def _automaton(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        if structure.kind == "graph":
            most = None if self.most is None or self.most >= len(structure) else self.most
            return _taken(Census(Feature.PIECES, min(self.least, len(structure) + 1), most))
        given = self._scope(structure), self.least, self.most
        if structure.kind == "list":
            return automaton_of(on_lists.Segments(*given, _is_closed(structure)))
        return automaton_of(on_trees.Segments(*given))

    def _fault(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        return self._fault_of(len(_tops(structure, marking)))

    def _fault_of_nothing(self) -> str | None:
        return self._fault_of(0)

    def _fault_of(self, pieces: int) -> str | None:
        words = outside(pieces, self.least, self.most)
        return words and f"the number of pieces is {words}"


def subtree_sums(structure: Structure, amounts: Integers) -> Integers:
    """By pointer doubling: after round `k`, a sum covers the 2 ** k levels from its item down."""
    sums, ancestors = amounts.copy(), _above(structure).copy()
    while len(deep := np.flatnonzero(ancestors >= 0)):
        np.add.at(sums, ancestors[deep], sums[deep])
        ancestors[deep] = ancestors[ancestors[deep]]
    return sums


def _is_closed(structure: Structure) -> bool:
    """Joining the ends of one item or two makes no new neighbours."""
    return structure.cyclic and len(structure) > 2


def _above(structure: Structure) -> NDArray[np.int64]:
    """Each item's parent, or in a list the item before it. -1 where there is none."""
    if _is_closed(structure):
        return np.roll(np.arange(len(structure)), 1)
    return np.arange(-1, len(structure) - 1) if structure.parents is None else structure.parents


def _under_chosen(structure: Structure, marking: Marking) -> NDArray[np.bool_]:
    return np.append(marking > 0, False)[_above(structure)]


def _tops(structure: Structure, marking: Marking) -> NDArray[np.int64]:
    """The first item of each connected piece."""
    if structure.kind == "graph":
        return structure.edges.pieces(marking > 0)
    if structure.cyclic and marking.all():
        return np.zeros(1, np.int64)
    return np.flatnonzero((marking > 0) & ~_under_chosen(structure, marking))


def _touching(structure: Structure, marking: Marking) -> NDArray[np.int64]:
    """The pairs of neighbours that are both chosen."""
    if structure.kind == "graph":
        return structure.edges.within(marking > 0)
    below = np.flatnonzero((marking > 0) & _under_chosen(structure, marking))
    return np.column_stack([_above(structure)[below], below])


def _served(structure: Structure, marking: Marking) -> NDArray[np.bool_]:
    """By item, whether it or a neighbour is chosen."""
    if structure.kind == "graph":
        return structure.edges.served(marking > 0)
    served = (marking > 0) | _under_chosen(structure, marking)
    above_chosen = _above(structure)[marking > 0]
    served[above_chosen[above_chosen >= 0]] = True
    return served


def _taken(census: Census) -> Automaton:
    return Automaton(census, notes=(_REMEMBERED[census.feature],))
