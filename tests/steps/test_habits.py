"""Ways of writing that carry little, and so must be traced: on every marking, and at length."""

import functools
import math
import random
from dataclasses import dataclass, replace

import pytest

import knapfold as kf
from knapfold.structures.structure import as_structure
from tests.steps import generator, oracle
from tests.steps.forcing import always_translating

pytestmark = pytest.mark.usefixtures("traced")


def keeps_a_mask(xs):
    history = total = 0
    for x in xs:
        history = (history << 1 | x.marked) & 0x1FF
        total += x.v * x.marked - 4 * (bin(history).count("1") > 3) - (history >> 2 & 5)
        total -= (history ^ x.w).bit_count()
    return total


def decays_since_a_mark(xs):
    days = total = 0
    for x in xs:
        days = 0 if x.marked else days + 1
        total += (x.w + 5) * math.exp(-days / 9) - 7 * x.marked
    return total


def merges_its_state(xs):
    def step(state, x):
        return {**state, "run": state["run"] + 1 if x.marked else 0, "last": state["run"]}

    state, total = {"run": 0, "last": 0, "fee": 2}, 0
    for x in xs:
        state = step(state, x)
        total += x.v * x.marked - state["fee"] * (state["last"] > 1)
    return total


@dataclass(frozen=True)
class Tank:
    level: int
    spent: int


def replaces_a_record(xs):
    tank = Tank(3, 0)
    for x in xs:
        if x.marked:
            tank = Tank(min(tank.level + 4, 9), tank.spent + x.v + 5)
        tank = replace(tank, level=max(tank.level - x.w, 0), spent=tank.spent - tank.level)
    return -tank.spent


def matches_a_type(xs):
    entry, total = None, 0
    for x in xs:
        match x.marked, entry:
            case True, None:
                entry = x.v
            case True, int():
                entry, total = None, total + x.v - entry - 1
    return total


def pulls_from_an_iterator(xs):
    rest = iter(xs)
    level, total = next(rest).w, 0
    while (x := next(rest, None)) is not None:
        level = 0 if x.marked else min(level + x.w, 12)
        total -= level + 6 * x.marked
    return total


def pays_for_two_peaks(xs):
    loads = sorted(x.w + (3 if x.marked else 0) for x in xs)
    return sum(x.v for x in xs if x.marked) - 4 * sum(loads[-2:]) + loads[0]


def returns_a_dict(tree):
    def stats(node):
        below = [stats(child) for child in node.children]
        depth = max([each["depth"] for each in below] + [0])
        total = sum(each["total"] for each in below)
        if node.item.marked:
            return {"depth": 0, "total": total - node.item.w}
        return {"depth": min(depth + 1, 3), "total": total - depth}

    return stats(tree)["total"]


def returns_one_dict_twice(tree):
    def stats(node):
        own = {"total": node.item.v * node.item.marked}
        for child in node.children:
            one, same = stats(child)
            one["total"] += 1
            own["total"] += same["total"]
        return own, own

    return stats(tree)[1]["total"]


@functools.singledispatch
def worth(value):
    return -1


@worth.register
def _(value: tuple):
    return value[0] * 0.1 + 0.2


def dispatches(xs):
    last, total = None, 0
    for x in xs:
        total += worth(last)
        last = (x.v,) if x.marked else None
    return total


ON_TREES = returns_a_dict, returns_one_dict_twice
FUNCTIONS = (
    keeps_a_mask,
    decays_since_a_mark,
    merges_its_state,
    replaces_a_record,
    matches_a_type,
    pulls_from_an_iterator,
    pays_for_two_peaks,
    dispatches,
    *ON_TREES,
)


def structure_for(function, size):
    table = generator.rows(4, size)
    return as_structure(kf.Tree.from_parents(table, parent="up") if function in ON_TREES else table)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_optimum_is_that_of_every_marking(function):
    problem = kf.Problem(structure := structure_for(function, 7), maximize=function)
    values = [problem.check([x for x in range(7) if each >> x & 1]).value for each in range(2**7)]
    with always_translating():
        ranked = kf.Problem(structure, maximize=function).ranked()
        assert [each.value for each in ranked] == sorted(values, reverse=True)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_long_trace_has_the_values_of_python_and_is_solved(function):
    structure = structure_for(function, 100)
    oracle.replays(function, structure, (False, True), draws=3)
    assert kf.solve(structure, maximize=function, memory_limit=50e6).status == "optimal"


def test_rounded_amounts_give_the_optimum_of_floats():
    table, best = generator.rows(4, 150), {0: 0.0}
    for row in table:
        later = {days + 1: total for days, total in best.items()} | {0: max(best.values()) - 7}
        best = {x: total + (row["w"] + 5) * math.exp(-x / 9) for x, total in later.items()}
    solution = kf.solve(table, maximize=decays_since_a_mark)
    assert solution.value == pytest.approx(max(best.values()), rel=1e-10)


@pytest.mark.parametrize("name", ["and_", "or_", "xor", "lshift", "rshift"])
@pytest.mark.parametrize("seed", range(4))
def test_operators_on_bits_are_those_of_python(name, seed):
    rng = random.Random(seed)
    mask = rng.randint(0, 9) if "shift" in name else rng.randint(-70, 70)

    def mixes(xs):
        one = sum(37 * x.v for x in xs[:3] if x.marked) - seed
        other = sum(x.w for x in xs[3:] if x.marked)
        if name == "and_":
            return (one & mask) + 1000 * (other & one)
        if name == "or_":
            return (mask | one) + 1000 * (one | other)
        if name == "xor":
            return (one ^ mask) + 1000 * (one ^ other)
        return (one << mask) + (one << other) if name == "lshift" else one >> mask

    oracle.replays(mixes, as_structure(generator.rows(seed, 6)), (False, True), draws=30)


@pytest.mark.parametrize("factor", [-3, -1, 2])
@pytest.mark.parametrize("offset", [-9, 0, 4, 30])
def test_a_curve_is_read_from_either_end(factor, offset):
    def bends(xs):
        count = total = 0
        for x in xs:
            count += x.marked
            total += math.atan(factor * count + offset) + math.atan(offset - factor * count) * x.w
        return total

    oracle.replays(bends, as_structure(generator.rows(1, 9)), (False, True), draws=20)
