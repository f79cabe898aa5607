"""Remove a cut that the user wrote by hand, however it is spelled.

A cut is a test whose branches differ only in that one holds a sum at a ceiling. If the sum only
grows, and nothing tells apart its values from the ceiling on, the branch that lets it grow will
do for both. What is left is a plain counter.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from knapfold.derive.arithmetic import Rational
from knapfold.derive.building.paths import meets, merged, outline
from knapfold.derive.evaluation.columns import Column, Group
from knapfold.derive.evaluation.decisions import About, Path
from knapfold.derive.evaluation.linear import Copies, Linear, Slot, Test, weighted_sum
from knapfold.derive.evaluation.runs import Exploration
from knapfold.derive.reading.syntax import Variable


class Ceiling(NamedTuple):
    """A cut sum and its uncut twin are equal, or else both are at least this, or both above it."""

    level: Rational
    is_above: bool


def span(offset: Any, group: Group | None) -> tuple[Rational, Rational]:
    return offset.span(group.rows) if group and type(offset) is Column else (offset, offset)


def remove_cuts(exploration: Exploration) -> dict[Variable, Ceiling]:
    """Change the jobs' paths, where that is sound. Returns the variables that were cut."""
    ceilings: dict[Variable, Ceiling] = {}
    uncut = {
        job: merged(job.paths, About.SIGN, lambda *fork: _without_cut(ceilings, *fork))
        for job in exploration.jobs
        if job.fold and meets(job, About.SIGN)
    }
    if not ceilings:
        return {}
    paths = [path for job in exploration.jobs for path in uncut.get(job, job.paths)]
    starts = [Path((), x.start, exploration.layout.everything) for x in exploration.folds.values()]
    if not _is_sound(dict(ceilings), paths + starts):
        return {}
    for job, kept in uncut.items():
        job.paths = kept
    return ceilings


def _without_cut(
    ceilings: dict[Variable, Ceiling], test: Test, yes: list[Path], no: list[Path]
) -> list[Path] | None:
    is_rising = next(iter(test.value.terms.values())) > 0
    free, held = (yes, no) if is_rising else (no, yes)
    if len(free) != len(held) or list(map(outline, free)) != list(map(outline, held)):
        return None
    test = test.answered(is_rising)
    found = [
        (slot.variable, _ceiling(test, update, two.leaf.updates[slot], one.group))
        for one, two in zip(free, held, strict=True)
        for slot, update in one.leaf.updates.items()
        if update != two.leaf.updates[slot]
    ]
    if any(ceiling is None for _, ceiling in found):
        return None
    for variable, ceiling in found:
        assert ceiling
        ceilings[variable] = min(ceiling, ceilings.get(variable, ceiling))
    return free


def _ceiling(test: Test, free: Linear, held: Linear, group: Group | None) -> Ceiling | None:
    """`free - held` must be the tested sum, less a margin that is not negative."""
    margin = weighted_sum([(1, test.value), (-1, free), (1, held)])
    least, most = span(margin.offset, group)
    if margin.terms or least != most or least < 0:
        return None
    return Ceiling(span(held.offset, group)[0] - least, least > 0 and not test.strict)


def _is_sound(ceilings: dict[Variable, Ceiling], paths: list[Path]) -> bool:
    updates = list(_updates(paths))
    growing = _never_negative(updates)
    for _ in range(len(growing) + 1):
        for variable, value, _group in updates:
            if found := [ceilings[x] for x in value.variables if x in ceilings]:
                ceilings[variable] = min(*found, ceilings.get(variable, found[0]))
    if not ceilings.keys() <= growing:
        return False
    for _variable, value, _group in updates:
        if any(y < 1 and getattr(x, "variable", None) in ceilings for x, y in value.terms.items()):
            return False
    for path in paths:
        result = path.leaf.target
        if type(result) is Linear and ceilings.keys() & result.variables:
            return False
        if not all(_is_blind(x, ceilings, growing, path.group) for x in path.answers(About.SIGN)):
            return False
    return True


def _updates(paths: list[Path]) -> Iterator[tuple[Variable, Linear, Group | None]]:
    for path in paths:
        for slot, value in path.leaf.updates.items():
            yield slot.variable, value, path.group


def _never_negative(updates: list[tuple[Variable, Linear, Group | None]]) -> set[Variable]:
    found = {variable for variable, _, _ in updates}
    while negative := {x for x, y, group in updates if x in found and not _adds(y, found, group)}:
        found -= negative
    return found


def _adds(value: Linear, growing: set[Variable], group: Group | None) -> bool:
    return span(value.offset, group)[0] >= 0 and _terms_add(value, growing, group)


def _terms_add(value: Linear, growing: set[Variable], group: Group | None) -> bool:
    for symbol, factor in value.terms.items():
        if type(symbol) is Copies:
            adds = span(symbol.weight, group)[0] >= 0
        else:
            adds = type(symbol) is Slot and symbol.variable in growing
        if factor < 0 or not adds:
            return False
    return True


def _is_blind(
    test: Test, ceilings: dict[Variable, Ceiling], growing: set[Variable], group: Group | None
) -> bool:
    """Whether a test has one answer for all values from the ceiling on."""
    cut = test.value.only(lambda symbol: getattr(symbol, "variable", None) in ceilings)
    if not cut:
        return True
    test = test.answered(next(iter(cut.values())) > 0)
    if not _terms_add(test.value, growing, group):
        return False
    least = span(test.value.offset, group)[0]
    for symbol in cut:
        level, is_above = ceilings[symbol.variable]
        lowest = test.value.terms[symbol] * level + least
        if lowest < 0 or (lowest == 0 and not (is_above or test.strict)):
            return False
    return True
