"""The layouts of the public benchmarks."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from knapfold.formats.lines import Lines
from knapfold.runtime.deferred import pattern
from knapfold.runtime.named import NamedTuple
from knapfold.structures.exact import to_fraction
from knapfold.structures.structure import Structure, as_structure

if TYPE_CHECKING:
    from knapfold.problem import Problem
    from knapfold.structures.adjacency import Adjacency

_NUMBERS_FIRST = pattern(
    rb"\s*+[0-9]++(?:[ \t]++[0-9.]++){0,2}[ \t]*+(?://[^\r\n]*+)?[\r\n]\s*+(?:[-0-9.]|\Z)"
)
_HARD = pattern(rb"\s*+\S++\s++n [0-9]++\s++c [0-9]")
_TITLED = pattern(rb"^ *problem \S+\s+\+{5,}\s+[0-9]+ +[0-9]+\s", re.MULTILINE)
_STEINER = pattern(
    rb"(?:\s*+#[^\r\n]*+)*+\s*+(?:33D32945\s|SECTION[ \t]++(?:Graph|Comments?)[ \t]*+[\r\n])",
    re.IGNORECASE,
)
_ONE_A_GROUP = "per_group('group', min=1, max=1)"


class Instance(NamedTuple):
    """Maximise "value" under the rules, or on a graph minimise "cost"."""

    name: str
    columns: dict[str, Any]
    rules: list[str]
    optimum: Fraction | None = None
    """As the file states it."""
    graph: Adjacency | None = None

    @property
    def objective(self) -> dict[str, Any]:
        return {"maximize": "value"} if self.graph is None else {"minimize": "cost"}

    def structure(self) -> Structure:
        return replace(as_structure(self.columns), adjacency=self.graph)

    def problem(self) -> Problem:
        from knapfold.problem import Problem

        return Problem(self.structure(), **self.objective, subject_to=self.rules, name=self.name)


def looks_like_instances(data: bytes) -> bool:
    """A table begins with names. These begin with their sizes, or have titles of their own."""
    head = data[: 2**14]
    is_knapsack = _NUMBERS_FIRST.match(head) or _HARD.match(head) or _TITLED.search(head)
    return bool(is_knapsack) or looks_like_steiner(head)


def looks_like_steiner(data: bytes) -> bool:
    return bool(_STEINER.match(data[: 2**14]))


def _column(words: Sequence[str]) -> Any:
    with suppress(ValueError, OverflowError):
        return np.array(list(map(int, words)), dtype=np.int64)
    return [Decimal(word) for word in words]


def _named(names: Sequence[str], rows: Sequence[Sequence[str]]) -> dict[str, Any]:
    return {name: _column([row[at] for row in rows]) for at, name in enumerate(names)}


def _limits(capacities: Sequence[str]) -> tuple[list[str], list[str]]:
    """The names of the columns of weights, and their rules."""
    names = [f"weight{number}" for number in range(1, len(capacities) + 1)]
    return names, [
        f"{name} <= {Decimal(limit)}" for name, limit in zip(names, capacities, strict=True)
    ]


def pisinger(lines: Lines) -> Iterator[Instance]:
    """`n capacity`, n lines `value weight`, and perhaps a line with the best selection."""
    size, capacity = lines.line(2, "the number of items and the capacity")
    rows = [lines.line(2, "a value and a weight") for _ in range(lines.size(size))]
    if rows and len(lines.peek()) == len(rows) and set(lines.peek()) <= {"0", "1"}:
        lines.words("")
    lines.finish()
    yield Instance(
        lines.stem, _named(["value", "weight"], rows), [f"weight <= {Decimal(capacity)}"]
    )


def pisinger_hard(lines: Lines) -> Iterator[Instance]:
    """Blocks of a name, `n`, `c`, `z`, `time`, n lines `index,value,weight,x`, and dashes."""
    while lines:
        name = " ".join(lines.words(""))
        size = lines.size(lines.labelled("n"))
        capacity, optimum, _ = map(lines.labelled, ("c", "z", "time"))
        rows = [lines.line(4, "an index, a value, a weight and a mark") for _ in range(size)]
        if lines and lines.peek()[0].startswith("--"):
            lines.words("")
        columns = _named(["id", "value", "weight"], rows)
        yield Instance(name, columns, [f"weight <= {Decimal(capacity)}"], to_fraction(optimum))


def jooken(lines: Lines) -> Iterator[Instance]:
    """`n`, n lines `id value weight`, and the capacity."""
    size = lines.size(*lines.line(1, "the number of items"))
    rows = [lines.line(3, "an id, a value and a weight") for _ in range(size)]
    [capacity] = lines.line(1, "the capacity")
    lines.finish()
    columns = _named(["id", "value", "weight"], rows)
    yield Instance(lines.stem, columns, [f"weight <= {Decimal(capacity)}"])


def _several_limits(
    name: str, values: list[str], weights: list[list[str]], capacities: list[str], optimum: str
) -> Instance:
    names, rules = _limits(capacities)
    columns = dict(zip(["value", *names], map(_column, [values, *weights]), strict=True))
    # OR-Library writes 0 where it knows no optimum.
    return Instance(name, columns, rules, to_fraction(optimum) or None)


def mknap1(lines: Lines) -> Iterator[Instance]:
    """A count; then for each problem `n m optimum`, n values, m rows of weights, m capacities."""
    count = 1 if len(lines.peek()) == 3 else lines.size(*lines.line(1, "the number of problems"))
    for number in range(1, count + 1):
        *sizes, optimum = lines.line(3, "the numbers of items and of limits, and the optimum")
        items, limits = map(lines.size, sizes)
        values = lines.run(items, "the values")
        weights = [lines.run(items, "a row of weights") for _ in range(limits if items else 0)]
        capacities = lines.run(len(weights), "the capacities")
        yield _several_limits(f"{lines.stem}-{number}", values, weights, capacities, optimum)
    lines.finish()


def mknap2(lines: Lines) -> Iterator[Instance]:
    """Prose; then for each problem a title, `m n`, values, capacities, weights and the optimum."""
    if len(lines.peek()) == 2 and lines.peek()[0].isdecimal():
        yield _mknap2_problem(lines, lines.stem)
        lines.finish()
    while lines:
        words = lines.words("")
        if len(words) == 2 and words[0] == "problem" and "".join(lines.peek()).startswith("+++"):
            lines.words("")
            yield _mknap2_problem(lines, words[1].removesuffix(".DAT"))


def _mknap2_problem(lines: Lines, name: str) -> Instance:
    limits, items = map(lines.size, lines.line(2, "the numbers of limits and of items"))
    values, capacities = lines.run(items, "the values"), lines.run(limits, "the capacities")
    weights = [lines.run(items, "a row of weights") for _ in range(limits)]
    return _several_limits(name, values, weights, capacities, *lines.line(1, "the optimum"))


def mmkp(lines: Lines) -> Iterator[Instance]:
    """`groups size limits`, capacities, then each group's number and its lines `value weights`."""
    sizes = lines.line(3, "the numbers of groups, of items in each, and of limits")
    groups, size, limits = map(lines.size, sizes)
    names, rules = _limits(lines.run(limits, "the capacities"))
    rows = []
    for _ in range(groups):
        group = lines.line(1, "the number of a group")
        rows += [group + lines.line(1 + limits, "a value and its weights") for _ in range(size)]
    columns = _named(["group", "value", *names], rows)
    yield Instance(lines.stem, columns, [*rules, _ONE_A_GROUP], _exact_solution(lines, groups))


