"""Whether any marking meets a condition. Tabling asks this of each way to raise."""

from __future__ import annotations

from dataclasses import replace

from knapfold.automata.model import Automaton, Condition
from knapfold.automata.replay import replay
from knapfold.circuit.lowering.lower import lower
from knapfold.engines.dispatch import optimise
from knapfold.engines.incumbent import Incumbent
from knapfold.errors import InputError, LimitReached, RuleError
from knapfold.policy import DEFAULT
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marks
from knapfold.structures.structure import Structure

_SECONDS = 60
"""So long that the answer does not depend on how busy the machine is."""


def is_possible(
    condition: Condition, structure: Structure, marks: Marks, budget: Budget
) -> bool | None:
    """None if the search cannot start or does not end soon, or rounding leaves it open."""
    brief = replace(budget, seconds=min(budget.seconds, budget.elapsed + _SECONDS))
    try:
        for circuit in lower(structure, marks, condition, [], brief).circuits:
            optimise(circuit, brief, incumbent := Incumbent(), DEFAULT)
            if incumbent.best is not None:
                return (
                    replay(Automaton(condition), structure, marks, incumbent.best.marks)[0] or None
                )
    except (LimitReached, InputError, RuleError):
        budget.check()
        return None
    return False
