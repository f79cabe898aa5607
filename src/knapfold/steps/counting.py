"""Which sums are counters, and which stay in registers. This is the one place that decides.

A counter is kept beside the states, so its size costs nothing here; but then every edge must be
stored, and the engines must search. The three plans differ in how readily they accept that.
"""

from __future__ import annotations

import math
from dataclasses import field, replace
from fractions import Fraction
from itertools import accumulate

import numpy as np

from knapfold.arrays import Integers
from knapfold.automata.endings import bounds
from knapfold.automata.model import Counter, Limit
from knapfold.kernels import opcodes as op
from knapfold.kernels.nodes import count_parts, count_readers
from knapfold.runtime.deferred import dataclass
from knapfold.steps.computation import Computation, Test, Worth, tests_for
from knapfold.steps.graph import Graph
from knapfold.steps.terms import Form

_FEW_VALUES = 16
"""A total with no more values that matter is cheaper as a register."""
_MANY_VALUES = 200
_FEWEST_PARTS = 8
_MOST_TESTS = 3
"""A sum with more tests on its prefixes is tested on the way, and is no total."""
_MOST_EXPANSIONS = 1_000_000
_MOST_OPEN, _LOCAL_BITS = 2, 16
"""Sums stay in registers if no more are under way at once, or if their marks fit so many bits."""
_PARTS_AN_ITEM = 200
_LARGEST_TOTAL = 2**58


@dataclass(frozen=True, eq=False)
class Tally:
    """A counter, which gets `factor * node` for each of its parts at that part's layer."""

    counter: Counter
    parts: Form
    offset: int = 0
    limit: Limit | None = None
    guards: dict[int, Limit] = field(default_factory=dict)
    """By layer of a list, a limit on the total so far."""


@dataclass(frozen=True, eq=False)
class Plan:
    computation: Computation
    """Without the tests that became limits."""
    values: list[Tally]
    """The objectives."""
    limits: list[Tally] = field(default_factory=list)
    moved: int = 0
    """How many tests became limits or guards."""
    plain: tuple[Limit, ...] = ()
    """Limits on counters that the marks alone decide, and that the program leaves out."""


def in_registers(computation: Computation) -> Plan:
    """Only the objectives are counters."""
    return Plan(computation, [_value(computation.graph, each) for each in computation.worths])


