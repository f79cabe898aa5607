"""The optimiser `opt` of Sasano, Hu, Takeichi and Ogawa (2001, Figure 1), as it stands there.

It is the reference that the engines are tested against, and makes no attempt at speed.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from knapfold.errors import Infeasible, InputError
from knapfold.structures.numbers import Number
from knapfold.structures.structure import Structure, as_structure

Phi = Callable[..., Hashable]
Phis = Mapping[type, Phi] | Sequence[Phi] | Phi


@dataclass(frozen=True)
class Marked:
    """An item with its mark. Its fields read as `x.weight` or `x["unit price"]`."""

    _item: Any
    marked: bool

    def __getitem__(self, name: str) -> Any:
        return self._item[name] if isinstance(self._item, Mapping) else getattr(self._item, name)

    __getattr__ = __getitem__


class Optimum(NamedTuple):
    """What `opt` returns: the best value, and each item's mark in preorder."""

    value: Number
    marks: list[bool]


class _Candidate(NamedTuple):
    """A marked substructure, with the state that the φs fold it to, and its value."""

    state: Hashable
    value: int
    marked: bool
    parts: tuple[_Candidate, ...]


def opt(accept: Callable[[Any], bool], phis: Phis, data: Any, value: str = "value") -> Optimum:
    """The paper's optimiser: the most valuable marking whose folded state is accepted.

    Of markings with equal values the later wins, and marked comes before unmarked.

    Args:
        accept: Whether the state of the whole structure is valid.
        phis: One φ for each constructor. It takes the marked item and the states of the subterms,
            and returns a state. For a `kf.Data` term, a dict by class. For a list, the pair
            `(phi(x), phi(x, rest))`. For a `kf.Tree`, one `phi(x, children)`.
        data: One term, one tree, or a list that is not empty.
        value: The column whose total is maximised.
    """
    structure = as_structure(data)
    values = structure.table.numbers(value)
    done: list[list[_Candidate]] = []
    for position, arity in reversed(_in_preorder(structure)):
        phi, item = _phi(phis, structure, position, arity), structure.table.record(position)
        subterms = [done.pop() for _ in range(arity)]
        done.append(_psi(phi, item, int(values.units[position]), subterms))
    accepted = [each for each in done.pop() if accept(each.state)]
    if not accepted:
        raise Infeasible("No marking is accepted.")
    best = max(reversed(accepted), key=lambda each: each.value)
    return Optimum(values.kind.present(Fraction(best.value, values.scale)), _marks(best))


def _psi(phi: Phi, item: Any, value: int, subterms: list[list[_Candidate]]) -> list[_Candidate]:
    """The candidates of a node, from those of its subterms."""
    return _eachmax(
        _Candidate(
            phi(Marked(item, marked), *(part.state for part in parts)),
            (value if marked else 0) + sum(part.value for part in parts),
            marked,
            parts,
        )
        for marked in (True, False)
        for parts in product(*subterms)
    )


def _eachmax(candidates: Iterable[_Candidate]) -> list[_Candidate]:
    """The most valuable candidate of each state. One that takes over moves to the end."""
    best: dict[Hashable, _Candidate] = {}
    for each in candidates:
        if each.state not in best or best[each.state].value <= each.value:
            best.pop(each.state, None)
            best[each.state] = each
    return list(best.values())


def _marks(candidate: _Candidate) -> list[bool]:
    marks, pending = [], [candidate]
    while pending:
        candidate = pending.pop()
        marks.append(candidate.marked)
        pending.extend(reversed(candidate.parts))
    return marks


def _in_preorder(structure: Structure) -> list[tuple[int, int]]:
    """Each item, and how many subterms it has. In a list, the rest is an item's one subterm."""
    size = len(structure)
    if not size or (structure.kind != "list" and len(structure.roots) > 1):
        raise InputError("opt takes one term, one tree, or a list that is not empty. Use kf.solve.")
    if structure.kind == "list":
        return [(position, int(position < size - 1)) for position in range(size)]
    starts = structure.child_start.tolist()
    return [(each, starts[each + 1] - starts[each]) for each in structure.preorder.tolist()]


def _phi(phis: Phis, structure: Structure, position: int, arity: int) -> Phi:
    """The φ of one node, as a function of its item and the states of its subterms in a row."""
    if structure.kind == "list" and isinstance(phis, Sequence) and len(phis) == 2:
        return phis[arity]
    if structure.kind == "tree" and callable(phis):
        return lambda item, *states: phis(item, list(states))
    if structure.constructor is None or not isinstance(phis, Mapping):
        raise InputError("opt takes a dict of φs for a term, two for a list, and one for a tree.")
    constructor = structure.constructors[structure.constructor[position]]
    if (phi := phis.get(constructor.cls)) is None:
        raise InputError(f"opt has no φ for the constructor {constructor.cls.__name__}. Add one.")
    return lambda item, *states: phi(*constructor.arrange(item, states).values())
