"""Built-in rules on graphs, in any mix, agree with exhaustive search.

`python -m tests.graphs.test_rules FIRST STOP` checks any range of seeds.
"""

import random
import sys

import pytest

from tests.oracle import Call, Case, Compare, Logic
from tests.strategies import (
    assert_agrees,
    random_case,
    random_comparison,
    random_edges,
    random_range,
    random_records,
)


def about_shape(rng, case, depth=2):
    choice = rng.randrange(8 if depth else 5)
    if choice < 3:
        return Call(["connected", "independent", "dominating"][choice])
    if choice == 3:
        return Call("segments", (), random_range(rng, 0, rng.choice([3, 6])))
    if choice == 4:
        named = Call(rng.choice(["require", "forbid"]), tuple(rng.sample(case.ids, 2)))
        return rng.choice([named, random_comparison(rng, case)])
    sign = "~|&"[choice - 5]
    return Logic(sign, tuple(about_shape(rng, case, depth - 1) for _ in range(1 + (sign != "~"))))


def check(seed):
    rng = random.Random(seed)
    if seed % 2:
        return assert_agrees(random_case(rng, ["graph"]), text=seed % 4 == 1)
    size = rng.randint(5, 9)
    case = Case(random_records(rng, size, "signed"), edges=random_edges(rng, size))
    case.rules = [about_shape(rng, case) for _ in range(rng.randint(1, 3))]
    return assert_agrees(case)


@pytest.mark.parametrize("first", range(0, 100, 25))
def test_the_optimum_and_the_count_are_those_of_exhaustive_search(first):
    for seed in range(first, first + 25):
        print("seed", seed)
        check(seed)


@pytest.mark.parametrize("shape", [Call("connected"), Call("segments", (), {"max": 5})])
def test_floats_too_long_for_the_totals_keep_their_limit_exactly(shape):
    for seed in range(6):
        rng = random.Random(seed)
        weights = [rng.random() * 10.0 ** rng.randint(-9, 9) for _ in range(7)]
        case = Case([{"value": rng.randint(1, 9), "weight": each} for each in weights])
        case.edges = random_edges(rng, len(weights))
        case.rules = [shape, Compare({"weight": 1}, "<=", sum(rng.sample(weights, 4)))]
        assert_agrees(case)


if __name__ == "__main__":
    for seed in range(*map(int, sys.argv[1:])):
        try:
            check(seed)
        except Exception as error:
            print(seed, repr(error)[:200])