def with_totals(computation: Computation, items: int) -> Plan:
    """So is each long sum that is tested as a whole, and that nothing else needs on the way."""
    graph, chosen = computation.graph, {}
    parts = _part_counts(graph) if computation.tests else []
    long = [x for x in computation.tests if parts[x.node] >= max(_FEWEST_PARTS, items // 8)]
    readers = _readers(computation, parts) if long else []
    for test in long:
        if readers[test.node] <= _MOST_TESTS and _spread(graph, test) > _FEW_VALUES:
            form, offset = graph.implications.expand(test.node)
            if graph.loose.isdisjoint(form):
                counter = Counter(_name(graph, test.node))
                limit = _limit(counter, test, Fraction(1), offset)
                chosen[test.node] = Tally(counter, form, limit=limit)
    return _planned(computation, set(chosen), list(chosen.values()))


def with_guards(computation: Computation, layers: Integers, is_list: bool) -> Plan:
    """So is every tested sum with many values. On a list, tests of its prefixes become guards.

    A prefix may be scaled from one test to the next, as a level that decays is.
    """
    graph, parts, places = computation.graph, _part_counts(computation.graph), layers.tolist()
    tips: dict[int, _Chain] = {}
    work = 0
    for test in sorted(computation.tests, key=lambda each: places[each.node]):
        if parts[test.node] < 2 or graph.high[test.node] - graph.low[test.node] <= _MANY_VALUES:
            continue
        form, offset = graph.implications.expand(test.node, tips if is_list else ())
        tip = next((node for node in form if is_list and node in tips), None)
        chain = tips[tip] if tip is not None and tips[tip].goes_on(form, tip, places) else None
        if chain is None and tip is not None:
            form, offset = graph.implications.expand(test.node)
        if (work := work + len(form)) < _MOST_EXPANSIONS and graph.loose.isdisjoint(form):
            chain = tips.pop(tip) if chain and tip is not None else _Chain()
            chain.extend(test, form, offset, places[test.node])
            tips[test.node] = chain
    chains = [chain for chain in tips.values() if len(chain.parts) >= _FEWEST_PARTS // 2]
    tested = {each.node for chain in chains for each, *_ in chain.tests}
    return _planned(computation, tested, [chain.tally(graph) for chain in chains])


def without_scattered_sums(
    computation: Computation, items: int, levels: int, *, is_list: bool
) -> tuple[Computation, list[Limit]]:
    """As `without_plain_sums`, where so many overlap that registers would multiply."""
    graph = computation.graph
    sums = [x.node for x in computation.tests if graph.nodes[x.node][0] == op.LINEAR]
    if len(sums) <= _MOST_OPEN:
        return computation, []
    (first, last), parts = graph.extents().tolist(), _part_counts(graph)
    local = _LOCAL_BITS / math.log2(max(levels, 2))
    sums = [x for x in sums if parts[x] > (3 if is_list else local) and last[x] - first[x] >= local]
    changes = sorted([*((first[x], 1) for x in sums), *((last[x], -1) for x in sums)])
    if max(accumulate(change for _, change in changes), default=0) <= _MOST_OPEN:
        return computation, []
    rest, limits = without_plain_sums(computation, items, _MOST_TESTS)
    graph.keep_only(rest.results)
    return rest, limits


def without_plain_sums(
    computation: Computation, items: int, most_tests: float = math.inf
) -> tuple[Computation, list[Limit]]:
    """Tested sums of amounts that one mark each decides become limits, like built-in ones.

    A sum with more tests on its prefixes stays: it is a level, which one register holds.
    """
    graph, parts = computation.graph, _part_counts(computation.graph)
    readers = _readers(computation, parts)
    sums = [x for x in computation.tests if parts[x.node] > 1 and readers[x.node] <= most_tests]
    if sum(parts[each.node] for each in sums) > _PARTS_AN_ITEM * items:
        return computation, []
    limits = {each: limit for each in sums if (limit := _plain_limit(graph, each))}
    others = [each for each in computation.tests if each not in limits]
    return replace(computation, tests=others), list(limits.values())


def _plain_limit(graph: Graph, test: Test) -> Limit | None:
    form, offset = graph.implications.expand(test.node)
    if max(-graph.low[test.node], graph.high[test.node]) >= _LARGEST_TOTAL:
        return None
    rows: dict[int, list[int]] = {}
    for node, factor in form.items():
        if (column := graph.by_mark(node)) is None:
            return None
        row = rows.get(column.item) or [0] * len(column.values)
        offset += factor * column.values[0]
        pairs = zip(row, column.values, strict=True)
        rows[column.item] = [old + factor * (x - column.values[0]) for old, x in pairs]
    items = sorted(rows)
    amounts = np.array([rows[each] for each in items], np.int64)
    counter = Counter(_name(graph, test.node), amounts, np.array(items, np.int64))
    return _limit(counter, test, Fraction(1), offset) if items else None


def _planned(computation: Computation, tested: set[int], limits: list[Tally]) -> Plan:
    tests = [each for each in computation.tests if each.node not in tested]
    for tally in limits:
        tests += _implied_tests(computation.graph, tally)
    return Plan(
        replace(computation, tests=tests), in_registers(computation).values, limits, len(tested)
    )


def _implied_tests(graph: Graph, tally: Tally) -> list[Test]:
    """A limit on a sum also bounds each part, such as a peak, and so keeps its register small."""
    assert tally.limit is not None
    implied = graph.implications.of_summands(tally.parts.items(), *bounds(tally.limit))
    return tests_for(graph, {node: (low, high) for node, low, high in implied})


class _Chain:
    """Tested sums, each a multiple of the one before plus later parts: prefixes of one total."""

    def __init__(self) -> None:
        self.parts: dict[int, Fraction | int] = {}
        self.tests: list[tuple[Test, Fraction, Fraction, int]] = []
        """Each with the factor and offset of its node over the total so far, and its layer."""

    def goes_on(self, form: Form, tip: int, places: list[int]) -> bool:
        return all(places[node] > places[tip] for node in form if node != tip) and len(form) > 1

    def extend(self, test: Test, form: Form, offset: int, layer: int) -> None:
        factor, shift = Fraction(1), Fraction(offset)
        if self.tests:
            last, before, shifted, _ = self.tests[-1]
            times = form.pop(last.node)
            factor, shift = times * before, times * shifted + offset
        self.parts.update(form if factor == 1 else {x: a / factor for x, a in form.items()})
        self.tests.append((test, factor, shift, layer))

    def tally(self, graph: Graph) -> Tally:
        unit = math.lcm(*(each.denominator for each in self.parts.values()))
        counter = Counter(_name(graph, self.tests[-1][0].node))
        *guards, (_, limit) = (
            (layer, _limit(counter, test, factor / unit, shift))
            for test, factor, shift, layer in self.tests
        )
        parts = {node: int(times * unit) for node, times in self.parts.items()}
        return Tally(counter, parts, limit=limit, guards=dict(guards))


def _limit(counter: Counter, test: Test, factor: Fraction, offset: Fraction | int) -> Limit:
    """The test, on a node that is `factor * total + offset`."""
    low, high = (None if each is None else (each - offset) / factor for each in test[1:])
    low, high = (low, high) if factor > 0 else (high, low)
    return Limit(
        counter, None if low is None else math.ceil(low), None if high is None else math.floor(high)
    )


def _value(graph: Graph, worth: Worth) -> Tally:
    node, factor, offset = worth.term
    if factor and node not in graph.sums:
        graph.sums[node] = graph.implications.expand(node)
    form, rest = graph.sums[node] if factor else ({}, 0)
    return Tally(
        worth.counter, {x: factor * times for x, times in form.items()}, factor * rest + offset
    )


def _part_counts(graph: Graph) -> list[int]:
    count_parts(graph.packed, parts := np.empty(len(graph), np.int64))
    return parts.tolist()


def _readers(computation: Computation, parts: list[int]) -> list[int]:
    """By sum, the most tests that hang on it or on any of its partial sums."""
    tested = np.array([each.node for each in computation.tests], np.int64)
    readers = np.bincount(tested, minlength=len(parts))
    count_readers(computation.graph.packed, np.array(parts), readers, _MOST_TESTS + 1)
    return readers.tolist()  # type: ignore[no-any-return]


def _spread(graph: Graph, test: Test) -> int:
    """About how many values of a growing sum the test tells apart."""
    low, high = graph.low[test.node], graph.high[test.node]
    if low >= 0:
        high = min(each for each in (test.high, test.low, high) if each is not None)
    return high - low


def _name(graph: Graph, node: int) -> str:
    return variable.name if (variable := graph.variable(node)) else "a sum"
