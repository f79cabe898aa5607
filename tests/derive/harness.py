"""Compare what is derived from a function with the function itself, on every marking."""

import itertools
import random
from fractions import Fraction

import numpy as np

from knapfold.automata.replay import replay
from knapfold.derive import derive_objective, derive_rule, run_plainly
from knapfold.runtime.limits import Budget
from knapfold.structures.exact import to_fraction
from knapfold.structures.marks import Marks
from knapfold.structures.structure import as_structure
from knapfold.structures.tree import Tree
from tests.derive.tree_rules import Many, Pair, Tip


def records(size, seed=0):
    draw = random.Random(seed)
    return [
        {
            "id": index,
            "weight": draw.randint(1, 9),
            "value": draw.randint(-4, 9),
            "price": draw.randint(1, 9) / 10,
            "team": draw.choice("abc"),
            "at": 2 * index + draw.randint(0, 1),
            "cap": draw.choice([None, 6, 12]),
            "tags": draw.sample(["x", "y", "z"], draw.randint(0, 2)),
        }
        for index in range(size)
    ]


def a_list(size, seed=0):
    return as_structure(records(size, seed))


def a_tree(size, seed=0, roots=1):
    draw = random.Random(seed)
    rows = records(size, seed)
    for index, row in enumerate(rows):
        row["parent"] = None if index < roots else draw.randrange(max(0, index - 8), index)
    draw.shuffle(rows)
    return as_structure(Tree.from_parents(rows))


def markings(structure, marks):
    limits = [marks.levels - 1] * len(structure) if marks.quantities is None else marks.quantities
    return itertools.product(*(range(each + 1) for each in limits))


def check(function, structure, marks=Marks(), objective=False):  # noqa: B008
    derive = derive_objective if objective else derive_rule
    automaton = derive(function, structure, marks, Budget())
    for marking in markings(structure, marks):
        expected = run_plainly(function, structure, marks, marking, objective=objective)
        verdict, value = replay(automaton, structure, marks, np.array(marking, np.int64))
        if objective:
            assert (verdict, value) == (True, Fraction(to_fraction(expected))), marking
        else:
            assert verdict == bool(expected), marking
    return automaton


def a_term(size, seed=0):
    draw, rows = random.Random(seed), iter(records(size, seed))

    def grow(size):
        item = next(rows)
        if size == 1:
            return Tip(item)
        cuts = sorted(draw.sample(range(1, size - 1), min(size - 2, draw.randint(0, 3))))
        parts = [grow(b - a) for a, b in itertools.pairwise([0, *cuts, size - 1])]
        if len(parts) <= 2 and draw.random() < 0.7:
            return Pair(item, *[*parts, None][:2])
        return Many(item, parts[0], tuple(parts[1:]))

    return as_structure(grow(size))
