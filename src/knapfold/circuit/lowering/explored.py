"""What an exploration has reached, as a frame: every run that gets to the end, or the best one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED, Integers, spread, starts
from knapfold.automata.model import Counter
from knapfold.automata.tables import Effect
from knapfold.circuit.lowering.exploration import Exploration
from knapfold.circuit.lowering.frame import Frame
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.restrict import restrict
from knapfold.steps.counting import Tally


def best_run(exploration: Exploration, state: int, totals: dict[Counter, Any]) -> Frame:
    """The one run behind a state of the last layer. Its last edge adds the `totals`."""
    walk, frame = exploration.program.walk, exploration.frame
    edges, wanted = np.empty(len(walk), np.int64), np.empty(len(walk) + 1, np.int64)
    exploration.explorer.trace_back(state, edges, wanted)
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
    added = {x.counter: _column(exploration, n, live) for n, x in enumerate(program.tallies)}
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
    explorer, first = (
        exploration.explorer,
        np.append(0, exploration.sizes.cumsum()).astype(np.int32),
    )
    head, left, right, edges = explorer.found_array[: 4 * explorer.found_count].reshape(-1, 4).T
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


def _column(exploration: Exploration, number: int, live: Circuit) -> Integers:
    """By live edge, what it adds to one tally. Each transition has its layer's amounts in a row."""
    explorer, amounts = exploration.explorer, exploration.program.amounts
    start, own = np.append(0, explorer.found_stop), np.flatnonzero(amounts.tally == number)
    counts = np.bincount(amounts.layer, minlength=len(start) - 1)
    rows, layers = np.append(0, (np.diff(start) * counts).cumsum()), amounts.layer[own]
    first = rows[layers] + own - amounts.layer.searchsorted(layers) - start[layers] * counts[layers]
    owner, found = spread(start[layers], start[layers + 1])
    exact = explorer.amount_array[first[owner] + found * counts[layers][owner]]
    units, offset = amounts.unit[own], exploration.program.tallies[number].offset
    largest = int(abs(exact).max(initial=1)) * int(units.max(initial=1)) + abs(offset)
    if (is_boxed := amounts.is_wide[own][owner]).any() or largest >= UNBOUNDED:
        handles, exact, units = exact[is_boxed], exact.astype(object), units.astype(object)
        exact[is_boxed] = exploration.objects(handles)
    column = np.zeros(explorer.found_count, exact.dtype)
    column[found] = exact * units[owner].astype(exact.dtype)
    column = column[live.mark]
    column[live.edge_start[live.root] :] += offset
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
