"""Draw selections best first under the rules that were derived, and try the others on each.

All better selections have failed, so one that passes is proved to be the best that is left.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from knapfold.automata.connectives import is_traced
from knapfold.automata.endings import machines
from knapfold.automata.model import Automaton
from knapfold.circuit.lowering.aims import Aim
from knapfold.circuit.lowering.lower import Lowered
from knapfold.circuit.model import Selection
from knapfold.errors import Flawed, RuleError
from knapfold.policy import Policy
from knapfold.questions.ranked import ranked
from knapfold.runtime.limits import Budget
from knapfold.solving.derivation import Derivation
from knapfold.solving.specification import Specification
from knapfold.solving.verification import Verified, Verifier
from knapfold.structures.marks import Marking

_PROBE_SIZES = 1, 1, 2, 3, 5, 8


class Drawing:
    """The way on after a refusal, which is raised again where there is none.

    Attributes:
        verifier: Its circuits hold every valid selection, and those that the tried rules forbid.
    """

    def __init__(self, derivation: Derivation, error: RuleError, budget: Budget) -> None:
        self._tuning = derivation.policy.trials
        if isinstance(error, Flawed) or derivation.has_few_markings or not self._tuning.allowance:
            raise error
        self._refusal = derivation.refusal or error
        relaxed = derivation if derivation.refusal else _without_states(derivation, error)
        if any(each.refusal for each in relaxed.objectives) or not relaxed.refusal:
            raise error
        self._stated, self._trials = relaxed.specification, relaxed.trials
        pairs = zip(self._stated.rules, relaxed.rules, strict=True)
        self._rules = [rule for rule, automaton in pairs if automaton.refusal]
        self._failed = self._work = self._start = 0
        self._probe(budget)
        self.verifier = Verifier(relaxed, self._lowered(relaxed, budget))

    def best_first(self, budget: Budget) -> Iterator[Verified]:
        drawn = ranked(self.verifier.lowered.circuits, budget, self.policy, self.spend)
        return self.verifier.best_first(budget, filter(self.passes, drawn))

    @property
    def policy(self) -> Policy:
        """For drawing, with charts that can be made within the allowance."""
        policy, most = self.verifier.derivation.policy, self._tuning.chart_bytes
        questions = replace(policy.questions, chart_bytes=most, crowded_chart_bytes=most)
        return replace(policy, questions=questions)

    def passes(self, selection: Selection) -> bool:
        """Each selection that does renews the allowance."""
        with self._trials.after(self._refusal):
            if not all(self._trials.holds(rule, selection.marks) for rule in self._rules):
                self._failed += 1
                self.spend(0)
                return False
            self._trials.confirm()
        self._renew()
        return True

    def spend(self, work: int) -> None:
        """Finding the first few is free, or a large problem would get no try at all."""
        self._work += work
        is_spent = self._work + self._trials.work - self._start > self._tuning.allowance
        if is_spent and self._failed >= self._tuning.fewest_tries:
            raise self._given_up() from None

    def _renew(self) -> None:
        self._failed, self._start = 0, self._work + self._trials.work

    def _probe(self, budget: Budget) -> None:
        """The best selections are much alike, and seldom the ones on which a function raises."""
        with self._trials.after(self._refusal):
            for marking in budget.watch(_probes(self._stated)):
                for rule in self._rules:
                    self._trials.holds(rule, marking)
                if self._trials.work > self._tuning.allowance // 4:
                    break

    def _lowered(self, relaxed: Derivation, budget: Budget) -> Lowered:
        try:
            lowered = relaxed.lower_derived(budget, aim=Aim(is_patient=False))
        except Flawed:
            raise
        except RuleError:
            raise self._refusal from None
        if lowered.endless:  # Only a tried rule might limit these copies.
            raise self._refusal
        return lowered

    def _given_up(self) -> RuleError:
        finding = (
            f"It was tried instead, and {self._failed:,} selections in a row, best first, break it."
        )
        return self._trials.advised(self._refusal.adding(finding))


def _without_states(derivation: Derivation, error: RuleError) -> Derivation:
    """With the functions left to be tried whose states may be the ones that proved too many."""
    pairs = list(zip(derivation.specification.rules, derivation.rules, strict=True))
    blamed = [is_traced(automaton) for _, automaton in pairs]
    if not any(blamed) and not any(map(is_traced, derivation.objectives)):
        blamed = [rule._runs_functions and bool(machines(x.condition)) for rule, x in pairs]
    rules = (
        Automaton(columns=automaton.columns, refusal=error) if is_blamed else automaton
        for automaton, is_blamed in zip(derivation.rules, blamed, strict=True)
    )
    return replace(derivation, rules=tuple(rules))


def _probes(stated: Specification) -> Iterator[Marking]:
    """Small selections, on which even a function that looks at all pairs or triples ends soon."""
    items, lottery = len(stated.structure), random.Random(0)
    radices = stated.marks.radices(items)
    drawn = (lottery.sample(range(items), min(size, items)) for size in _PROBE_SIZES)
    for chosen in [], [0], [items - 1], *drawn:
        marking = np.zeros(items, np.int64)
        marking[chosen] = [min(radices[item] - 1, 1) for item in chosen]
        yield marking