def _exact_solution(lines: Lines, groups: int) -> Fraction | None:
    if lines and not lines.peek()[0].isalpha():
        lines.finish()
    while lines:
        if "Exact" in lines.words("") and lines:
            return to_fraction(lines.run(groups + 1, "the exact solution")[-1])
    return None


def steiner(lines: Lines) -> Iterator[Instance]:
    """Sections with the edges and their costs, and with the terminals."""
    from knapfold.formats.steiner import read_network

    network = read_network(lines)
    rules = ["connected", f"terminal == {len(network.terminals)}"]
    yield Instance(lines.stem, network.columns, rules, graph=network.adjacency)


LAYOUTS: dict[str, Callable[[Lines], Iterator[Instance]]] = {
    "pisinger": pisinger,
    "pisinger-hard": pisinger_hard,
    "jooken": jooken,
    "mknap1": mknap1,
    "mknap2": mknap2,
    "mmkp": mmkp,
    "steiner": steiner,
}


def likely_layouts(lines: Lines) -> list[str]:
    """The layouts that begin as these lines do, the likeliest first."""
    first, second, third = map(lines.peek, range(3))
    if first and first[0].upper().startswith(("33D32945", "SECTION", "#")):
        return ["steiner"]
    if second[:1] == ["n"]:
        return ["pisinger-hard"]
    if not (first and first[0].isdecimal()):
        return ["mknap2"]
    if len(first) == 1:
        return ["jooken", "mknap1"] if second[:1] in (["0"], ["1"]) else ["mknap1", "jooken"]
    if len(first) == 2:
        return ["pisinger", "mknap2"] if len(second) <= 3 else ["mknap2", "pisinger"]
    return ["mmkp", "mknap1"] if len(third) == 1 else ["mknap1", "mmkp"]
