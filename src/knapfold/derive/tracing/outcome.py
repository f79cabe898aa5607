"""A function's verdict or value on a structure, as a trace."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property, partial, reduce
from typing import Any

from knapfold.automata.model import AllOf, Automaton, Counter
from knapfold.derive.arithmetic import is_infinity, kind_of, not_finite
from knapfold.derive.plain import TooCostly, run_plainly
from knapfold.derive.plain.stacks import NoThread
from knapfold.derive.reading.syntax import Place
from knapfold.derive.tracing import numeric
from knapfold.derive.tracing.applying import binary, to_number, truth_of
from knapfold.derive.tracing.control import Allowance, Left, Naming, Raising
from knapfold.derive.tracing.grids import FLOAT
from knapfold.derive.tracing.looping import Tracer
from knapfold.derive.tracing.merging import part_of
from knapfold.derive.tracing.symbols import (
    Bound,
    Choice,
    Closure,
    Number,
    Stream,
    Truth,
    Untraceable,
    is_nested,
    is_plain,
)
from knapfold.derive.tracing.truths import both, is_option
from knapfold.errors import Flawed, RuleError
from knapfold.runtime.garbage import no_collection
from knapfold.runtime.limits import Budget
from knapfold.steps.assuming import assuming
from knapfold.steps.computation import Computation, Fault, Worth, tests_for
from knapfold.steps.counting import without_scattered_sums
from knapfold.steps.graph import Variable
from knapfold.steps.terms import ONE, Term
from knapfold.steps.traced import Trace
from knapfold.structures.marks import Marks
from knapfold.structures.numbers import NumberKind
from knapfold.structures.structure import Structure

Function = Callable[..., Any]

_REFUSAL = "The function cannot be traced: {}."
_STEPS_AN_ITEM, _SPARE_STEPS = 200, 150_000
"""More steps than these are more than linear work, which would not end soon."""
_FEW_STEPS = 1200


@no_collection()
def trace_function(
    function: Function,
    structure: Structure,
    marks: Marks,
    budget: Budget,
    is_objective: bool,
    *,
    worst: float | None = None,
    briefly: bool = False,
) -> Automaton:
    """`briefly`, it is refused unless its long loops and recursions can be translated once.

    An objective rules out the selections for which it returns the infinity that is `worst`.
    """
    steps = _STEPS_AN_ITEM * len(structure) + _SPARE_STEPS
    run = Tracer(structure, marks, budget, Allowance(_FEW_STEPS if briefly else steps, steps))
    try:
        return _objective(run, function, marks, worst) if is_objective else _rule(run, function)
    except Untraceable as reason:
        raise RuleError(_REFUSAL.format(reason)) from None
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        # Real code ran outside `run_now`: a constructor, a hash or the like.
        raise RuleError(_REFUSAL.format(f"it meets {error!r}")) from error
    finally:
        run.terms.close()


def _rule(run: Tracer, function: Function) -> Automaton:
    verdicts = _results(run, function, partial(_verdict, run))
    holds = numeric.test_of(run.terms, reduce(partial(both, run.terms), verdicts))
    return _automaton(run, holds, None)


def _verdict(run: Tracer, result: Any) -> Any:
    """Python would take a function or a generator as true, whatever the selection."""
    if is_nested(result):
        return run.by_option(result, partial(_verdict, run))
    if type(result) in (Closure, Bound, Stream) or callable(result):
        raise Untraceable("it returns a function or a generator")
    return truth_of(run, result)


def _objective(run: Tracer, function: Function, marks: Marks, worst: float | None) -> Automaton:
    values = _results(run, function, partial(_value, run, worst))
    is_finite, value = _finite_part(run, reduce(partial(binary, run, operator.add), values), worst)
    number = numeric.as_number(run.terms, value)
    assert number is not None
    kind = number.kind
    if number.term[0] in run.terms.graph.loose:
        kind = max(kind, _sampled_kind(function, run.subject.structure, marks))
    counter = Counter("the value", scale=number.scale, kind=kind)
    return _automaton(run, numeric.test_of(run.terms, is_finite), Worth(counter, number.term))


def _finite_part(run: Tracer, value: Any, worst: float | None) -> tuple[Truth, Any]:
    """Where an objective is finite, and its value there."""
    options = value.options if type(value) is Choice else (value,)
    places = [int(is_infinity(each, worst)) for each in options]
    if type(value) is not Choice or not any(places):
        return (False, 0) if any(places) else (True, value)
    part = part_of(run.terms, value, places, 0)
    return is_option(value, lambda each: not is_infinity(each, worst)), part


def _results(run: Tracer, function: Function, finish: Callable[[Any], Any]) -> list[Any]:
    """One for a list, and one for each tree of a forest."""
    subject = run.subject
    wholes = [subject.trees[root] for root in subject.structure.roots.tolist() if subject.trees]
    closure, arguments, keywords = run.unwrap(function, (), {})
    if type(closure) is not Closure or closure.is_standard:
        raise Untraceable("it is no function of the user's")
    run.place = Place(closure.syntax, closure.syntax.node)
    try:
        results = [
            run.enter(closure, (*arguments, whole), keywords, finish)
            for whole in wholes or [subject.series]
        ]
    except Left:
        raise Untraceable("it raises on every selection") from None
    except (RecursionError, NoThread):
        raise Untraceable("it nests its calls too deeply") from None
    for snapshot in run.lent:
        snapshot.check()
    return results


def _value(run: Tracer, worst: float | None, result: Any) -> Any:
    if is_infinity(result, worst):
        return worst
    number = numeric.as_number(run.terms, result := to_number(run, result))
    if number is None and type(result) is Choice:
        return run.by_option(result, partial(_value, run, worst))
    if number is None or numeric.sort_of(number) is not Number:
        run.fail(
            not_finite(result) if is_plain(result) else "TypeError (the objective is no number)"
        )
    return numeric.simplest(number)


def _sampled_kind(function: Function, structure: Structure, marks: Marks) -> NumberKind:
    """What Python's calls give is not known before they run, so two selections are tried."""
    kinds = [NumberKind.INTEGER]
    for level in 0, 1:
        try:
            value = run_plainly(
                function, structure, marks, [level] * len(structure), objective=True
            )
        except (RuleError, TooCostly):
            continue
        kinds.append(NumberKind.FLOAT if type(value) is Fraction else kind_of(value))
    return max(kinds)


