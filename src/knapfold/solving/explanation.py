"""The derivation in words and in diagrams."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from knapfold.automata.endings import bounds, machines
from knapfold.automata.model import Automaton, Limit, ListMachine, Machine
from knapfold.automata.reduce import reduce
from knapfold.automata.skeleton import Skeleton
from knapfold.automata.tables import Numbering
from knapfold.automata.tabulate import Reader, tabulate
from knapfold.circuit.lowering.aims import THE_BEST
from knapfold.circuit.lowering.lower import Lowered
from knapfold.derive import TooCostly, most_steps
from knapfold.engines.dispatch import plan
from knapfold.errors import RuleError
from knapfold.policy import DEFAULT, Policy
from knapfold.rules import Objective, Rule
from knapfold.runtime.limits import Budget
from knapfold.solving.derivation import Derivation, derive
from knapfold.solving.drawing import Drawing
from knapfold.solving.specification import Specification

_LISTED = 8


class Diagram(NamedTuple):
    """One machine's states, of which the first is the start."""

    rule: str
    states: list[str]
    accepting: list[int]
    moves: list[tuple[int | None, int | None, Any, int]]
    """Source, child, mark, target. A tree's node opens with no source, and absorbs with no mark."""


def explain(stated: Specification, budget: Budget | None = None, policy: Policy = DEFAULT) -> str:
    budget = budget or Budget()
    derivation = derive(stated, budget, policy)
    try:
        lowered, is_drawn = derivation.lower(budget, aim=THE_BEST), False
    except RuleError as refusal:
        verifier = Drawing(derivation, refusal, budget).verifier
        derivation, lowered, is_drawn = verifier.derivation, verifier.lowered, True
    sections = [[_overview(derivation.specification)]]
    for title, automaton in _parts(derivation):
        is_unused = automaton.refusal or (lowered.refusal and not derivation.refusal)
        steps = _refusal(automaton) if is_unused else _steps(derivation, automaton, budget)
        sections.append([title, *_indented(steps)])
    if is_drawn or lowered.refusal:
        sections.append(["Tried", *_indented(_trying(derivation, lowered))])
    if lowered.explored:
        labels = stated.marks.labels if stated.marks.quantities is None else None
        sections.append(["Step program", *_indented(iter(lowered.explored.describe(labels)))])
    sections.append(["Circuit", *_indented(_circuit(lowered))])
    plans = dict.fromkeys(
        line for each in lowered.circuits[:_LISTED] for line in plan(each, budget, policy)
    )
    sections.append(
        [
            "Algorithm",
            *_indented(iter(plans if lowered.circuits else ["None is needed: nothing is valid."])),
        ]
    )
    sections.append(["Check", *_indented(_check(derivation))])
    return "\n\n".join("\n".join(lines) for lines in sections)


def diagrams(stated: Specification) -> list[Diagram]:
    derivation = derive(stated, budget := Budget())
    return [
        _diagram(title.partition(" ")[2], machine, derivation.specification, budget)
        for title, automaton in _parts(derivation)
        for machine in machines(automaton.condition)
    ]


def _overview(stated: Specification) -> str:
    structure, marks = stated.structure, stated.marks
    kind = structure.shape
    marked = (
        "with a number of copies"
        if marks.quantities is not None
        else " or ".join(map(str, marks.labels))
    )
    size = _counted(len(structure), "item")
    if kind == "graph":
        size += f" and {_counted(len(structure.edges.pairs), 'edge')}"
    return f"A {kind} of {size}, each {'item ' * (kind == 'graph')}marked {marked}."


def _parts(derivation: Derivation) -> Iterator[tuple[str, Automaton]]:
    stated = derivation.specification
    verb = "Maximise" if stated.sign > 0 else "Minimise"
    yield from zip(
        (f"{verb} {each}" for each in stated.objectives), derivation.objectives, strict=True
    )
    yield from zip((f"Rule {each}" for each in stated.rules), derivation.rules, strict=True)


def _steps(derivation: Derivation, automaton: Automaton, budget: Budget) -> Iterator[str]:
    yield from dict.fromkeys(automaton.notes)
    for machine in machines(automaton.condition):
        states = _counted(_width(machine, derivation.specification, budget), "state")
        yield f"Its automaton needs at most {states} at an item."


def _width(machine: Machine, stated: Specification, budget: Budget) -> int:
    """Without the states that break the rule, and with equivalent ones merged."""
    skeleton = _skeleton(machine, stated)
    unrolled = tabulate(machine, skeleton, budget)
    endings = [tuple(each for each in found if each.verdict) for found in unrolled.endings]
    return reduce(replace(unrolled, endings=endings), skeleton, budget).width


def _skeleton(machine: Machine, stated: Specification) -> Skeleton:
    skeleton = Skeleton.of(stated.structure, stated.marks)
    return (
        skeleton.mirrored() if isinstance(machine, ListMachine) and machine.backward else skeleton
    )


def _refusal(automaton: Automaton) -> Iterator[str]:
    if automaton.refusal:
        yield f"It is tried, as it could not be derived: {automaton.refusal}"
    else:
        yield from dict.fromkeys(automaton.notes)


