"""What to tell the user when a step program's states do not fit."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from knapfold.arrays import Integers
from knapfold.circuit.lowering.aims import TooManyStates, TooManyValues
from knapfold.circuit.lowering.exploration import Outgrown
from knapfold.circuit.lowering.frame import BYTES_AN_EDGE
from knapfold.kernels.opcodes import REGISTERS
from knapfold.runtime.limits import Budget, OutOfMemory
from knapfold.steps.graph import Graph, Variable
from knapfold.steps.listing import variable_of
from knapfold.steps.program import StepProgram

if TYPE_CHECKING:
    from knapfold.automata.elimination import Forest

_SAMPLE = 200_000
_FEW_VALUES, _AMPLE = 100, 10_000
_REGISTERS_AN_ITEM = 4
_NARROW = 16
"""Up to this width, a local function has no more live values than a program can hold."""


def too_many_states(program: StepProgram, outgrown: Outgrown) -> TooManyStates:
    """Names the register with the most values."""
    graph, registers = program.plan.computation.graph, program.registers(outgrown.layer)
    columns = [_distinct(each) for each in outgrown.states[:, REGISTERS:].T]
    if max(map(len, columns), default=0) <= len(columns):
        return too_many_live(graph)
    node, values = max(zip(registers, columns, strict=True), key=lambda pair: len(pair[1]))
    variable, states = variable_of(graph, node), len(outgrown.states)
    read = int(program.walk.skeleton.sets_mark[: outgrown.layer + 1].sum())
    reason = (
        f"The function has too many states: {states:,} after {read:,} of "
        f"{len(program.walk.marked_at):,} items, and `{variable.name}` took {len(values):,} values."
    )
    allowed = max(outgrown.fitting * len(values) / states, 2)
    remedy = "Keep only what the result needs of it, or raise the memory limit."
    if variable.scale and node not in graph.loose and len(values) > _FEW_VALUES:
        sample = values[:: len(values) // _SAMPLE + 1]
        if graph.is_boxed(node):
            sample = np.array([outgrown.values[each] for each in sample], object)
        remedy = _rounding(variable, int(sample.max()) - int(sample.min()), min(allowed, _AMPLE))
    return TooManyStates(reason, remedy, variable.file or None, variable.line)


def _distinct(values: Integers) -> Integers:
    """`np.unique` hashes, which takes seconds on a million values."""
    values = np.sort(values)
    return values[np.append(True, values[1:] != values[:-1])]  # type: ignore[no-any-return]


def _rounding(variable: Variable, spread: int, allowed: float) -> str:
    width = Fraction(spread * abs(variable.factor), variable.scale * int(allowed))
    power = math.ceil(math.log10(width.numerator) - math.log10(width.denominator))
    return (
        f"Rounded at each step, as with `round({variable.name}, {-power})`, it would have had at "
        f"most {int(allowed):,} values there, which would fit."
    )


def too_many_live(graph: Graph) -> TooManyStates:
    variable = variable_of(graph, len(graph) - 1)
    return TooManyValues(
        "The function must remember too many values at once.",
        "Carry only what the result needs along one loop, in the order of the items.",
        variable.file or None,
        variable.line,
    )


def too_wide_for(
    forest: Forest, levels: int, failure: tuple[StepProgram, Outgrown] | None, budget: Budget
) -> OutOfMemory | None:
    """None unless the marks of the bags are what a function must remember."""
    from knapfold.circuit.lowering.width import too_wide

    growth, fitting = float(levels), budget.memory / (2 * BYTES_AN_EDGE * len(forest.sizes))
    if failure:
        program, outgrown = failure
        bag = int(forest.sizes[program.walk.item[outgrown.layer]])
        is_local = len(program.registers(outgrown.layer)) <= _REGISTERS_AN_ITEM * (bag + 1)
        if not is_local or not any(program.has_context):
            return None
        growth = max(len(outgrown.states) ** (1 / (bag + 1)), 1.5)
    elif forest.width <= _NARROW:
        return None
    needs = f"The states outgrow the memory limit of {budget.memory / 2**20:,.0f} MiB."
    return too_wide(forest, needs, math.log(max(fitting, 1), growth))
