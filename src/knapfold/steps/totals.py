"""Limits on plain totals as tests, so that those totals can be registers too."""

from __future__ import annotations

from collections.abc import Sequence

from knapfold.arrays import NONE
from knapfold.automata.endings import bounds
from knapfold.automata.model import Counter, Limit
from knapfold.steps.computation import Computation, tests_for
from knapfold.steps.graph import Variable
from knapfold.steps.schedule import Walk
from knapfold.steps.terms import ONE, ZERO, Term, Terms, constant


def as_tests(limits: Sequence[Limit], walk: Walk) -> Computation:
    """The marks alone must decide the counters. Each partial total is tested as it is made."""
    terms, holds, names = Terms(), ONE, {}
    for limit in limits:
        totals, (low, high) = _partial_totals(terms, limit.counter, walk), bounds(limit)
        least, most = terms.bounds(totals[-1])
        for total in totals:
            own_least, own_most = terms.bounds(total)
            tests = [] if low is None else [(constant(low - (most - own_most)), total)]
            tests += [] if high is None else [(total, constant(high - (least - own_least)))]
            for pair in tests:
                holds = terms.select(holds, terms.at_most(*pair), ZERO)
            names[total[0]] = Variable(limit.counter.name, "", 0)
    terms.graph.names = names
    return Computation(terms.graph, tests_for(terms.graph, {terms.node_of(holds): (1, 1)}), [], [])


def _partial_totals(terms: Terms, counter: Counter, walk: Walk) -> list[Term]:
    """By layer."""
    assert counter.amounts is not None
    items = range(len(counter.amounts)) if counter.items is None else counter.items.tolist()
    amounts = dict(zip(items, counter.amounts.tolist(), strict=True))
    totals: list[Term] = []
    for layer, item in enumerate(walk.item):
        left, right = (
            ZERO if x == NONE else totals[x] for x in (walk.left[layer], walk.right[layer])
        )
        total = terms.add(left, right)
        if item in amounts and walk.marked_at[item] == layer:
            mark = terms.mark(item, len(amounts[item]))
            total = terms.add(total, terms.look_up(mark, amounts[item]))
        totals.append(total)
    return totals
