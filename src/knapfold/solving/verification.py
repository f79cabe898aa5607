"""Judge what the engines found by the rules themselves, in exact arithmetic.

A circuit whose numbers were rounded holds a few selections too many, and may misjudge near ties.
Its selections are taken best first, and each is let through once nothing later can beat it.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from functools import cached_property

from knapfold.automata.skeleton import Indices
from knapfold.circuit.lowering.fitting import is_of_floats
from knapfold.circuit.lowering.lower import Lowered
from knapfold.circuit.model import Selection
from knapfold.errors import InputError, InternalFault, RuleError
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.runtime.named import NamedTuple
from knapfold.solving.derivation import Derivation, Values
from knapfold.structures.numbers import FLOAT_TOLERANCE

_SMALL_CIRCUIT = 200
_PATIENCE = 64
_MOST_NEAR_TIES = 20_000


class Verified(NamedTuple):
    marking: Indices
    values: Values


class TooManyDigits(InputError):
    def __init__(self, *_: object) -> None:
        super().__init__(
            "The numbers have too many digits for 64-bit totals, and the answer to this question "
            "depends on the last ones. Round them to fewer digits."
        )


def _disagreement(reason: str) -> InternalFault:
    return InternalFault(
        f"The derived algorithm and the rules disagree on a selection: {reason.rstrip('.')}. "
        "If your functions give the same result on every call, this is a fault in knapfold: "
        "please report it."
    )


@dataclass(frozen=True, eq=False)
class Verifier:
    derivation: Derivation
    lowered: Lowered

    def verify(self, selection: Selection) -> Verified | None:
        """None for a selection that only rounding let in."""
        marking, derivation = selection.marks, self.derivation
        try:
            for rule in range(len(derivation.rules)):
                if reason := derivation.violation(rule, marking):
                    if self.lowered.narrowed is None or not derivation.replayed(rule, marking):
                        raise _disagreement(reason)
                    return None
            values = derivation.values(marking)
        except RuleError as error:
            # The derivation has shown that no function raises on any selection.
            raise _disagreement(str(error)) from error
        ceiling = self.ceiling(selection.value)
        if values != ceiling and not self.floor(selection.value) <= values <= ceiling:
            raise _disagreement("the objective has another value")
        return Verified(marking, values)

    @property
    def rounded(self) -> bool:
        return self.lowered.narrowed is not None or self.lowered.scale.whole.rounded

    def ceiling(self, value: int) -> Values:
        """The most that a selection with this value in the circuit is worth."""
        return self.lowered.scale.values(value)

    def floor(self, value: int) -> Values:
        """The least that it is worth."""
        scale = self.lowered.scale
        whole = scale.whole
        return scale.nearest(value - whole.noise // whole.grid - 1 if whole.rounded else value)

    def settles(self, values: Values, ceiling: Values, tried: int = 0) -> bool:
        """Whether `values` are as good as the ceiling. For floats, all but as good will do."""
        if values >= ceiling:
            return True
        small = sum(len(each.left) for each in self.lowered.circuits) < _SMALL_CIRCUIT
        if not self.rounded or not self._ends_in_floats or (small and tried < _PATIENCE):
            return False
        is_near = ceiling[-1] - values[-1] <= abs(values[-1]) * FLOAT_TOLERANCE
        return is_near and values[:-1] == ceiling[:-1]

    def estimate(self, value: int) -> Values | None:
        """What this value in the circuit stands for, unless rounding leaves that in doubt."""
        scale = self.lowered.scale
        is_settled = self.settles(self.floor(value), scale.values(value), _PATIENCE)
        return scale.nearest(value) if is_settled else None

    @cached_property
    def _ends_in_floats(self) -> bool:
        """Only the last objective may be a little off, as it breaks the ties of all the others."""
        return any(map(is_of_floats, self.derivation.counters[-1:]))

    def best_first(
        self, budget: Budget, selections: Iterator[Selection] | None = None
    ) -> Iterator[Verified]:
        """Of all the circuits' selections, or of some that come in their order."""
        from knapfold.questions.ranked import ranked  # Most solves never need a second best.

        waiting: list[tuple[Values, int, Verified]] = []
        seen: set[bytes] = set()
        tried = 0
        selections = selections or ranked(self.lowered.circuits, budget, self.derivation.policy)
        for order, selection in enumerate(selections):
            if self._is_new(selection, seen) and (found := self.verify(selection)):
                heapq.heappush(waiting, (tuple(-each for each in found.values), order, found))
            tried += 1
            ceiling = self.ceiling(selection.value)
            while waiting and self.settles(waiting[0][2].values, ceiling, tried):
                tried = min(tried, _PATIENCE) if waiting[1:] else 0
                yield heapq.heappop(waiting)[2]
            if tried > _MOST_NEAR_TIES:
                raise TooManyDigits
        yield from (each[2] for each in sorted(waiting))

    def _is_new(self, selection: Selection, seen: set[bytes]) -> bool:
        """Widened limits can overlap, so that a selection comes twice."""
        if self.lowered.narrowed is None:
            return True
        known = len(seen)
        seen.add(selection.marks.tobytes())
        return len(seen) > known
