"""What `explain` says of a tabled function, in the user's own words."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import Any

from knapfold.derive.building.wording import is_counter, number_words, value_words
from knapfold.derive.evaluation.decisions import About
from knapfold.derive.evaluation.folds import Fold, Form, Frozen, State
from knapfold.derive.evaluation.growth import variables_in
from knapfold.derive.evaluation.plan import Keep, Mode
from knapfold.derive.evaluation.runs import Exploration
from knapfold.derive.reading.syntax import Variable

_MOST_LISTED, _LONGEST = 6, 32
_MOST_READ = 200
"""Of a fold's states. Each tabling makes its notes, and few are shown."""


def notes(exploration: Exploration, cut: Iterable[Variable], found: Iterable[str]) -> list[str]:
    """The derivation, a line a step."""
    cuts = [f"The hand-written cut of {each} is left to its counter's limit." for each in cut]
    lines = [*_functions(exploration), *_loops(exploration), *cuts, *_state(exploration), *found]
    return list(dict.fromkeys(lines))


def _functions(exploration: Exploration) -> Iterator[str]:
    calls = Form.CALL, Form.TAIL_CALLS
    asked = {x.site.subject for x in exploration.folds.values() if x.site.form in calls}
    first, *others = list(exploration.functions) or [exploration.place.syntax]
    if others:
        yield f"Functions: {_listed(f'`{each.name}`' for each in [first, *others])}."
    if fused := [f"`{each.name}`" for each in others if each not in asked]:
        yield f"Fused into the code that calls them: {_listed(fused)}."
    if exploration.fused:
        yield f"Fused as questions about one mark: {_listed(map(str, exploration.fused))}."


def _loops(exploration: Exploration) -> Iterator[str]:
    loops = [str(x.place) for x in exploration.folds.values() if x.site.form is Form.LOOP]
    if loops:
        way = "item by item" if exploration.layout.is_list else "child by child"
        yield f"Read {way}: {_listed(loops)}."


def _state(exploration: Exploration) -> Iterator[str]:
    """What differs between states. A variable with one value is as good as a constant."""
    folds = [each for each in exploration.folds.values() if each.site.form is not Form.PROBE]
    values: dict[Variable, dict[Frozen, State]] = defaultdict(dict)
    for fold in folds:
        for variable, value, state in _held(fold):
            if not is_counter(value):
                values[variable].setdefault(_content(value, state), state)
    is_whole = all(len(fold.states) <= _MOST_READ for fold in folds)
    for variable, found in [each for each in values.items() if len(each[1]) > 1]:
        words = [_short(value_words(value, found[value])) for value in sorted(found, key=_order)]
        if len(words := list(dict.fromkeys(words))) > 1:
            mode = _mode_words(exploration.plan.modes.get(variable), found)
            yield f"State: {variable}{mode} is {_one_of(words, is_whole)}."
    paths = [path for fold in folds for job in fold.steps.values() for path in job.paths]
    offsets = {0} | {x.subject for path in paths for x in path.decisions if x.about is About.LEVEL}
    if span := max(offsets) - min(offsets):
        yield f"State: the marks of {span} items in a row." if span > 1 else "State: one mark."


def _held(fold: Fold) -> Iterator[tuple[Variable, Frozen, State]]:
    for state in [fold.given, *fold.states[:_MOST_READ]]:
        yield from ((variable, value, state) for variable, value in variables_in(state))
        if state.value and fold.result and fold.site.form is not Form.LOOP:
            yield fold.result, state.value, state


def _content(value: Frozen, state: State) -> Frozen:
    """A container is known by its number in a state, which says nothing of what it holds."""
    return ("held", state.contents[value[1]]) if value[0] == "reference" else value


def _order(value: Frozen) -> tuple[Any, ...]:
    match value:
        case "value", kind, number if kind is not str and hasattr(number, "as_integer_ratio"):
            return 1, number
        case "sum", _, _, (((_, low, _, 1), *_), _):
            return 1, low, "beyond"
        case "value", _, _:
            return 0, str(value[2]) if value[1] is str else ""
    return (2,)


def _mode_words(mode: Mode | None, values: Collection[Frozen]) -> str:
    is_cut = mode and mode.keep is Keep.SMALL and any(value[0] == "sum" for value in values)
    return f", cut above {number_words(mode.bound)}," if mode and is_cut else ""


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 3]}..."


def _one_of(words: list[str], is_whole: bool) -> str:
    if not is_whole:
        return f"{', '.join(words[:3])} or one of many more"
    if len(words) > _MOST_LISTED:
        return f"{', '.join(words[:3])}, ... or {words[-1]} ({len(words)} values)"
    return f"{', '.join(words[:-1])} or {words[-1]}"


def _listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:_MOST_LISTED]) + ", ..." * (len(distinct) > _MOST_LISTED)
