"""States, notes and complaints, in the user's own words."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from knapfold.derive.evaluation.folds import DONE, Fold, Form, Frozen, State
from knapfold.derive.evaluation.growth import values_by_variable, variables_in
from knapfold.derive.evaluation.plan import Keep, Mode
from knapfold.derive.evaluation.runs import Exploration
from knapfold.derive.reading.syntax import Variable
from knapfold.errors import RuleError

_MOST_LISTED = 8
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
            _subject(fold) for fold, number in pairs if not state_words(fold, fold.states[number])
        ]
        marks = [f"asks {', '.join(dict.fromkeys(waiting))}"] * bool(waiting)
    else:
        asked = [fold for fold, _ in state.context.folds]
        pairs, marks = list(zip(asked, state.targets, strict=True)), []
    words = [state_words(fold, fold.states[number]) for fold, number in pairs] + marks
    found = "; ".join(dict.fromkeys(filter(None, words)))
    if hasattr(state, "parts"):
        return found or "reading"
    if not hasattr(state, "opening"):
        return f"a subtree where {found}" if found else "a subtree that leaves all as it was"
    return f"{_node_words(state.opening)}: {found or 'asks nothing'}"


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


def state_words(fold: Fold, state: State) -> str:
    if state.value is not None:
        subject = _subject(fold)
        is_loop = subject.startswith("for ")
        return f"{'returns' if is_loop else subject + ' ='} {_value_words(state.value, state)}"
    if isinstance(state.how, tuple):
        return "stopped" if type(state.how[0]) is int else f"raises {state.how[1].__name__}"
    held = [
        f"{variable.name} = {_value_words(value, state)}"
        for variable, value in variables_in(state)
        if not _is_counter(value)
    ]
    return ", ".join(held) or ("done" if state.how == DONE else "")


def _is_counter(value: Frozen) -> bool:
    return bool(value[0] == "sum" and not value[3])


def _value_words(value: Frozen, state: State) -> str:
    match value:
        case "value", _, plain:
            return _number(plain) if type(plain) is not object else "nothing yet"
        case "tuple", _, parts:
            return f"({', '.join(_value_words(each, state) for each in parts)})"
        case "sum", _, _, (((_, low, high, factor), *_), rest):
            if factor != 1:
                return f"{_value_words(rest, state)} modulo {factor}"
            ends = [f"over {_number(low)}"] * (low > -math.inf)
            return " and ".join(ends + [f"under {_number(high)}"] * (high < math.inf)) or "any"
        case "sum", *_:
            return "a counter"
        case "item", _, _, level:
            return "an earlier item" if not level else "an earlier chosen item"
        case "reference", index:
            return _container_words(state.contents[index], state)
    return "a value of an earlier item"


def _container_words(content: Frozen, state: State) -> str:
    match content:
        case "set", elements, _:
            return f"{{{', '.join(sorted(map(_number, elements)))}}}"
        case "list", _, _, elements:
            return f"[{', '.join(_value_words(each, state) for each in elements)}]"
        case "dict", _, _, pairs:
            return f"{{{', '.join(f'{x!r}: {_value_words(y, state)}' for _, x, y in pairs)}}}"
    return "an object"


def _number(value: Any) -> str:
    if isinstance(value, Fraction):
        return str(value.numerator if value.denominator == 1 else float(value))
    return repr(value)


def notes(exploration: Exploration, cut: Iterable[Variable], found: Iterable[str]) -> list[str]:
    """The derivation, a line a step."""
    asked = {x.site.subject for x in exploration.folds.values() if _is_call(x)}
    first, *others = list(exploration.functions) or [exploration.place.syntax]
    lines = [f"Functions: {_listed(each.name for each in [first, *others])}."]
    if fused := [each.name for each in others if each not in asked]:
        lines.append(f"Fused into the code that calls them: {_listed(fused)}.")
    if looks := [str(each).strip("`") for each in exploration.fused]:
        lines.append(f"Fused as questions about one mark: {_listed(looks)}.")
    if asked:
        names = (each.name for each in exploration.functions if each in asked)
        lines.append(f"Tupled, as their results on each part are the state: {_listed(names)}.")
    loops = [x.place for x in exploration.folds.values() if x.site.form is Form.LOOP]
    if loops:
        lines.append(f"Read item by item: {_listed(str(each).strip('`') for each in loops)}.")
    lines += [f"The hand-written cut of {each} is left to its counter's limit." for each in cut]
    held = {variable for fold in exploration.folds.values() for variable, _ in fold.arguments}
    modes = [(x, mode) for x, mode in exploration.plan.modes.items() if x in held]
    lines += [f"{variable} is control state{_mode_words(mode)}." for variable, mode in modes]
    return list(dict.fromkeys([*lines, *found]))


def _is_call(fold: Fold) -> bool:
    return fold.site.form in (Form.CALL, Form.TAIL_CALLS)


def _listed(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    shown = ", ".join(f"`{each}`" for each in distinct[:_MOST_LISTED])
    return shown + ", ..." * (len(distinct) > _MOST_LISTED)


def _mode_words(mode: Mode) -> str:
    match mode.keep:
        case Keep.BAND:
            return (
                f", known only as compared with {', '.join(map(_number, mode.cuts)) or 'nothing'}"
            )
        case Keep.SMALL:
            return f", cut above {_number(mode.bound)}"
        case Keep.REMAINDER:
            return f", modulo {mode.bound}"
    return ""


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
            "for t in TEAMS), or use kf.per_group."
        )
    return (
        "Only add to it, and compare it with a limit once it is complete, or give it fewer values: "
        "cap it with min(...), round it, or keep a flag in its place."
    )
