"""The patterns of `match`."""

from __future__ import annotations

import ast
import operator
from collections.abc import Sequence
from typing import Any

from knapfold.derive.tracing import members
from knapfold.derive.tracing.applying import binary, is_identical, truth_of
from knapfold.derive.tracing.evaluating import Evaluator
from knapfold.derive.tracing.symbols import (
    OWN,
    Cells,
    Choice,
    Frame,
    Item,
    Number,
    Series,
    Untraceable,
)


def matches(run: Evaluator, pattern: ast.pattern, subject: Any, frame: Frame) -> Any:
    """Whether the subject matches. Names are bound on the paths where their part does."""
    match pattern:
        case ast.MatchValue(value):
            return truth_of(run, binary(run, operator.eq, subject, run.evaluate(value, frame)))
        case ast.MatchSingleton(value):
            return is_identical(run, subject, value)
        case ast.MatchAs(inner, name):
            truth = matches(run, inner, subject, frame) if inner else True
            if name:
                run.fork(truth, lambda: run.assign_name(name, subject, frame), lambda: None)
            return truth
        case ast.MatchOr(patterns):
            return _any(run, patterns, subject, frame)
        case ast.MatchSequence() | ast.MatchClass() if type(subject) is Choice:
            return run.by_option(subject, lambda each: matches(run, pattern, each, frame))
        case ast.MatchSequence(patterns):
            return _sequence(run, patterns, subject, frame)
        case ast.MatchClass():
            return _instance(run, pattern, subject, frame)
    raise Untraceable("it matches a mapping")


def _any(run: Evaluator, patterns: list[ast.pattern], subject: Any, frame: Frame) -> Any:
    if not patterns:
        return False
    truth = matches(run, patterns[0], subject, frame)
    return run.fork(truth, lambda: True, lambda: _any(run, patterns[1:], subject, frame))


def _all(run: Evaluator, pairs: list[tuple[ast.pattern, Any]], frame: Frame) -> Any:
    if not pairs:
        return True
    return run.fork(matches(run, *pairs[0], frame), lambda: _all(run, pairs[1:], frame), bool)


def _sequence(run: Evaluator, patterns: list[ast.pattern], subject: Any, frame: Frame) -> Any:
    if type(subject) in OWN - {Series, Item, Number}:
        raise Untraceable("it matches a container whose length may depend on marks")
    values = run.cells(subject) if type(subject) is Series else subject
    if type(values) in OWN or not isinstance(values, Sequence) or isinstance(values, str | bytes):
        return False
    star = next((at for at, each in enumerate(patterns) if type(each) is ast.MatchStar), None)
    spare = len(values) - len(patterns) + 1
    if spare < 0 or (star is None and spare != 1):
        return False
    if star is not None:
        values, patterns = list(values), patterns.copy()
        values[star : star + spare] = [Series(run.now(), Cells(values[star : star + spare]))]
        patterns[star] = ast.MatchAs(None, patterns[star].name)  # type: ignore[attr-defined]
    return _all(run, list(zip(patterns, values, strict=True)), frame)


def _instance(run: Evaluator, pattern: ast.MatchClass, subject: Any, frame: Frame) -> Any:
    kind = run.evaluate(pattern.cls, frame)
    if not run.call(isinstance, subject, kind):
        return False
    positional = getattr(kind, "__match_args__", ())[: len(pattern.patterns)]
    if len(positional) < len(pattern.patterns):
        raise Untraceable("it matches a built-in class by position")
    parts = [members.attribute(run, subject, name) for name in (*positional, *pattern.kwd_attrs)]
    return _all(run, list(zip(pattern.patterns + pattern.kwd_patterns, parts, strict=True)), frame)
