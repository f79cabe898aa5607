# cython: wraparound=False
"""Vectors and matrices that are mostly zero, with work in proportion to what is not."""

from __future__ import annotations

import math

import numpy as np

from knapfold.arrays import NONE, Floats, Indices

TINY = 1e-13
"""What is left where numbers of about 1 cancel."""


class Vector:
    """Every 8 entries, and every 256, have a flag that is down while they are untouched."""

    def __init__(self, size: int) -> None:
        self.size, self.values, self.work = size, np.zeros(size), 0
        self.blocks = np.zeros((size >> 3) + 1, np.uint8)
        self.pages = np.zeros((size >> 8) + 1, np.uint8)

    def add(self, index: int, amount: float) -> None:
        self.values[index] += amount
        self.blocks[index >> 3] = self.pages[index >> 8] = 1

    def after(self, index: int) -> int:
        """The next entry that is not zero, or NONE. Start from NONE."""
        index += 1
        while index < self.size:
            if not self.pages[index >> 8]:
                index |= 255
            elif not self.blocks[index >> 3]:
                index |= 7
            elif math.fabs(self.values[index]) > TINY:
                return index
            index += 1
        return NONE

    def before(self, index: int) -> int:
        """The same, going down. Start from `size`."""
        index -= 1
        while index >= 0:
            if not self.pages[index >> 8]:
                index &= ~255
            elif not self.blocks[index >> 3]:
                index &= ~7
            elif math.fabs(self.values[index]) > TINY:
                return index
            index -= 1
        return NONE

    def clear(self) -> None:
        for page in range(len(self.pages)):
            if self.pages[page]:
                self.pages[page] = 0
                for block in range(page << 5, min((page + 1) << 5, len(self.blocks))):
                    if self.blocks[block]:
                        self._clear_block(block)

    def _clear_block(self, block: int) -> None:
        self.blocks[block] = 0
        self.work += 8
        for index in range(block << 3, min((block + 1) << 3, self.size)):
            self.values[index] = 0.0


class Lines:
    """The rows, or the columns, of a matrix. Line `k` has entries `start[k]:start[k + 1]`."""

    def __init__(self, start: Indices, index: Indices, entry: Floats) -> None:
        self.start, self.index, self.entry = start, index, entry
        self.count, self.filled = len(start) - 1, int(start[len(start) - 1])

    def clear(self) -> None:
        self.count = self.filled = 0

    def room(self) -> int:
        """For how many entries in a further line."""
        return len(self.index) - self.filled if self.count + 1 < len(self.start) else 0

    def append(self, index: int, entry: float) -> None:
        self.index[self.filled], self.entry[self.filled] = index, entry
        self.filled += 1

    def end_line(self) -> None:
        self.count += 1
        self.start[self.count] = self.filled

    def add_to(self, vector: Vector, line: int, factor: float) -> None:
        vector.work += 4 + self.start[line + 1] - self.start[line]
        for place in range(self.start[line], self.start[line + 1]):
            vector.add(self.index[place], factor * self.entry[place])

    def dot(self, vector: Vector, line: int) -> float:
        total = 0.0
        for place in range(self.start[line], self.start[line + 1]):
            total += self.entry[place] * vector.values[self.index[place]]
        return total

    def transpose(self, other: Lines) -> None:
        """Become the other matrix, read the other way."""
        self.count, self.filled = len(self.start) - 1, other.filled
        for line in range(self.count + 1):
            self.start[line] = 0
        for place in range(other.filled):
            self.start[other.index[place]] += 1
        for line in range(self.count):
            self.start[line + 1] += self.start[line]
        for line in range(other.count - 1, -1, -1):
            for place in range(other.start[line], other.start[line + 1]):
                self.start[other.index[place]] -= 1
                slot = self.start[other.index[place]]
                self.index[slot], self.entry[slot] = line, other.entry[place]


def blank_lines(count: int, room: int) -> Lines:
    return Lines(np.zeros(count + 1, np.int32), np.empty(room, np.int32), np.empty(room))


class Heap:
    """Numbers by key. The least key is `keys[0]`."""

    def __init__(self, room: int) -> None:
        self.keys, self.numbers, self.size = np.empty(room), np.empty(room, np.int32), 0

    def push(self, key: float, number: int) -> None:
        place = self.size
        self.size += 1
        while place and key < self.keys[(place - 1) >> 1]:
            parent = (place - 1) >> 1
            self.keys[place], self.numbers[place] = self.keys[parent], self.numbers[parent]
            place = parent
        self.keys[place], self.numbers[place] = key, number

    def pop(self) -> int:
        top: int = self.numbers[0]
        self.size -= 1
        key, place, child = self.keys[self.size], 0, 1
        while child < self.size:
            if child + 1 < self.size and self.keys[child + 1] < self.keys[child]:
                child += 1
            if key <= self.keys[child]:
                break
            self.keys[place], self.numbers[place] = self.keys[child], self.numbers[child]
            place, child = child, 2 * child + 1
        self.keys[place], self.numbers[place] = key, self.numbers[self.size]
        return top
