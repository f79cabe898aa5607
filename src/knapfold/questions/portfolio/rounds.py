"""Search a chart for the best selections that the picks admit, in rounds with ever lower targets.

The chart knows the rules, and its tables bound what a walk can still reach. It knows nothing of the
picks: a walk ends once it shares too many items with one. That suits small sets, such as line-ups.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from knapfold.circuit.model import LayeredCircuit, Selection
from knapfold.circuit.passes.restrict import restrict
from knapfold.engines.lagrangian.multipliers import best_multipliers, lowest_value, priced_at
from knapfold.questions.chart.streamline import streamline
from knapfold.questions.inquiry import Inquiry
from knapfold.questions.portfolio.picks import Picks
from knapfold.questions.portfolio.pool import Pool
from knapfold.questions.ranked.targets import tables_reaching

_TERMS_A_STEP = 10
"""For `Inquiry.count`."""
_CHART_STEPS_A_TERM = 5


class TooManyTwins(Exception):
    """The search has taken longer than solves would."""


class Rounds:
    """Each selection that is admitted when its turn comes. Ties may come more than once."""

    def __init__(
        self,
        circuit: LayeredCircuit,
        optimum: int,
        most_chosen: int,
        picks: Picks,
        inquiry: Inquiry,
    ) -> None:
        self._circuit, self._optimum, self._most_chosen = circuit, optimum, most_chosen
        self._picks, self._inquiry = picks, inquiry
        self._multipliers = best_multipliers(circuit, inquiry.budget, inquiry.policy)
        self._top = optimum
        """Every admitted selection that is worth more has been given."""
        cells = min(inquiry.tuning.pool_cells, inquiry.budget.memory // 128)
        self._rows, self._work = max(cells // (most_chosen + 1), 2), 0

    def __iter__(self) -> Iterator[Selection]:
        tuning, lowest = self._inquiry.tuning, lowest_value(self._circuit)
        step, earlier, missed = 0.0, tuning.little_search, float(self._top)
        while self._top >= lowest and missed > -math.inf:
            target = max(min(self._top - math.ceil(step), math.floor(missed)), lowest)
            top, before, picked = self._top, self._work, len(self._picks)
            pool = Pool(self._rows, self._most_chosen, self._picks, self._inquiry)
            missed = self._fill(pool, target)
            yield from pool
            work = max(self._work - before, tuning.little_search)
            if pool.floor is None:
                # Work may grow exponentially with the depth.
                growth = math.log(tuning.search_growth) / math.log(max(work / earlier, 1.1))
                self._top, step = target - 1, (top - target + 1) * min(growth, 1.5)
            else:
                self._top, missed, step = pool.floor, pool.floor, min(step, top - pool.floor)
                self._rows *= 2 if len(self._picks) == picked else 1  # Or ties might fill it.
            earlier = work

    def _fill(self, pool: Pool, target: int) -> float:
        """Returns about the most that any under the target is worth: -inf only if there is none."""
        if (circuit := self._picks.left_of(self._circuit, self._most_chosen)) is None:
            return -math.inf
        ceilings = priced_at(circuit, self._multipliers).edge_ceilings()
        missed = float(ceilings[ceilings < target].max(initial=-math.inf))
        if (narrow := restrict(circuit, ceilings >= target)) is None:
            return missed
        linear, depth = streamline(narrow, self._inquiry.budget).circuit, self._optimum - target
        tables, sieved = tables_reaching(linear, self._multipliers, target, depth, self._inquiry)
        self._spend(int(tables.chart.work[-1]) // _CHART_STEPS_A_TERM)
        return max(missed, sieved, pool.fill(linear, tables, target, self._top, self._spend))

    def _spend(self, terms: int) -> None:
        """Solves would take longer with each pick, as it adds a counter."""
        self._work += terms
        self._inquiry.budget.check()
        self._inquiry.count(terms // _TERMS_A_STEP)
        solves = (len(self._picks) + 1) ** 2
        if self._work > self._inquiry.tuning.search_patience * self._circuit.items * solves:
            raise TooManyTwins
