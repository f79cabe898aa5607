"""What an exploration has reached, as a frame: every run that gets to the end, or the best one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from knapfold.arrays import NONE, Integers, starts
from knapfold.automata.model import Counter
from knapfold.automata.tables import Effect
from knapfold.circuit.lowering.columns import times
from knapfold.circuit.lowering.exploration import Exploration
from knapfold.circuit.lowering.frame import Frame
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.restrict import restrict
from knapfold.steps.counting import Tally


def best_run(exploration: Exploration, state: int, totals: dict[Counter, Any]) -> Frame:
    """The one run behind a state of the last layer. Its last edge adds the `totals`."""
    walk, frame = exploration.program.walk, exploration.frame
    at, edges = {len(walk) - 1: state}, np.empty(len(walk), np.int64)
    for layer in reversed(range(len(walk))):
        origin = int(exploration.reached[layer].origins[at.pop(layer)])
        left, right, edges[layer] = exploration.transitions(layer, origin)
        at[walk.left[layer]], at[walk.right[layer]] = left, right
    added = {counter: np.zeros(len(walk), object) for counter in totals}
    for counter, total in totals.items():
        added[counter][-1] = total
    each = np.arange(len(walk) + 1, dtype=np.int32)
    tails = {"left": frame.layer_left, "right": frame.layer_right}
    return _taken(frame, edges, added=added, layer_start=each, edge_start=each, **tails)


def all_runs(exploration: Exploration) -> Frame:
    """With the counters and limits of the program's tallies."""
    program, frame = exploration.program, exploration.frame
    whole, edges = _circuit(exploration)
    live = restrict(whole, np.ones(whole.edges, np.bool_))
    assert live is not None
    amounts = _amounts(exploration)
    added = {
        x.counter: _column(x, amounts[n], whole.edges, live) for n, x in enumerate(program.tallies)
    }
    explored = _taken(
        frame,
        edges[live.mark],
        layer_start=live.tier_start,
        edge_start=live.edge_start,
        left=live.left,
        right=live.right,
        limits=(*frame.limits, *(each.limit for each in program.tallies if each.limit)),
        added=added,
    )
    return _with_guards(explored, program.tallies, live)


def _taken(frame: Frame, edges: Integers, **changes: Any) -> Frame:
    by_edge = {name: getattr(frame, name)[edges] for name in ("current", "level", "effect")}
    return replace(frame, guesses=None, **by_edge, **changes)


def _circuit(exploration: Exploration) -> tuple[Circuit, Integers]:
    """The bare shape, with each edge's place in the order found as its `mark`.

    And by that place, the edge of the frame.
    """
    walk, reached = exploration.program.walk, exploration.reached
    first = np.append(0, np.cumsum([each.states for each in reached])).astype(np.int32)
    columns: list[tuple[Any, ...]] = []
    for layer, each in enumerate(exploration.budget.watch(reached)):
        *states, edge = exploration.transitions(layer, each.origins)
        pairs = zip((walk.left[layer], walk.right[layer]), states, strict=True)
        tails = (np.full(len(edge), NONE) if x == NONE else first[x] + y for x, y in pairs)
        columns.append((first[layer] + each.heads, *tails, edge))
    head, left, right, edges = map(np.concatenate, zip(*columns, strict=True))
    order = head.argsort(kind="stable")
    absent, nothing = np.full(len(order), NONE, np.int32), np.zeros((0, 0), np.int64)
    shape = (
        first,
        starts(head, int(first[-1])),
        left[order].astype(np.int32),
        right[order].astype(np.int32),
    )
    steps = np.zeros((len(order), 0), np.int64)
    limits = nothing, nothing, nothing.ravel(), nothing.ravel()
    return Circuit(0, *shape, absent, order, order, steps, absent, *limits), edges


def _amounts(exploration: Exploration) -> list[list[tuple[int, Integers]]]:
    """By tally, its amounts in each layer that has any, after the place of that layer's edges."""
    amounts: list[list[tuple[int, Integers]]] = [[] for _ in exploration.program.tallies]
    first = 0
    for layer, reached in zip(exploration.program.layers, exploration.reached, strict=True):
        assert reached.amounts is not None
        for (tally, unit, is_boxed), column in zip(layer.amounts, reached.amounts.T, strict=True):
            exact = exploration.objects(column) * unit if is_boxed else times(column, unit)
            amounts[tally].append((first, exact))
        first += len(reached.origins)
    return amounts


def _column(
    tally: Tally, amounts: list[tuple[int, Integers]], size: int, live: Circuit
) -> Integers:
    is_wide = any(each.dtype == object for _, each in amounts) or abs(tally.offset) >= 2**61
    column = np.zeros(size, object if is_wide else np.int64)
    for first, each in amounts:
        column[first : first + len(each)] = each
    column = column[live.mark]
    column[live.edge_start[live.root] :] += tally.offset
    return column


def _with_guards(frame: Frame, tallies: list[Tally], live: Circuit) -> Frame:
    effects, effect = list(frame.effects), frame.effect.copy()
    first = live.edge_start[live.tier_start]
    for layer in sorted({layer for tally in tallies for layer in tally.guards}):
        guards = tuple(tally.guards[layer] for tally in tallies if layer in tally.guards)
        own = slice(first[layer], first[layer + 1])
        distinct, places = np.unique(effect[own], return_inverse=True)
        effect[own] = len(effects) + places
        effects += [Effect(effects[x].steps, effects[x].guards + guards) for x in distinct.tolist()]
    return replace(frame, effects=effects, effect=effect)
