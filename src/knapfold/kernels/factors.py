# cython: wraparound=False
"""The basis of a linear program as a product of triangular factors, and solving with those.

A *basis* is one variable for each row, whose columns form an invertible matrix. Factorising gives
each row and each basic variable a *rank*, by which all vectors here are indexed. The last
variables are the *slacks*: one for each row, with a column that is -1 there.
"""

from __future__ import annotations

import math

import numpy as np

from knapfold.arrays import NONE, Flags
from knapfold.kernels.scattered import Heap, Lines, Vector, blank_lines

SINGULAR = 1e-9
STABLE = 0.1
"""A pivot must be above the first, and this share of the largest that its column offers."""
NEGLIGIBLE = 1e-13
MOST_UPDATES = 200


class Factors:
    """`L U`, and then an elementary matrix for each variable that was exchanged since."""

    def __init__(self, columns: Lines, rows: Lines, is_basic: Flags) -> None:
        self.columns, self.rows, self.is_basic = columns, rows, is_basic
        self.size, variables = self.rows.count, self.columns.count
        self.basic, self.row_at = np.zeros((2, self.size), np.int32)
        """By rank."""
        self.rank, self.row_count, self.touched = np.zeros((3, self.size), np.int32)
        self.column_count, self.waiting = np.zeros((2, variables), np.int32)
        """While factorising: a column's entries in rows without a rank. NONE once it has one."""
        self.diagonal, self.scratch = np.zeros((2, self.size))
        self.is_touched, self.pending = np.zeros(self.size, np.uint8), Heap(self.size)
        self.update_rank, self.update_pivot = (
            np.zeros(MOST_UPDATES, np.int32),
            np.zeros(MOST_UPDATES),
        )
        self.ranked = self.touches = 0
        self.reserve(0)

    def reserve(self, room: int) -> None:
        """Allow each factor this many entries. They must then be made anew."""
        self.lower, self.upper = blank_lines(self.size, room), blank_lines(self.size, room)
        self.lower_rows = blank_lines(self.size, room)
        self.upper_rows = blank_lines(self.size, room)
        self.updates = blank_lines(MOST_UPDATES, room + self.size)

    def factorise(self) -> bool:
        """False if there is too little room. Slacks replace the columns that depend on others."""
        slacks = self.columns.count - self.size
        self._start()
        for row in range(self.size):
            if self.is_basic[slacks + row]:
                self._place_slack(row)
        self._count()
        if not (self._peel_columns() and self._peel_rows()):
            return False
        for variable in range(slacks):
            if self.column_count[variable] != NONE and not self._place(variable, NONE):
                return False
        for row in range(self.size):
            if self.rank[row] == NONE:
                self._place_slack(row)
        for place in range(self.lower.filled):
            self.lower.index[place] = self.rank[self.lower.index[place]]
        self.lower_rows.transpose(self.lower)
        self.upper_rows.transpose(self.upper)
        return True

    def load(self, vector: Vector, variable: int, factor: float) -> None:
        """Add a multiple of a variable's column."""
        for place in range(self.columns.start[variable], self.columns.start[variable + 1]):
            vector.add(self.rank[self.columns.index[place]], factor * self.columns.entry[place])

    def solve(self, vector: Vector) -> None:
        """Turn a column into the amounts of the basic columns that add up to it."""
        self._ascend(vector, self.lower, False)
        self._descend(vector, self.upper, True)
        for update in range(self.updates.count):
            rank = self.update_rank[update]
            if math.fabs(vector.values[rank]) > NEGLIGIBLE:
                vector.values[rank] /= self.update_pivot[update]
                self.updates.add_to(vector, update, -vector.values[rank])

    def solve_transposed(self, vector: Vector) -> None:
        """Turn a number for each basic column into the weights of the rows that give it."""
        for update in range(self.updates.count - 1, -1, -1):
            rank = self.update_rank[update]
            rest = vector.values[rank] - self.updates.dot(vector, update)
            vector.values[rank] = 0.0
            if math.fabs(rest) > NEGLIGIBLE:
                vector.add(rank, rest / self.update_pivot[update])
        self._ascend(vector, self.upper_rows, True)
        self._descend(vector, self.lower_rows, False)

    def exchange(self, rank: int, variable: int, solved: Vector) -> None:
        """Make a variable basic, given its solved column. `updates` needs room for a full line."""
        self.is_basic[self.basic[rank]], self.is_basic[variable] = False, True
        self.basic[rank] = variable
        self.update_rank[self.updates.count] = rank
        self.update_pivot[self.updates.count] = solved.values[rank]
        other = solved.after(NONE)
        while other != NONE:
            if other != rank:
                self.updates.append(other, solved.values[other])
            other = solved.after(other)
        self.updates.end_line()

    def _ascend(self, vector: Vector, triangle: Lines, divides: bool) -> None:
        rank = vector.after(NONE) if divides or triangle.filled else NONE
        while rank != NONE:
            if divides:
                vector.values[rank] /= self.diagonal[rank]
            triangle.add_to(vector, rank, -vector.values[rank])
            rank = vector.after(rank)

    def _descend(self, vector: Vector, triangle: Lines, divides: bool) -> None:
        rank = vector.before(self.size) if divides or triangle.filled else NONE
        while rank != NONE:
            if divides:
                vector.values[rank] /= self.diagonal[rank]
            triangle.add_to(vector, rank, -vector.values[rank])
            rank = vector.before(rank)

    def _start(self) -> None:
        self.lower.clear()
        self.upper.clear()
        self.updates.clear()
        self.ranked = 0
        for row in range(self.size):
            self.rank[row], self.row_count[row] = NONE, 0
        for variable in range(self.columns.count):
            self.column_count[variable] = 0 if self.is_basic[variable] else NONE

    def _count(self) -> None:
        for variable in range(self.columns.count):
            if self.column_count[variable] != NONE:
                for place in range(self.columns.start[variable], self.columns.start[variable + 1]):
                    if self.rank[self.columns.index[place]] == NONE:
                        self.column_count[variable] += 1
                        self.row_count[self.columns.index[place]] += 1

    def _peel_columns(self) -> bool:
        """Place the columns that have one entry left, which add nothing to `L`."""
        done = found = 0
        for variable in range(self.columns.count):
            if self.column_count[variable] == 1:
                self.waiting[found], found = variable, found + 1
        while done < found:
            rank, done = self.ranked, done + 1
            if not self._place(self.waiting[done - 1], NONE):
                return False
            if self.ranked > rank:
                row = self.row_at[rank]
                for place in range(self.rows.start[row], self.rows.start[row + 1]):
                    variable = self.rows.index[place]
                    if self.column_count[variable] > 0:
                        self.column_count[variable] -= 1
                        if self.column_count[variable] == 1:
                            self.waiting[found], found = variable, found + 1
        return True

    def _peel_rows(self) -> bool:
        """Place the columns that are the last in some row, which change no later column."""
        done = found = 0
        for row in range(self.size):
            if self.row_count[row] == 1 and self.rank[row] == NONE:
                self.waiting[found], found = row, found + 1
        while done < found:
            row, done = self.waiting[done], done + 1
            if self.row_count[row] == 1 and self.rank[row] == NONE:
                variable = self._unplaced_in(row)
                if not self._place(variable, row):
                    return False
                for place in range(self.columns.start[variable], self.columns.start[variable + 1]):
                    row = self.columns.index[place]
                    if self.row_count[row] == 1 and self.rank[row] == NONE:
                        self.waiting[found], found = row, found + 1
        return True

    def _unplaced_in(self, row: int) -> int:
        place = self.rows.start[row]
        while self.column_count[self.rows.index[place]] == NONE:
            place += 1
        variable: int = self.rows.index[place]
        return variable

    def _place_slack(self, row: int) -> None:
        variable = self.columns.count - self.size + row
        self.column_count[variable], self.is_basic[variable] = NONE, True
        self._give_rank(variable, row, -1.0)

    def _place(self, variable: int, row: int) -> bool:
        """Give a column the next rank, with its pivot in this row if that will do."""
        self._reduce(variable)
        fits = self.touches <= min(self.lower.room(), self.upper.room())
        if row == NONE or math.fabs(self.scratch[row]) <= SINGULAR:
            row = self._pivot_row()
        self.column_count[variable], self.is_basic[variable] = NONE, row != NONE
        if row != NONE and fits:
            self._write(row)
            self._give_rank(variable, row, self.scratch[row])
        for touch in range(self.touches):
            self.scratch[self.touched[touch]], self.is_touched[self.touched[touch]] = 0.0, False
        return fits or row == NONE

    def _reduce(self, variable: int) -> None:
        """Put the column in `scratch`, solved with the part of `L` that there is."""
        self.touches = 0
        for place in range(self.columns.start[variable], self.columns.start[variable + 1]):
            self._touch(self.columns.index[place], self.columns.entry[place])
            self.row_count[self.columns.index[place]] -= 1
        while self.pending.size:
            rank = self.pending.pop()
            amount = self.scratch[self.row_at[rank]]
            if math.fabs(amount) > NEGLIGIBLE:
                for place in range(self.lower.start[rank], self.lower.start[rank + 1]):
                    self._touch(self.lower.index[place], -amount * self.lower.entry[place])

    def _touch(self, row: int, amount: float) -> None:
        self.scratch[row] += amount
        if not self.is_touched[row]:
            self.is_touched[row], self.touched[self.touches] = True, row
            self.touches += 1
            rank = self.rank[row]
            if rank != NONE and self.lower.start[rank] < self.lower.start[rank + 1]:
                self.pending.push(rank, rank)

    def _pivot_row(self) -> int:
        """Of the stable pivots, that whose row the fewest columns to come will meet."""
        least, best = SINGULAR, NONE
        for touch in range(self.touches):
            if self.rank[self.touched[touch]] == NONE:
                least = max(least, STABLE * math.fabs(self.scratch[self.touched[touch]]))
        for touch in range(self.touches):
            row = self.touched[touch]
            is_stable = self.rank[row] == NONE and math.fabs(self.scratch[row]) > least
            if is_stable and (best == NONE or self.row_count[row] < self.row_count[best]):
                best = row
        return best

    def _write(self, pivot_row: int) -> None:
        for touch in range(self.touches):
            row = self.touched[touch]
            if row == pivot_row or math.fabs(self.scratch[row]) <= NEGLIGIBLE:
                continue
            if self.rank[row] == NONE:
                self.lower.append(row, self.scratch[row] / self.scratch[pivot_row])
            else:
                self.upper.append(self.rank[row], self.scratch[row])

    def _give_rank(self, variable: int, row: int, pivot: float) -> None:
        self.lower.end_line()
        self.upper.end_line()
        self.rank[row], self.row_at[self.ranked] = self.ranked, row
        self.basic[self.ranked], self.diagonal[self.ranked] = variable, pivot
        self.ranked += 1