def _trying(derivation: Derivation, lowered: Lowered) -> Iterator[str]:
    stated, most = derivation.specification, derivation.policy.trials.most_markings
    if lowered.refusal is None:
        yield (
            "Selections are drawn best first under the other rules, and the tried ones run on each "
            "as Python. The first that passes is a proved optimum."
        )
        yield (
            "This will not scale: it gives up after some thousands at the most, and it serves only "
            "solve, ranked and portfolio. The circuit below is that of the other rules."
        )
        return
    if derivation.refusal is None:
        yield f"The functions are tried, as no circuit could be built: {lowered.refusal}"
    markings = math.prod(stated.marks.radices(len(stated.structure)))
    yield (
        f"Every marking was tried by running Python, {markings:,} in all. The table of results is "
        "the automaton."
    )
    yield (
        f"This will not scale. Beyond {most:,} markings an objective is refused, and a rule is "
        "tried only on the best few selections."
    )


def _circuit(lowered: Lowered) -> Iterator[str]:
    layout, circuits = lowered.layout, lowered.circuits
    if layout.reordered:
        yield "No rule depends on order, so items that share a quota were put side by side."
    if layout.folded:
        yield f"Small sums became control states: {_counted(layout.folded, 'limit')} in all."
    yield from _states(lowered)
    yield from (_counter(each) for each in layout.limits[:_LISTED])
    if len(circuits) > 1:
        yield f"The limits split the selections into {len(circuits):,} disjoint cases."
    if lowered.narrowed is not None or lowered.scale.whole.rounded:
        yield "Numbers were rounded to fit 64 bits. Each answer is checked with the exact ones."
    nodes = sum(len(each.edge_start) - 1 for each in circuits)
    edges = sum(len(each.left) for each in circuits)
    counters = circuits[0].all_counters if circuits else 0
    sizes = (nodes, "node"), (edges, "edge"), (counters, "counter")
    yield ", ".join(_counted(*each) for each in sizes) + "."


def _states(lowered: Lowered) -> Iterator[str]:
    if (shape := lowered.layout.shape) is None:
        yield (
            "Tupled, with dead states dropped and equivalent ones merged, the rules have at most "
            f"{_counted(lowered.layout.unrolled.width, 'state')} at an item."
        )
        return
    yield (
        f"The graph is read along an elimination forest of width {shape.forest.width}. That is the "
        "size of the largest bag: the items above a subtree to which it has edges."
    )
    most = max((int(np.diff(each.tier_start).max()) for each in lowered.circuits), default=0)
    yield f"With dead states dropped, the rules have at most {_counted(most, 'state')} at an item."


def _check(derivation: Derivation) -> Iterator[str]:
    stated = derivation.specification
    yield "Each answer is judged by the rules and objectives themselves, not by their automata."
    parts: list[tuple[Rule | Objective, Callable[..., object]]] = [
        *((each, each._value) for each in stated.objectives),
        *((each, each._violation) for each in stated.rules),
    ]
    pairs = zip(parts, derivation.objectives + derivation.rules, strict=True)
    judges = [x for x, automaton in pairs if x[0]._runs_functions and not automaton.refusal]
    if judges:
        steps = most_steps(len(stated.structure))
        yield (
            f"Your functions run as Python. One that needs over {steps:,} steps on an answer "
            "is stopped short, and its automaton judges instead."
        )
    for part, judge in judges:
        if trial := _costly_trial(judge, stated):
            yield (
                f"{part} is stopped short with {trial} chosen: as Python it takes more than "
                "linear work. Its check may not be independent."
            )


def _costly_trial(judge: Callable[..., object], stated: Specification) -> str | None:
    """No answer is known yet, so the emptiest and the fullest selection stand in for one."""
    structure, marks = stated.structure, stated.marks
    most = np.ones(len(structure), np.int64)
    most = most if marks.quantities is None else np.minimum(most, marks.quantities)
    for trial, marking in ("nothing", 0 * most), ("everything", most):
        try:
            judge(structure, marks, marking)
        except TooCostly:
            return trial
    return None


def _counter(limit: Limit) -> str:
    counter = limit.counter
    low, high = (
        None if each is None else counter.kind.present(Fraction(each, counter.scale))
        for each in bounds(limit)
    )
    sides = [f"at least {low}"] * (low is not None) + [f"at most {high}"] * (high is not None)
    text = f"Counter {counter.name}: {' and '.join(sides) or 'no limit'}."
    grows = counter.amounts is not None and counter.amounts.min(initial=0) >= 0
    return text + f" It only grows, so it is cut just above {high}." * bool(
        grows and high is not None
    )


def _diagram(rule: str, machine: Machine, stated: Specification, budget: Budget) -> Diagram:
    reader = Reader(machine, _skeleton(machine, stated))
    reader.unroll(budget)
    number = Numbering([machine.start()])
    moves: dict[tuple[int | None, int | None, Any, int], None] = {}
    for (method, first, second, third, *_), targets in reader.answers.items():
        source = None if method == "open" else number(first)
        child, mark = (
            (number(second), None) if method == "absorb" else (None, stated.marks.labels[third])
        )
        moves |= dict.fromkeys((source, child, mark, number(target)) for target, _ in targets)
    accepting = sorted(number(state) for state in reader.accepting)
    return Diagram(rule, [machine.describe(each) for each in number.values], accepting, list(moves))


def _indented(lines: Iterator[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
