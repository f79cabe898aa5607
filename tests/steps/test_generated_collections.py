"""Random functions with collections, against plain Python.

`python -m tests.steps.test_generated_collections FIRST STOP` runs any range of seeds.
"""

import itertools
import random
import re
import sys
from collections import Counter
from functools import reduce

import pytest

import knapfold as kf
from knapfold.derive import run_plainly
from knapfold.derive.tracing.patterns import Automaton
from knapfold.structures.marks import Marks
from knapfold.structures.structure import as_structure
from tests.steps import collecting, generator
from tests.steps.oracle import agrees, drawn, never_differs


def setting(seed, size):
    is_tree, levels = seed % 4 == 0, 3 if seed % 3 == 0 else 2
    teams = random.Random(seed).choices("abc", k=size)
    rows = [
        row | {"team": team, "value": row["v"]}
        for row, team in zip(generator.rows(seed, size), teams, strict=True)
    ]
    structure = as_structure(kf.Tree.from_parents(rows, parent="up") if is_tree else rows)
    return collecting.program(seed, levels, is_tree), structure, tuple(range(levels))


def is_traced_faithfully(seed):
    """False if it was refused, on any marking."""
    program, structure, labels = setting(seed, 12 + seed % 9)
    function = program["from_a_helper" if seed % 7 < 3 else "value"]
    try:
        return never_differs(function, structure, labels, drawn(structure, labels, 6)) == 8
    except AssertionError as error:
        raise AssertionError(f"seed {seed}: {error}\n{program['source']}") from None


def is_solved_faithfully(seed):
    """As the objective, or as a rule that about half the markings pass. False if it is refused."""
    program, structure, labels = setting(seed, 4 if seed % 3 == 0 else 6)
    every = list(itertools.product(labels, repeat=len(structure)))
    try:
        if never_differs(program["value"], structure, labels, every) < len(every):
            return False
        program["LIMIT"] = run_plainly(
            program["value"], structure, Marks(labels), every[len(every) // 3], objective=True
        )
        agrees(program["rule" if seed % 2 else "value"], structure, not seed % 2, labels)
    except AssertionError as error:
        raise AssertionError(f"seed {seed}: {error}\n{program['source']}") from None
    return True


def test_traces_of_a_dozen_items_or_more_agree_with_python():
    assert sum(map(is_traced_faithfully, range(23))) >= 16


def test_solve_count_and_ranked_agree_with_every_marking():
    assert sum(map(is_solved_faithfully, range(12))) >= 8


@pytest.mark.parametrize("how", ["search", "match", "fullmatch"])
def test_the_automaton_of_a_pattern_agrees_with_re(how):
    rng = random.Random(how)
    texts = ["".join(x) for size in range(5) for x in itertools.product("ab-", repeat=size)]
    for _ in range(150):
        again = rng.choice(["{}", "{}", r"([ab]){}\1", r"(?:(a|b-){})+\1"])
        pattern = re.compile(again.format(collecting.pattern(rng, 3)))
        automaton = Automaton(pattern, how)
        for text in texts:
            state = reduce(automaton.step, text, automaton.start)
            assert automaton.accepts(state) == bool(getattr(pattern, how)(text)), (pattern, text)


if __name__ == "__main__":
    outcomes = Counter()
    for each in range(*map(int, sys.argv[1:])):
        outcomes["traced" if is_traced_faithfully(each) else "refused"] += 1
        if not each % 5:
            outcomes["solved" if is_solved_faithfully(each) else "not solved"] += 1
    print(dict(outcomes))
