"""A user's classes. Pickles name them, so this module keeps its name and its place."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import knapfold as kf


@dataclass(frozen=True)
class Shift:
    pay: int
    hours: int

    @property
    def profit(self):
        return self.pay - 3 * self.hours


class Stop(NamedTuple):
    id: str
    fare: int


class Shape(kf.Data):
    pass


@dataclass(frozen=True)
class Nothing(Shape):
    pass


@dataclass(frozen=True)
class Fork(Shape):
    item: Any
    left: Any
    right: Any


@dataclass(frozen=True)
class Fan(Shape):
    item: Any
    parts: Any
