"""The `match` statement."""

from __future__ import annotations

import ast
import operator
from collections.abc import Mapping, Sequence
from typing import Any

from knapfold.derive.evaluation import access, binding, expressions, library, operators, series
from knapfold.derive.evaluation.columns import Column
from knapfold.derive.evaluation.frames import Frame, Signal
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import Series

_MATCH_THEMSELVES = (bool, bytes, dict, float, frozenset, int, list, set, str, tuple)


def select(run: Run, frame: Frame, node: ast.Match) -> Signal:
    subject = run.evaluate(frame, node.subject)
    for case in node.cases:
        if _matches(run, frame, case.pattern, subject) and (
            case.guard is None or expressions.test(run, frame, case.guard)
        ):
            signal: Signal = run.block(frame, case.body)
            return signal
    return None


def _matches(run: Run, frame: Frame, pattern: ast.pattern, value: Any) -> bool:
    match pattern:
        case ast.MatchValue(wanted):
            return run.holds(operator.eq, value, run.evaluate(frame, wanted))
        case ast.MatchSingleton(constant):
            return operators.identical(run, value, constant)
        case ast.MatchOr(options):
            return any(_matches(run, frame, each, value) for each in options)
        case ast.MatchSequence(parts):
            return _matches_sequence(run, frame, parts, value)
        case ast.MatchClass():
            return _matches_class(run, frame, pattern, value)
        case ast.MatchMapping():
            return _matches_mapping(run, frame, pattern, run.definite(value))
        case ast.MatchAs(ast.pattern() as inner) if not _matches(run, frame, inner, value):
            return False
    if name := getattr(pattern, "name", None):
        binding.bind(run, frame, name, value)
    return True


def _matches_sequence(run: Run, frame: Frame, parts: list[ast.pattern], value: Any) -> bool:
    value = run.value_of(value) if type(value) is Column else value
    is_text = isinstance(value, (str, bytes, bytearray))
    if not isinstance(value, (Series, Sequence)) or is_text or series.is_iterator(value):
        return False
    stars = [index for index, each in enumerate(parts) if isinstance(each, ast.MatchStar)]
    values = binding.unpacked(run, value, len(parts), stars[0] if stars else None)
    return values is not None and all(
        _matches(run, frame, part, each) for part, each in zip(parts, values, strict=True)
    )


def _matches_class(run: Run, frame: Frame, pattern: ast.MatchClass, value: Any) -> bool:
    cls = run.evaluate(frame, pattern.cls)
    if not run.truth(library.is_instance(run, value, cls)):
        return False
    if cls in _MATCH_THEMSELVES and pattern.patterns:
        return _matches(run, frame, pattern.patterns[0], value)
    positional = getattr(cls, "__match_args__", ())
    if len(pattern.patterns) > len(positional):
        run.fail(TypeError(f"{cls.__name__}() accepts {len(positional)} positional sub-patterns"))
    names = [*positional[: len(pattern.patterns)], *pattern.kwd_attrs]
    return all(
        _matches(run, frame, part, access.attribute(run, value, name))
        for name, part in zip(names, pattern.patterns + pattern.kwd_patterns, strict=True)
    )


def _matches_mapping(run: Run, frame: Frame, pattern: ast.MatchMapping, value: Any) -> bool:
    keys = [run.evaluate(frame, each) for each in pattern.keys]
    if not isinstance(value, Mapping) or any(key not in value for key in keys):
        return False
    if pattern.rest:
        rest = {key: each for key, each in value.items() if key not in keys}
        binding.bind(run, frame, pattern.rest, run.own(rest))
    return all(
        _matches(run, frame, part, value[key])
        for key, part in zip(keys, pattern.patterns, strict=True)
    )
