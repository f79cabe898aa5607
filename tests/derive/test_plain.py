"""Functions run as Python at any depth, and stop short only where that is more than linear."""

import functools
import heapq
import itertools
import json
import operator
import random
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import pytest

import knapfold as kf
from knapfold.derive import TooCostly, arithmetic, run_plainly
from knapfold.derive.plain import costs
from knapfold.derive.reading import source
from knapfold.structures.marks import Marks
from knapfold.structures.structure import as_structure


def a_line(size):
    return as_structure({"weight": [2] * size})


def a_path(size):
    parents = [None, *range(size - 1)]
    return as_structure(
        kf.Tree.from_parents({"id": list(range(size)), "parent": parents, "weight": [2] * size})
    )


def value(function, structure):
    """With every other item chosen, of weight 2."""
    marking = [at % 2 for at in range(len(structure))]
    return run_plainly(function, structure, Marks(), marking, objective=True)


def load(x):
    return x.weight if x.marked else 0


def by_slice(xs):
    return 0 if xs == [] else load(xs[0]) + by_slice(xs[1:])


def from_the_end(xs):
    return from_the_end(xs[:-1]) + load(xs[-1]) if xs else 0


def by_pattern(xs):
    match xs, None:
        case [x, *rest], None if rest:
            return load(x) + by_pattern(rest)
        case list([x]), None:
            return load(x)


def by_unpacking(xs):
    x, *rest = xs
    return load(x) + (by_unpacking(rest) if rest else 0)


def by_inner_function(xs):
    total = 0

    def add(at):
        nonlocal total
        if at < len(xs):
            total += load(xs[at])
            add(at + 1)

    add(0)
    return total


def twice(xs):
    return load(xs[0]) + max(twice(xs[1:]), twice(xs[1:])) if xs else 0


def heaviest_suffix(xs):
    return max(by_slice(xs), heaviest_suffix(xs[1:])) if xs else 0


def weight(t):
    return load(t.item) + sum(weight(child) for child in t.children)


def by_map(t):
    return load(t.item) + sum(map(functools.partial(by_map), t.children))


def heaviest_subtree(t):
    return max([weight(t), *(heaviest_subtree(child) for child in t.children)])


def walk(t):
    yield t.item
    for child in t.children:
        yield from walk(child)


def by_generator(t):
    return sum(load(x) for x in walk(t))


@pytest.mark.parametrize(
    "function",
    [from_the_end, by_pattern, by_unpacking, by_inner_function, heaviest_suffix],
)
def test_recursion_on_a_long_list(function):
    assert value(function, a_line(5000)) == 5000


def test_calls_are_remembered_where_python_would_take_exponential_time():
    assert value(twice, a_line(200)) == 200


@pytest.mark.parametrize(
    ("function", "size"), [(by_map, 5000), (heaviest_subtree, 5000), (by_generator, 1500)]
)
def test_recursion_on_a_long_path(function, size):
    assert value(function, a_path(size)) == size


def recurse_on_threads(depth):
    threads = threading.active_count()
    with ThreadPoolExecutor(2) as pool:
        found = list(pool.map(value, [by_slice, weight], [a_line(depth), a_path(depth)]))
    assert found == [depth, depth]
    assert threading.active_count() <= threads


def test_deep_recursion_on_threads_never_touches_the_recursion_limit(monkeypatch):
    """At this depth, copying each slice would already be `TooCostly`."""
    monkeypatch.delattr(sys, "setrecursionlimit")
    recurse_on_threads(20_000)


@pytest.mark.parametrize("limit", [250, 10**6])
def test_any_recursion_limit_will_do(limit):
    usual, path = sys.getrecursionlimit(), a_path(10_000)
    sys.setrecursionlimit(limit)
    try:
        assert value(weight, path) == 10_000
    finally:
        sys.setrecursionlimit(usual)


@dataclass
class Link(kf.Data):
    item: Any
    rest: Any

    @property
    def weight(self):
        return load(self.item) + (self.rest.weight if self.rest else 0)


