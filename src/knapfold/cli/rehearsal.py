"""A spread of generated problems and questions, which between them run every kernel."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from knapfold.engines.pareto import algebra
from knapfold.problem import Problem
from knapfold.structures.tree import Tree

_INT32, _INT64 = 1, 10**9 + 7
"""Scales of values: tables of the two widths have kernels of their own."""


def _items(count: int, heaviest: int = 100, scale: int = 1) -> dict[str, Any]:
    """Values follow weights closely, so that a bound alone proves little."""
    random = np.random.default_rng(count)
    weight, volume = random.integers(1, heaviest, (2, count))
    bonus = random.integers(heaviest // 10, heaviest // 8 + 1, count)
    value = (weight + bonus) * scale + random.integers(0, scale, count)
    return {"value": value, "weight": weight, "volume": volume, "swing": weight - volume}


def _tree(items: dict[str, Any]) -> Tree:
    ids = np.arange(len(items["value"]))
    return Tree.from_edges(
        {"id": ids, **items}, [((each - 1) // 3, each) for each in ids[1:].tolist()], 0
    )


def _problem(data: Any, *rules: str, **more: Any) -> Problem:
    return Problem(data, maximize="value", subject_to=rules, **more)


def _one_limit() -> Iterator[Problem]:
    for scale in _INT32, _INT64:
        items = _items(60, scale=scale)
        yield _problem(items, "independent")
        yield _problem(items, "weight <= 1001")
        yield _problem(items, "count == 20", "runs(min=2)")
        yield _problem(items, "weight <= 1001", quantity=math.inf)
        yield _problem(items, "running_total(swing, min=-60, max=60)")
        yield _problem(_tree(items), "weight <= 801", "connected")
        yield _problem(_tree(items), "subtree_total(weight, max=601)", "independent")
    yield _problem(_late_rewards(), "weight <= 100001", "parent_first")
    yield _problem(_items(1000), "value <= 30001")


def _late_rewards() -> Tree:
    """Long branches that pay at their ends, of which a bound counts a fraction."""
    items = _items(1000, heaviest=1000)
    ids = np.arange(1000)
    items["value"][99::100] *= 200
    return Tree.from_parents({"id": ids, "parent": np.where(ids % 100, ids - 1, -1), **items})


def _several_limits() -> Iterator[Problem]:
    items = _items(30)
    yield _problem(items, "weight <= 601", "volume <= 501")
    yield _problem(items, "weight <= 601", "volume <= 501", "count == 12", "swing >= 7")
    yield _problem(_tree(items), "weight <= 401", "volume <= 401", "connected")
    yield _problem(items, "running_total(swing, min=-60, max=60)", "weight <= 601")
    yield _problem(_items(26, heaviest=10**9), f"weight <= {6 * 10**9}")


def _solve(problems: Callable[[], Iterator[Problem]]) -> Callable[[], None]:
    def solve() -> None:
        for problem in problems():
            problem.solve()
            problem.explain()

    return solve


def _ask_questions() -> None:
    items = _items(16)
    for problem in (
        _problem(items, "weight <= 301"),
        _problem(items, "weight <= 301", quantity=3),
        _problem(items, "weight <= 301", "count <= 5"),
        _problem(_items(80, 20), "weight <= 401"),
        _problem(_tree(items), "weight <= 301", "connected"),
    ):
        list(islice(problem.ranked(), 5))
        problem.count()
        problem.sample(2, seed=1)
        problem.frontier("weight")
        problem.sensitivity()
    _problem(_items(300, heaviest=1000), "weight <= 50001").sensitivity()


def _solve_systems() -> None:
    """Only a problem with a hundred limits has systems this large, and it could take long."""
    algebra.solve(algebra.gram(np.eye(128)), np.ones(128))


STAGES: dict[str, Callable[[], None]] = {
    "one limit": _solve(_one_limit),
    "several limits": _solve(_several_limits),
    "many limits": _solve_systems,
    "questions": _ask_questions,
}
