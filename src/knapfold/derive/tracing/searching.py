"""The functions of `re`, on a string that depends on marks."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from knapfold.derive.tracing import patterns, texts
from knapfold.derive.tracing.foreign import Run, apply, apply_surely, as_content, run_now
from knapfold.derive.tracing.merging import merge
from knapfold.derive.tracing.spelled_out import strings
from knapfold.derive.tracing.symbols import FOUND, Opaque, Text, is_plain

Pattern = re.Pattern[str]


def _matching(how: str, run: Run, pattern: Pattern, text: Text) -> Any:
    return merge(run.terms, texts.matches(run, text, pattern, how), FOUND, None)


def _runs(spelled: Callable[..., Any], run: Run, pattern: Pattern, text: Text) -> Any:
    if (repeat := patterns.as_repeat(pattern)) is None or repeat.is_single:
        raise texts.NoAutomaton
    others = frozenset(each for each in texts.alphabet(run, text) if not repeat.takes(each))
    return run.call(spelled, text, others, repeat.least)


def _find_all(run: Run, pattern: Pattern, text: Text) -> Any:
    """Of any other pattern, it can still be told whether there is a match."""
    with suppress(texts.NoAutomaton):
        return _runs(strings.runs, run, pattern, text)
    if patterns.has_one_width(pattern):
        return run.series(texts.ends_of_matches(run, text, pattern))
    is_found = texts.matches(run, text, pattern, "search")
    found = as_content(run, apply_surely(run, lambda x: tuple(pattern.findall(x)), text))
    if type(found) is Opaque:
        run.terms.remembered(Opaque)[found.node] = is_found
    return run.series(found)


def _split(run: Run, pattern: Pattern, text: Text) -> Any:
    if (repeat := patterns.as_repeat(pattern)) is None or repeat.least > 1:
        raise texts.NoAutomaton
    separators = frozenset(filter(repeat.takes, texts.alphabet(run, text)))
    return run.call(strings.split if repeat.is_single else strings.split_at_runs, text, separators)


def _function(name: str, run: Run, pattern: Any, text: Any, *more: Any, **named: Any) -> Any:
    """What follows the text are flags, but for `split`."""
    takes_all = name != "split" or not (more or named)
    if type(text) is Text and takes_all and is_plain((pattern, *more, *named.values())):
        compiled = run_now(run, partial(re.compile, **named), pattern, *more)
        with suppress(texts.NoAutomaton):
            return _OWN[name](run, compiled, text)
    return apply(run, partial(getattr(re, name), **named), pattern, text, *more)


def _method(name: str, run: Run, pattern: Pattern, text: Any, *more: Any) -> Any:
    if more:
        return apply(run, getattr(pattern, name), text, *more)
    return _function(name, run, pattern, text)


_OWN: dict[str, Callable[..., Any]] = {
    **{how: partial(_matching, how) for how in ("search", "match", "fullmatch")},
    "findall": _find_all,
    "finditer": partial(_runs, strings.matches_of_runs),
    "split": _split,
}
FUNCTIONS = {getattr(re, name): partial(_function, name) for name in _OWN}
METHODS = {(re.Pattern, name): partial(_method, name) for name in _OWN}