def _automaton(run: Tracer, holds: Term, worth: Worth | None) -> Automaton:
    raisings = list(_raisings(run))
    faults = [_fault(run, each) for each in raisings]
    # What is left of a branch may fail a test at an early item, before the refusal in it is met.
    for each in (x for x in raisings if x.is_refusal and x.is_dropped):
        holds = run.terms.select(numeric.test_of(run.terms, each.truth), ONE, holds)
    run.terms.graph.names = _Names(run.assigned, run.namings)
    graph, structure = run.terms.graph, run.subject.structure
    if run.subject.graph:
        run.follow(graph.calls_in_a_row())
    verdict = run.terms.node_of(holds)
    if worth and holds[1]:
        whole = assuming(Computation(graph, [], faults, [worth]), verdict, 1)
    else:
        tests = tests_for(graph, {verdict: (1, 1)})
        whole = Computation(graph, tests, faults, [worth] if worth else [])
        graph.keep_only(whole.results)
    whole, limits = without_scattered_sums(
        whole, len(structure), run.subject.levels, is_list=structure.kind == "list"
    )
    parts: list[Any] = [*limits, *[Trace(whole)] * bool(whole.results)]
    return Automaton(
        parts[0] if len(parts) == 1 else AllOf(tuple(parts)),
        worth and worth.counter,
        tuple(run.subject.columns),
        judges_itself=FLOAT in run.array_types,
        reads_items=run.subject.fields.are_used,
    )


def _raisings(run: Tracer) -> Iterator[Raising]:
    """Past a refusal, values may be wrong. And NumPy gives a result where Python would raise."""
    is_doubtful = bool(run.array_types)
    for each in run.raisings:
        if each.truth is not False:
            is_doubtful |= each.is_refusal
            yield each.doubted() if is_doubtful else each


def _fault(run: Tracer, raising: Raising) -> Fault:
    node = run.terms.node_of(numeric.test_of(run.terms, raising.truth))
    return Fault(node, partial(_error, raising), raising.is_refusal)


def _error(raising: Raising) -> RuleError:
    _, error, place, is_refusal, _ = raising
    if is_refusal:
        return place.error(
            _REFUSAL.format(error), "Write that step as a plain loop over the items."
        )
    remedy = "Make it return a result for every selection, the empty one included."
    return place.error(f"The function raises {error} on some selection.", remedy, Flawed)


class _Names(Mapping[int, Variable]):
    """Few of them are ever asked for, so each is put into words only then."""

    def __init__(self, assigned: dict[int, Naming], more: list[Any]) -> None:
        self._given = assigned, more

    @cached_property
    def _assigned(self) -> dict[int, Naming]:
        assigned, more = self._given
        for node, naming in (each for namings in more for each in namings()):
            if node not in assigned or (assigned[node][1] and not naming[1]):
                assigned[node] = naming
        return assigned

    def __getitem__(self, node: int) -> Variable:
        name, is_standard, value, place = self._assigned[node]
        name = f"{name.rstrip('_')}(...)" if is_standard else name
        form = (*value.term[1:], value.scale) if numeric.sort_of(value) is Number else ()
        return Variable(name, place.syntax.file, place.node.lineno, *form)

    def __iter__(self) -> Iterator[int]:
        return iter(self._assigned)

    def __len__(self) -> int:
        return len(self._assigned)
