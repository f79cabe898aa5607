# cython: wraparound=False
"""The dual simplex method: maximise `cost @ x`, where `matrix @ x = 0` and `lower <= x <= upper`.

Every variable has both bounds. So any basis gives a bound on the optimum, once each variable
outside it stands at the end that its reduced cost prefers. An iteration takes a basic variable
that is out of bounds out of the basis, and the bound falls. The choice of that variable is Forrest
and Goldfarb's steepest edge, and its successor comes from the bound-flipping ratio test.

All of it works to tolerances, and nothing is proved by it. Costs and entries should be about 1.
"""

from __future__ import annotations

import math

import numpy as np

from knapfold.arrays import NONE, Flags, Floats
from knapfold.kernels.factors import Factors
from knapfold.kernels.scattered import Heap, Lines, Vector, blank_lines

OUT_OF_BOUNDS, WRONG_SIGN, LEAST_ENTRY = 1e-8, 1e-12, 1e-9
"""The tolerances for a variable, a reduced cost and a pivot."""
STABLE = 1e-4
"""A pivot must be this share of the largest that a shorter step would have."""
LEAST_WEIGHT = 1e-4


class Simplex:
    """The caller owns the arrays that it passes, and says when it has changed them."""

    def __init__(
        self, columns: Lines, size: int, cost: Floats, bounds: Floats, is_basic: Flags
    ) -> None:
        self.columns = columns
        variables, self.rows = self.columns.count, blank_lines(size, self.columns.filled)
        self.rows.transpose(columns)
        self.factors = Factors(columns, self.rows, is_basic)
        self.cost, self.lower, self.upper = cost, bounds[0], bounds[1]
        self.x, self.reduced = np.zeros((2, variables))
        """The reduced cost of a slack is its row's multiplier."""
        self.weight = np.ones(variables)
        """Of a basic variable, about the squared length of its row in the inverse of the basis."""
        self.mix, self.column, self.spare = Vector(size), Vector(size), Vector(size)
        self.row = Vector(variables)
        """The rows mixed so that the leaving variable is the only basic one in them."""
        self.strays, self.breaks = Heap(2 * size + 1), Heap(variables)
        self.passed = np.zeros(variables, np.int32)
        self.objective = self.ray = 0.0
        """If nothing is feasible, adding `ray * row` to the reduced costs shows it."""
        self.is_factorised = self.is_priced = self.is_placed = self.is_short_of_room = False
        self.overhead = self.debt = self.iterations = 0

    def work(self) -> int:
        return self.overhead + self.mix.work + self.column.work + self.spare.work + self.row.work

    def run(self, cutoff: float, quota: int) -> bool:
        """True at the optimum, or once the bound is under `cutoff`.

        False when `work` has reached the quota, or the factors are short of room.
        """
        self.ray = 0.0
        while self._refresh():
            rank = self._leaving() if self.objective >= cutoff else NONE
            if rank == NONE or not self._iterate(rank, cutoff):
                return True
            if self.work() >= quota:
                break
        return False

    def mix_rows(self, rank: int) -> None:
        """Fill `mix` with the weights of the rows that isolate a basic variable."""
        self.mix.clear()
        self.mix.add(rank, 1.0)
        self.factors.solve_transposed(self.mix)

    def _refresh(self) -> bool:
        if not self.is_factorised:
            self.is_short_of_room = not self.factors.factorise()
            if self.is_short_of_room:
                return False
            self.is_factorised, self.is_priced, self.debt = True, False, 0
            self.overhead += self._refreshing_work()
        if not self.is_priced:
            self._price()
            self.is_priced, self.is_placed = True, False
        if not self.is_placed:
            self._place()
            self.is_placed = True
        return True

    def _refreshing_work(self) -> int:
        entries = self.factors.lower.filled + self.factors.upper.filled
        return 16 * entries + 24 * self.columns.count + 2 * self.columns.filled

    def _price(self) -> None:
        self.mix.clear()
        for rank in range(self.factors.size):
            self.mix.add(rank, self.cost[self.factors.basic[rank]])
        self.factors.solve_transposed(self.mix)
        self._add_up_rows()
        for variable in range(self.columns.count):
            reduced = self.cost[variable] - self.row.values[variable]
            self.reduced[variable] = 0.0 if self.factors.is_basic[variable] else reduced

    def _place(self) -> None:
        """Put each variable outside the basis at its better end, and solve for the others."""
        self.spare.clear()
        self.objective, self.strays.size = 0.0, 0
        self.overhead += 4 * self.columns.count
        for variable in range(self.columns.count):
            rises = self.x[variable] > self.lower[variable]
            if math.fabs(self.reduced[variable]) > WRONG_SIGN:
                rises = self.reduced[variable] > 0
            self.x[variable] = 0.0
            if not self.factors.is_basic[variable]:
                self._move(variable, self.upper[variable] if rises else self.lower[variable])
        self.factors.solve(self.spare)
        self._compensate(self.spare, 1.0)
        self._list_strays()

    def _move(self, variable: int, to: float) -> None:
        """The basic variables must then make up for what this adds to `spare`."""
        change = to - self.x[variable]
        if change != 0.0:
            self.x[variable] = to
            self.objective += change * self.cost[variable]
            self.factors.load(self.spare, variable, change)

    def _compensate(self, solved: Vector, amount: float) -> None:
        rank = solved.after(NONE)
        while rank != NONE:
            variable = self.factors.basic[rank]
            self.x[variable] -= amount * solved.values[rank]
            self.objective -= amount * solved.values[rank] * self.cost[variable]
            self._note(rank)
            rank = solved.after(rank)

    def _excess(self, variable: int) -> float:
        """Above the upper bound, or negative under the lower one."""
        x: float = self.x[variable]
        nearest: float = min(max(x, self.lower[variable]), self.upper[variable])
        return x - nearest

    def _urgency(self, rank: int) -> float:
        """Negative for a variable that is out of bounds."""
        excess = self._excess(self.factors.basic[rank])
        weight: float = self.weight[self.factors.basic[rank]]
        return -excess * excess / weight if math.fabs(excess) > OUT_OF_BOUNDS else 0.0

    def _note(self, rank: int) -> None:
        urgency = self._urgency(rank)
        if urgency < 0 and self.strays.size < len(self.strays.keys):
            self.strays.push(urgency, rank)

    def _list_strays(self) -> None:
        self.strays.size = 0
        for rank in range(self.factors.size):
            self._note(rank)

    def _leaving(self) -> int:
        """The heap keeps outdated entries, and misses new ones once it is full."""
        if self.strays.size == len(self.strays.keys):
            self._list_strays()
        while self.strays.size:
            urgency = self.strays.keys[0]
            rank = self.strays.pop()
            if urgency == self._urgency(rank):
                return rank
        return NONE

    def _add_up_rows(self) -> None:
        self.row.clear()
        rank = self.mix.after(NONE)
        while rank != NONE:
            self.rows.add_to(self.row, self.factors.row_at[rank], self.mix.values[rank])
            rank = self.mix.after(rank)

    def _iterate(self, rank: int, cutoff: float) -> bool:
        """False if nothing can bring the variable within its bounds."""
        leaving = self.factors.basic[rank]
        excess = self._excess(leaving)
        sign = 1.0 if excess > 0 else -1.0
        self.mix_rows(rank)
        self._add_up_rows()
        flips = self._ratio_test(sign, math.fabs(excess), self.objective - cutoff)
        if flips == NONE:
            return False
        entering = self.passed[flips]
        self.column.clear()
        self.factors.load(self.column, entering, 1.0)
        self.factors.solve(self.column)
        pivot = self.column.values[rank]
        if math.fabs(pivot - self.row.values[entering]) > 1e-6 * math.fabs(pivot):
            self.is_factorised = False
            if self.factors.updates.count or math.fabs(pivot) <= LEAST_ENTRY:
                return self.factors.updates.count > 0
        self._reprice(leaving, sign * self._ratio(entering, sign))
        self._reweigh(rank, entering)
        self._flip(flips)
        self._exchange(rank, entering, self.upper[leaving] if sign > 0 else self.lower[leaving])
        return True

    def _ratio(self, variable: int, sign: float) -> float:
        """The step at which a variable's reduced cost changes its sign."""
        ratio: float = -self.reduced[variable] / (sign * self.row.values[variable])
        return max(ratio, 0.0)

    def _list_breaks(self, sign: float) -> None:
        self.breaks.size = 0
        variable = self.row.after(NONE)
        while variable != NONE:
            entry = sign * self.row.values[variable]
            end = self.upper[variable] if entry > 0 else self.lower[variable]
            can_move = self.x[variable] != end and not self.factors.is_basic[variable]
            if can_move and math.fabs(entry) > LEAST_ENTRY:
                self.breaks.push(self._ratio(variable, sign), variable)
            variable = self.row.after(variable)
        self.overhead += 8 * self.breaks.size

    def _ratio_test(self, sign: float, slope: float, to_fall: float) -> int:
        """List in `passed` the variables that flip, then the one that enters. Returns its place."""
        self._list_breaks(sign)
        count, step = 0, 0.0
        while slope > OUT_OF_BOUNDS:
            if not self.breaks.size:
                self.ray = sign * (step + 2 * to_fall / slope)
                return NONE
            step = self.breaks.keys[0]
            variable = self.breaks.pop()
            slope -= self._size(variable) * (self.upper[variable] - self.lower[variable])
            self.passed[count], count = variable, count + 1
        while self.breaks.size and self.breaks.keys[0] <= step + WRONG_SIGN:
            variable = self.breaks.pop()
            if self._size(variable) > self._size(self.passed[count - 1]):
                self.passed[count - 1] = variable
        return self._last_stable(count)

    def _last_stable(self, count: int) -> int:
        largest = 0.0
        for place in range(count):
            largest = max(largest, self._size(self.passed[place]))
        while self._size(self.passed[count - 1]) < STABLE * largest:
            count -= 1
        return count - 1

    def _size(self, variable: int) -> float:
        return math.fabs(self.row.values[variable])

    def _reprice(self, leaving: int, step: float) -> None:
        variable = self.row.after(NONE)
        while variable != NONE:
            if not self.factors.is_basic[variable]:
                self.reduced[variable] += step * self.row.values[variable]
            variable = self.row.after(variable)
        self.reduced[leaving] = step

    def _reweigh(self, rank: int, entering: int) -> None:
        length, pivot = 0.0, self.column.values[rank]
        other = self.mix.after(NONE)
        while other != NONE:
            length += self.mix.values[other] * self.mix.values[other]
            other = self.mix.after(other)
        self.factors.solve(self.mix)
        other = self.column.after(NONE)
        while other != NONE:
            share, variable = self.column.values[other] / pivot, self.factors.basic[other]
            weight = self.weight[variable] + share * (share * length - 2 * self.mix.values[other])
            self.weight[variable] = max(weight, LEAST_WEIGHT)
            other = self.column.after(other)
        self.weight[entering] = max(length / (pivot * pivot), LEAST_WEIGHT)

    def _flip(self, flips: int) -> None:
        if flips:
            self.spare.clear()
            for place in range(flips):
                variable = self.passed[place]
                is_low = self.x[variable] == self.lower[variable]
                self._move(variable, self.upper[variable] if is_low else self.lower[variable])
            self.factors.solve(self.spare)
            self._compensate(self.spare, 1.0)

    def _exchange(self, rank: int, entering: int, bound: float) -> None:
        leaving = self.factors.basic[rank]
        amount = (self.x[leaving] - bound) / self.column.values[rank]
        self._compensate(self.column, amount)
        self.x[leaving], self.reduced[entering] = bound, 0.0
        self.x[entering] += amount
        self.objective += amount * self.cost[entering]
        self.factors.exchange(rank, entering, self.column)
        self._note(rank)
        self.iterations += 1
        # Every solve reads the updates. New factors pay once that has cost as much as they do.
        self.debt += 2 * self.factors.updates.filled
        self.overhead += self.factors.updates.filled + (self.columns.count >> 5) + 200
        if self.debt > self._refreshing_work() or self.factors.updates.room() < self.factors.size:
            self.is_factorised = False
