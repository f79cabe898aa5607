"""The public face: a problem, and the questions that can be asked of it.

Only what `solve` needs is imported ahead, as importing takes longer than most problems do.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

from knapfold.circuit.lowering.aims import THE_BEST, TooManyStates
from knapfold.circuit.model import LayeredCircuit
from knapfold.errors import InputError, KnapfoldError, LimitReached, RuleError
from knapfold.policy import DEFAULT
from knapfold.results import Check, Frontier, Interrupted, Progress, Sensitivity, Solution
from knapfold.runtime.limits import Budget, keeping
from knapfold.solving.controls import Reporter, budget_for
from knapfold.solving.derivation import Derivation, derive
from knapfold.solving.endless import refuse_unbounded
from knapfold.solving.search import Search, first_to_pass
from knapfold.solving.specification import marks_for, specify
from knapfold.solving.verification import TooManyDigits
from knapfold.structures.exact import shown
from knapfold.structures.structure import as_structure


class Problem:
    """Items, an objective, and the rules that a selection must keep.

    Every question takes `time_limit`, in seconds, `memory_limit`, in bytes, and `threads`, the most
    that may work at once. By default there is no time limit, and half of the available memory and
    all of the process's cores may be used. The number of threads never changes an answer.

    Args:
        data: Records, columns, a data frame, a `Tree`, a `Graph`, a `Data` term, or what `read`
            returns.
        maximize: A column, a total, a function of the structure, or a list of those, in which each
            breaks the ties of those before it.
        minimize: The same, in the other direction.
        subject_to: Rules: text, built-in rules, or functions of the marked structure.
        id: The column that names the items. By default `id`, else their position from 0.
        marks: The marks that an item may have. The first means not chosen.
        quantity: The most copies of an item: a number, a column, or `math.inf`.
        cyclic: Whether the list is a ring: for built-in rules, the last item is next to the first.
        name: A label for the problem, shown in reports.
    """

    _policy = DEFAULT

    def __init__(
        self,
        data: Any,
        *,
        maximize: Any = None,
        minimize: Any = None,
        subject_to: Any = (),
        id: str | None = None,
        marks: Sequence[Any] | None = None,
        quantity: float | str | None = None,
        cyclic: bool = False,
        name: str | None = None,
    ) -> None:
        self.name = name
        if cyclic not in (False, True, None):
            raise InputError(f"cyclic is {shown(cyclic)}. Give True or False.")
        structure = as_structure(data, id).as_ring() if cyclic else as_structure(data, id)
        allowed = marks_for(structure, marks, quantity)
        self._specification = specify(structure, maximize, minimize, subject_to, allowed)

    def solve(
        self,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        progress: Callable[[Progress], object] | None = None,
        *,
        threads: int | None = None,
    ) -> Solution:
        """The best selection. If a limit ends the work, the best so far, as `"feasible"`.

        Args:
            time_limit: Seconds.
            memory_limit: Bytes.
            progress: Called with a `Progress` up to ten times a second.
            threads: The most that may work at once.

        Raises:
            Infeasible: No selection is valid.
            LimitReached: A limit ended the work before any valid selection was found.
            Interrupted: Ctrl-C was pressed. It holds the best selection so far.
        """
        budget = budget_for(time_limit, memory_limit, threads)
        reporter, derivation, search = Reporter(budget, progress), None, None
        try:
            with keeping(budget):
                reporter.enter("deriving")
                derivation = self._derive(budget)
                reporter.enter("lowering")
                try:
                    lowered = derivation.lower(budget, aim=THE_BEST)
                except RuleError as refusal:
                    best = first_to_pass(derivation, refusal, budget)
                else:
                    refuse_unbounded(derivation, lowered, budget)
                    search = Search(derivation, lowered)
                    reporter.enter("searching", search.standing)
                    best = search.run(budget)
                if best is None:
                    from knapfold.solving.conflict import infeasible

                    raise infeasible(derivation, budget)
        except (LimitReached, TooManyStates):
            best = search.so_far() if search else None
            if best is None and derivation and time_limit is not None:
                from knapfold.solving.beam import by_beam_search

                best = by_beam_search(derivation, budget)
            if best is None:
                raise
        except TooManyDigits:
            if (best := search.despite_digits() if search else None) is None:
                raise
        except KeyboardInterrupt:
            raise Interrupted(search.so_far() if search else None) from None
        reporter.report()
        return best

    def ranked(
        self,
        *,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        threads: int | None = None,
    ) -> Iterator[Solution]:
        """Distinct valid selections, best first, each worked out when it is asked for.

        Those that tie with the first are `"optimal"`. The time limit runs from this call.
        """
        from knapfold.solving import answers

        budget = budget_for(time_limit, memory_limit, threads)
        return _within(budget, answers.ranked(self._derive(budget), budget))

    def portfolio(
        self,
        n: int,
        *,
        differ_by: int = 1,
        max_share: float = 1,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        threads: int | None = None,
    ) -> list[Solution]:
        """Up to `n` selections, each the best valid one that differs enough from those before it.

        There are fewer only if no further one is valid. As in `ranked`, those that tie with the
        first are `"optimal"`, and its value is every `bound`.

        Args:
            n: How many.
            differ_by: Of any two chosen sets, one has at least so many items that the other lacks.
            max_share: No item is in more than `max_share * n` of them, rounded down but at least 1.
            time_limit: Seconds.
            memory_limit: Bytes.
            threads: The most that may work at once.

        Raises:
            LimitReached: A limit ended the work. The error's `found` holds the selections so far.
            Interrupted: Ctrl-C was pressed. Its `best` holds the selections so far.
        """
        found: list[Solution] = []
        try:
            found += self._portfolio(n, differ_by, max_share, time_limit, memory_limit, threads)
        except KnapfoldError as error:
            error.found = found
            raise
        except KeyboardInterrupt:
            raise Interrupted(found) from None
        return found

    def count(
        self,
        *,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        threads: int | None = None,
    ) -> int:
        """How many selections are valid, exactly. It needs no objective."""
        from knapfold.solving import answers

        with keeping(budget_for(time_limit, memory_limit, threads)) as budget:
            stated = replace(self._specification, objectives=())
            return answers.count(derive(stated, budget, self._policy), budget)

    def sample(
        self,
        n: int,
        seed: int | None = None,
        *,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        threads: int | None = None,
    ) -> list[Solution]:
        """`n` selections, drawn independently and uniformly from the valid ones.

        Raises:
            Infeasible: No selection is valid.
        """
        from knapfold.solving import answers

        if not isinstance(n, Integral) or n < 0:
            raise InputError(f"The sample size is {shown(n)}. Give a whole number from 0 up.")
        if seed is not None and not isinstance(seed, Integral):
            raise InputError(f"The seed is {shown(seed)}. Give a whole number, or None.")
        with keeping(budget_for(time_limit, memory_limit, threads)) as budget:
            derivation = self._derive(budget)
            return answers.sample(derivation, int(n), None if seed is None else int(seed), budget)

    def frontier(
        self,
        column: str,
        *,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        threads: int | None = None,
    ) -> Frontier:
        """A selection for each Pareto-optimal pair of a lower total and a better objective.

        They come by rising total of `column`, which may be `"count"`. Each is `"optimal"` among
        the selections whose total is no higher.
        """
        from knapfold.solving import answers

        if not isinstance(column, str):
            raise InputError(f"The frontier is over {shown(column)}. Give a column's name.")
        with keeping(budget_for(time_limit, memory_limit, threads)) as budget:
            return answers.frontier(self._derive(budget), column, budget)

    def sensitivity(
        self,
        *,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        threads: int | None = None,
    ) -> list[Sensitivity]:
        """For each item, in input order, the best value with it forced in and forced out."""
        from knapfold.solving import answers

        with keeping(budget_for(time_limit, memory_limit, threads)) as budget:
            return answers.sensitivity(self._derive(budget), budget)

    def check(self, chosen: Iterable[Any] | Mapping[Any, Any] | Solution) -> Check:
        """Judge a selection made elsewhere.

        Args:
            chosen: The ids of the chosen items, with quantities once for each copy; or a dict from
                id to mark; or a `Solution`.
        """
        from knapfold.solving import answers

        if isinstance(chosen, Solution):
            marks = (
                mark for mark, index in zip(chosen.marks, chosen._marking, strict=True) if index
            )
            chosen = dict(zip(chosen.chosen, marks, strict=True))
        return answers.check(self._specification, chosen, Budget())

    def explain(
        self,
        *,
        time_limit: float | None = None,
        memory_limit: float | None = None,
        threads: int | None = None,
    ) -> str:
        """The derivation as text: functions, fusions, cuts, states, the algorithm and its cost."""
        from knapfold.solving import explanation

        with keeping(budget_for(time_limit, memory_limit, threads)) as budget:
            return explanation.explain(self._specification, budget, self._policy)

    def __repr__(self) -> str:
        stated = self._specification
        verb = "maximize" if stated.sign > 0 else "minimize"
        parts = [f"{stated.structure.shape} of {len(stated.structure):,}"]
        parts += [f"{verb} {each}" for each in stated.objectives] + list(map(str, stated.rules))
        return f"<Problem{f' {self.name}' if self.name else ''}: {'; '.join(parts)}>"

    def _portfolio(
        self,
        n: int,
        differ_by: int,
        max_share: float,
        time_limit: float | None,
        memory_limit: float | None,
        threads: int | None,
    ) -> Iterator[Solution]:
        from knapfold.solving.portfolio import Request, portfolio

        request, budget = (
            Request.of(n, differ_by, max_share),
            budget_for(time_limit, memory_limit, threads),
        )
        return _within(budget, portfolio(self._derive(budget), request, budget))

    def _derive(self, budget: Budget) -> Derivation:
        return derive(self._specification, budget, self._policy)

    def _circuits(self) -> list[LayeredCircuit]:
        return self._derive(Budget()).lower(Budget()).circuits


def _within(budget: Budget, solutions: Iterator[Solution]) -> Iterator[Solution]:
    def advance() -> Solution | None:
        with keeping(budget):
            budget.check()
            return next(solutions, None)

    return iter(advance, None)


def solve(
    data: Any,
    *,
    maximize: Any = None,
    minimize: Any = None,
    subject_to: Any = (),
    id: str | None = None,
    marks: Sequence[Any] | None = None,
    quantity: float | str | None = None,
    cyclic: bool = False,
    time_limit: float | None = None,
    memory_limit: float | None = None,
    progress: Callable[[Progress], object] | None = None,
    threads: int | None = None,
) -> Solution:
    """The best selection in one call: `Problem(data, ...).solve(...)`."""
    problem = Problem(
        data,
        maximize=maximize,
        minimize=minimize,
        subject_to=subject_to,
        id=id,
        marks=marks,
        quantity=quantity,
        cyclic=cyclic,
    )
    return problem.solve(time_limit, memory_limit, progress, threads=threads)
