"""A node's spelling, run as Python, has the node's value."""

import random
from fractions import Fraction
from itertools import product

import pytest

from knapfold.steps.computation import Computation, Worth
from knapfold.steps.spelling import Name, Speller
from knapfold.steps.terms import Terms, constant, negation, scaled


def random_term(terms, rng, leaves, depth):
    if not depth:
        return scaled(rng.choice(leaves), rng.randint(-3, 3), rng.randint(-4, 4))
    one, other, third = (random_term(terms, rng, leaves, depth - 1) for _ in range(3))
    test = rng.choice([terms.at_most, terms.equal])(one, third)
    test = rng.choice([test, negation(test)])
    ways = [
        lambda: terms.add(one, other),
        lambda: terms.multiply(one, other),
        lambda: terms.divide(one, constant(3)),
        lambda: terms.remainder(one, constant(4)),
        lambda: terms.extreme(one, other, rng.random() < 0.5),
        lambda: terms.select(test, one, other),
        lambda: terms.select(test, terms.at_most(other, third), constant(rng.randrange(2))),
    ]
    return scaled(rng.choice(ways)(), rng.choice([1, 1, -1, 2]), rng.choice([0, 0, 5]))


@pytest.mark.parametrize("labels", [(False, True), ("idle", "charge", "sell")])
@pytest.mark.parametrize("seed", range(60))
def test_values_and_bounds_are_spelled_as_they_are_computed(seed, labels):
    rng, terms = random.Random(seed), Terms()
    mark, register = terms.mark(0, len(labels)), terms.mark(1, 6)
    node = terms.node_of(random_term(terms, rng, [(mark, 1, 0), (register, 1, 0)], 3))
    speller = Speller(terms.graph, {register: Name("level", Fraction(-1, 2), 4)}, labels, 0)
    words = speller.value(node, -2, 7).text.words
    limit = rng.randint(terms.graph.low[node], terms.graph.high[node])
    tests = [speller.bounded(node, *ends).words for ends in ((limit, None), (None, limit))]
    for levels in product(range(len(labels)), range(6)):
        value = Computation(terms.graph, [], [], [Worth("total", (node, 1, 0))]).values(levels)[
            node
        ]
        names = {"mark": labels[levels[0]], "level": 4 - levels[1] / 2}
        assert eval(words, names) == pytest.approx(7 - 2 * value, rel=1e-4, abs=1e-3), words
        assert [eval(each, names) for each in tests] == [value >= limit, value <= limit], tests
