"""Random functions against every marking, and at 300 items against a dictionary DP.

`python -m tests.steps.test_generated FIRST STOP` runs any range of seeds.
"""

import sys
from contextlib import nullcontext
from fractions import Fraction

import pytest

import knapfold as kf
from tests.steps import generator
from tests.steps.forcing import always_translating, only_tracing


def problem_of(program, table, levels, is_tree, verb="maximize", rules=()):
    data = kf.Tree.from_parents(table, parent="up") if is_tree else table
    goal = {verb: program.value}
    return kf.Problem(data, **goal, subject_to=[program.rule, *rules], marks=range(levels))


def optimum(problem):
    try:
        best = problem.solve()
    except kf.Infeasible:
        return None
    assert best.status == "optimal"
    return Fraction(best.value)


def agrees_with_every_marking(seed):
    is_tree, levels, is_limited = seed % 3 == 0, 3 if seed % 4 == 0 else 2, seed % 5 == 0
    program = (generator.tree_program if is_tree else generator.list_program)(seed, levels)
    table = generator.rows(seed, 4 if levels == 3 else 6)
    values = generator.every_value(program, table, levels, is_tree)
    if is_limited:
        values = {
            x: y
            for x, y in values.items()
            if sum(r["w"] for r, m in zip(table, x, strict=True) if m) <= 7
        }
    verb, best = ("maximize", max) if seed % 2 else ("minimize", min)
    problem = problem_of(program, table, levels, is_tree, verb, ["w <= 7"] * is_limited)
    assert optimum(problem) == best(values.values(), default=None), program.source
    assert problem.count() == len(values), program.source
    ranked = [(tuple(each.marks), Fraction(each.value)) for each in problem.ranked()]
    assert dict(ranked) == values, program.source
    assert [value for _, value in ranked] == sorted(values.values(), reverse=best is max)


def agrees_with_a_dictionary(seed):
    is_tree, table = seed % 3 == 0, generator.rows(seed, 300)
    program = (generator.tree_program if is_tree else generator.list_program)(seed, 2, True)
    expected = (generator.best_on_tree if is_tree else generator.best_on_list)(program, table, 2)
    assert optimum(problem_of(program, table, 2, is_tree)) == expected, program.source


def traced_by(seed):
    """Of each seven programs, three are translated once, however few their items."""
    return always_translating() if seed % 7 < 3 else nullcontext()


@pytest.mark.parametrize("seed", range(120))
def test_solve_count_and_ranked_agree_with_every_marking(seed, traced):
    with traced_by(seed):
        agrees_with_every_marking(seed)


@pytest.mark.parametrize("seed", range(1000, 1020))
def test_they_agree_whichever_way_a_function_is_derived(seed):
    agrees_with_every_marking(seed)


@pytest.mark.parametrize("seed", [*range(9), 10])
def test_the_optimum_of_300_items_is_that_of_a_dictionary(seed, traced):
    agrees_with_a_dictionary(seed)


if __name__ == "__main__":
    with only_tracing():
        for each in range(*map(int, sys.argv[1:])):
            with traced_by(each):
                agrees_with_every_marking(each)
            if not each % 100:
                agrees_with_a_dictionary(each // 100)