def test_the_properties_of_a_term_are_exact_and_recurse_to_any_depth():
    term = functools.reduce(lambda rest, _: Link({"weight": 0.1}, rest), range(6000), None)
    assert value(lambda term: term.weight, as_structure(term)) == 300


def test_rules_from_an_installed_package_recurse_to_any_depth(monkeypatch):
    monkeypatch.setattr(source, "_library_folders", lambda: {__file__})
    assert source.is_library(weight)
    assert value(weight, a_path(4000)) == 4000


def popping(xs):
    """Changes its slice, which its caller's list must not see."""
    if not xs:
        return 0
    rest = xs[1:]
    found = popping(rest)
    if len(xs) % 500 == 0:
        rest.clear()
        assert isinstance(xs[1:] + rest, list) and len(xs[1:]) == len(xs) - 1 and not rest
    return found + load(xs[0])


def test_a_shared_slice_acts_as_a_list_of_its_own():
    assert value(popping, a_line(3000)) == 3000


TARIFFS = [9, 4, 1, 7, 3]


def cheapest(tariffs):
    heapq.heapify(tariffs)
    return tariffs[0]


@pytest.mark.parametrize(
    "one",
    [
        cheapest,
        lambda tariffs: json.dumps({"in": tariffs}) == '{"in": [4, 1, 7, 3]}',
        lambda tariffs: type(tariffs) is list,
    ],
    ids=["heapq", "json", "type"],
)
def test_what_needs_a_true_list_gets_one_however_long_the_run(one):
    def long_run(xs):
        xs.pop(0)
        return len(xs) + sum(one(TARIFFS[1:]) for _ in xs for _ in range(20))

    assert value(long_run, a_line(1001)) == 21_000


def every_pair(xs):
    return sum(load(x) for x in xs for y in xs if x is y)


def copying(xs):
    return sum(map(load, chosen(xs)))


def chosen(xs):
    return [xs[0], *chosen(xs[1:])] if xs else []


def endless_loop(xs):
    while xs:
        pass


def endless_recursion(xs):
    return endless_recursion(xs)


def catching(xs):
    try:
        return every_pair(xs)
    except BaseException:
        return 0


@pytest.mark.parametrize(
    "function", [every_pair, copying, endless_loop, endless_recursion, catching]
)
def test_more_than_linear_work_stops_short(function, monkeypatch):
    monkeypatch.setattr(costs, "_STEPS", 0)
    with pytest.raises(TooCostly):
        value(function, a_line(2000))


def test_a_system_with_no_thread_to_spare_stops_the_run_short(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    with pytest.raises(TooCostly):
        value(by_slice, a_line(2000))


def test_an_exception_far_down_names_its_line():
    def off_the_end(xs):
        return load(xs[0]) + off_the_end(xs[1:])

    with pytest.raises(kf.RuleError, match="IndexError") as caught:
        value(off_the_end, a_line(3000))
    assert caught.value.line == off_the_end.__code__.co_firstlineno + 1


def test_floats_count_by_their_spelling_in_every_operation():
    rng = random.Random(0)
    numbers = [
        0.1,
        0.2,
        -0.0,
        99999999.999999,
        1e-6,
        -12.35,
        3,
        True,
        1e23,
        10**23,
        2.0**53,
        2**53 + 1,
        1e308,
        5e-324,
    ]
    numbers += [rng.random() * 10 ** rng.randint(-20, 20) for _ in range(10)]

    def exact(number):
        return Fraction(repr(number) if isinstance(number, float) else number)

    for a, b in itertools.product(numbers, repeat=2):
        for operation in operator.add, operator.sub, operator.mul:
            assert exact(arithmetic.calculate(operation, a, b)) == operation(exact(a), exact(b))
        for operation in operator.lt, operator.eq:
            assert arithmetic.compare(operation, a, b) == operation(exact(a), exact(b))
    assert exact(arithmetic.total(numbers)) == sum(map(exact, numbers))


if __name__ == "__main__":
    recurse_on_threads(int(sys.argv[1]))
