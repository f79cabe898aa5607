"""States and complaints, in the user's own words."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from knapfold.derive.evaluation.folds import DONE, Fold, Frozen, State
from knapfold.derive.evaluation.growth import values_by_variable, variables_in
from knapfold.derive.evaluation.runs import Exploration
from knapfold.derive.reading.syntax import Variable
from knapfold.errors import RuleError
from knapfold.structures.exact import shown

_MANY_VALUES = 24


def name_of(variables: Iterable[Variable]) -> str:
    return " with ".join(list(dict.fromkeys(map(str, variables)))[:3]) or "the value"


def describe(folds: Sequence[Fold], state: Any) -> str:
    """A state of a list's graph or a tree's."""
    if hasattr(state, "parts"):
        pairs = [
            pair
            for fold, part in zip(folds, state.parts, strict=True)
            for pair in (part if isinstance(part, tuple) else [(fold, part)])
        ]
        marks = [f"last marks {list(state.history[::-1])}"] * bool(state.history)
    elif hasattr(state, "opening"):
        pairs = list(zip(state.opening.folds, state.states, strict=True))
        waiting = [
            _subject(fold) for fold, number in pairs if not _state_words(fold, fold.states[number])
        ]
        marks = [f"asks {', '.join(dict.fromkeys(waiting))}"] * bool(waiting)
    else:
        asked = [fold for fold, _ in state.context.folds]
        pairs, marks = list(zip(asked, state.targets, strict=True)), []
    words = [_state_words(fold, fold.states[number]) for fold, number in pairs] + marks
    found = "; ".join(dict.fromkeys(filter(None, words)))
    if hasattr(state, "parts"):
        return found or "reading"
    if not hasattr(state, "opening"):
        return f"a subtree where {found}" if found else "a subtree that leaves all as it was"
    return f"{_node_words(state.opening)}: {found or 'nothing to check'}"


def _node_words(opening: Any) -> str:
    if opening.context is None:
        return "at the top"
    chosen = {level > 0 for _, level in opening.labels}
    if len(chosen) > 1:
        return "at a node"
    return "at a chosen node" if True in chosen else "at an unchosen node"


def _subject(fold: Fold) -> str:
    """The function, the call or the loop."""
    return getattr(fold.place.node, "name", None) or str(fold.place).strip("`")


def _state_words(fold: Fold, state: State) -> str:
    if state.value is not None:
        subject = _subject(fold)
        is_loop = subject.startswith("for ")
        return f"{'returns' if is_loop else subject + ' ='} {value_words(state.value, state)}"
    if isinstance(state.how, tuple):
        return "stopped" if type(state.how[0]) is int else f"raises {state.how[1].__name__}"
    held = [
        f"{variable.name} = {value_words(value, state)}"
        for variable, value in variables_in(state)
        if not is_counter(value)
    ]
    return ", ".join(held) or ("done" if state.how == DONE else "")


def is_counter(value: Frozen) -> bool:
    return bool(value[0] == "sum" and not value[3])


def value_words(value: Frozen, state: State) -> str:
    match value:
        case "value", _, plain:
            return number_words(plain) if type(plain) is not object else "nothing yet"
        case "tuple", _, parts:
            return f"({', '.join(value_words(each, state) for each in parts)})"
        case "sum", _, _, (((_, low, high, factor), *_), rest):
            if factor != 1:
                return f"{value_words(rest, state)} modulo {factor}"
            ends = [f"over {number_words(low)}"] * (low > -math.inf)
            return " and ".join(ends + [f"under {number_words(high)}"] * (high < math.inf)) or "any"
        case "sum", *_:
            return "a counter"
        case "item", _, _, level:
            return "an earlier item" if not level else "an earlier chosen item"
        case "reference", index:
            return _container_words(state.contents[index], state)
        case "held", content:
            return _container_words(content, state)
    return "an earlier value"


def _container_words(content: Frozen, state: State) -> str:
    match content:
        case "set", elements, _:
            return f"{{{', '.join(sorted(map(number_words, elements)))}}}"
        case "list", _, _, elements:
            return f"[{', '.join(value_words(each, state) for each in elements)}]"
        case "dict", _, _, pairs:
            return f"{{{', '.join(f'{x!r}: {value_words(y, state)}' for _, x, y in pairs)}}}"
    return "an object"


def number_words(value: Any) -> str:
    if isinstance(value, Fraction):
        is_whole = value.denominator == 1 or abs(value) > 2**53
        return shown(round(value) if is_whole else float(value))
    return shown(value)


def too_many_states(exploration: Exploration, kind: type[RuleError] = RuleError) -> RuleError:
    """Blame the variable that takes the most values."""
    if obstacle := exploration.plan.obstacle:
        return kind(*obstacle.args)
    values = values_by_variable(exploration.folds.values())
    if max(map(len, values.values()), default=0) < _MANY_VALUES:
        busiest = max(exploration.jobs, key=lambda job: len(job.paths)).fold
        return (busiest.place if busiest else exploration.place).error(
            "The function has to tell apart too many combinations of marks.",
            "Split it into several rules that each test one thing, or look at fewer items at a "
            "time; kf.window and kf.per_group do that for windows and groups.",
            kind,
        )
    variable = max(values, key=lambda each: len(values[each]))
    return variable.place.error(
        f"{variable} takes too many values (over {len(values[variable]):,}) to be held in the "
        "state, and it is not a sum that only accumulates.",
        _remedy(next(iter(values[variable]))[0]),
        kind,
    )


def _remedy(tag: str) -> str:
    if tag in ("list", "tuple"):
        return (
            "Keep only what the verdict needs, such as a count, a flag or the last item, or build "
            "the list with a comprehension."
        )
    if tag in ("set", "dict"):
        return (
            "Test each key on its own, as in all(sum(x.marked for x in xs if x.team == t) <= 3 "
            "for t in TEAMS), or use kf.per_group. To count the keys, write "
            "sum(any(x.marked for x in xs if x.team == t) for t in TEAMS)."
        )
    return (
        "Only add to it, and compare it with a limit once it is complete, or give it fewer values: "
        "cap it with min(...), round it, or keep a flag in its place."
    )
