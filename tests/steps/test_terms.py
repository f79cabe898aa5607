"""Whatever the builder simplifies, each term keeps its value, and each node its bounds.

`python -m tests.steps.test_terms FIRST STOP` runs any range of seeds.
"""

import itertools
import random
import sys

import numpy as np

from knapfold.kernels import opcodes as op
from knapfold.steps.terms import Terms, constant, negation, scaled

ITEMS = 7
MARKS = np.array([*itertools.product((0, 1), repeat=ITEMS)], object).T
OPERATIONS = {
    op.MIN: np.minimum,
    op.MAX: np.maximum,
    op.MUL: np.multiply,
    op.DIV: np.floor_divide,
    op.SELECT: np.where,
}


class Checked:
    """A builder, and each node's value under every marking."""

    def __init__(self):
        self.terms, self.values = Terms(), []

    def value(self, term):
        graph = self.terms.graph
        for node in graph.nodes[len(self.values) :]:
            self.values.append(self._of_node(*node))
        return term[1] * self.values[term[0]] + term[2]

    def _of_node(self, operation, operands, constants):
        given = [self.values[each] for each in operands]
        if operation == op.MARK:
            return MARKS[constants[0]]
        if operation == op.LINEAR:
            return sum(map(np.multiply, given, constants), 0 * MARKS[0]) + constants[-1]
        if operation in (op.AT_MOST, op.EQUAL):
            holds = (
                given[0] <= constants[0] if operation == op.AT_MOST else given[0] == constants[0]
            )
            return 0 * MARKS[0] + holds
        return OPERATIONS[operation](*given)

    def made(self, term, expected):
        assert (self.value(term) == expected).all()
        return term

    def add(self, one, other):
        return self.made(self.terms.add(one, other), self.value(one) + self.value(other))

    def subtract(self, one, other):
        return self.made(self.terms.subtract(one, other), self.value(one) - self.value(other))

    def least(self, one, other):
        expected = np.minimum(self.value(one), self.value(other))
        return self.made(self.terms.extreme(one, other, True), expected)

    def most(self, one, other):
        expected = np.maximum(self.value(one), self.value(other))
        return self.made(self.terms.extreme(one, other, False), expected)

    def at_most(self, one, other):
        return self.made(self.terms.at_most(one, other), self.value(one) <= self.value(other))

    def equal(self, one, other):
        return self.made(self.terms.equal(one, other), self.value(one) == self.value(other))

    def select(self, *terms):
        return self.made(self.terms.select(*terms), np.where(*map(self.value, terms)))

    def divide(self, term, divisor):
        return self.made(self.terms.divide(term, constant(divisor)), self.value(term) // divisor)


def changed(made, rng, x, y, mark, amount):
    """A statement on `x`. The same draws make the same statement in each turn."""
    k, join = rng.randint(2, 9), rng.choice([made.add, made.subtract, made.least, made.most])
    other = rng.choice([y, y, scaled(y, 1, k), scaled(y, -1), scaled(mark, amount, -1), mark])
    other = rng.choice(
        [lambda: other] * 4 + [lambda: constant(amount), lambda: made.divide(x, k)]
    )()
    compare, kept = rng.choice([made.at_most, made.at_most, made.equal]), rng.choice([x, x, y])
    return rng.choice(
        [
            *[lambda: join(x, other)] * 4,
            lambda: made.select(mark, join(x, other), kept),
            lambda: made.select(negation(mark), join(x, other), constant(0)),
            lambda: made.select(compare(x, y), join(x, other), kept),
            lambda: made.select(compare(x, other), other, x),
            lambda: made.subtract(x, made.divide(made.subtract(x, y), k)),
        ]
    )()


def keeps_values_and_bounds(seed):
    made, data = Checked(), random.Random(seed)
    marks = [(made.terms.mark(item, 2), 1, 0) for item in range(ITEMS)]
    held, unit = [constant(data.randint(0, 3)) for _ in range(3)], data.choice([1, 1, 30_001])
    for mark in marks:
        rng = random.Random(-seed)
        for _ in range(rng.randint(3, 7)):
            x, y = rng.sample(range(3), 2)
            amount = data.randint(-2, 6) * unit + 1
            held[x] = changed(made, rng, held[x], held[y], mark, amount)
    graph = made.terms.graph
    for values, low, high in zip(made.values, graph.low, graph.high, strict=True):
        assert low <= values.min() <= values.max() <= high


def test_random_turns_keep_their_values_and_bounds():
    """In the last three, a mark is added twice to a level that is compared with its peak."""
    for seed in *range(120), 806, 1130, 1223:
        keeps_values_and_bounds(seed)


if __name__ == "__main__":
    for each in range(*map(int, sys.argv[1:])):
        keeps_values_and_bounds(each)
