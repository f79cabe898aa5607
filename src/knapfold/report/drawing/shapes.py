"""Shapes, and the small arithmetic of placing them."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Iterable
from dataclasses import field
from typing import NamedTuple

from knapfold.runtime.deferred import dataclass

WIDTH = 900
LETTER = 7.8
"""About the width of a character of a label, in a wide bold face."""


class Path(NamedTuple):
    style: str
    """Class names from style.css."""
    outline: str
    tip: str = ""


class Text(NamedTuple):
    x: float
    y: float
    text: str
    style: str = ""


@dataclass
class Drawing:
    description: str
    height: float = 0
    width: float = WIDTH
    key: list[tuple[str, str]] = field(default_factory=list)
    """The style and meaning of each swatch in the legend."""
    paths: list[Path] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)

    def draw(self, style: str, outlines: str | Iterable[str], tip: str = "") -> None:
        if outline := "".join(outlines):
            self.paths.append(Path(style, outline, tip))

    def write(self, x: float, y: float, text: str, style: str = "") -> None:
        """Write a label whose middle is at height `y`."""
        if text:
            self.texts.append(Text(round(x, 1), round(y + 4, 1), text, style))


class Scale(NamedTuple):
    """Maps `low..high` onto `start..end`."""

    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        part = (value - self.low) / (self.high - self.low) if self.high > self.low else 0.5
        return self.start + part * (self.end - self.start)

    def ticks(self, about: int) -> list[tuple[float, str]]:
        """Round values in range, with their labels."""
        if not (rough := (self.high - self.low) / about) > 0:
            return [(self.low, f"{self.low:,.6g}")]
        power = 10.0 ** math.floor(math.log10(rough))
        step = next(power * each for each in (1, 2, 5, 10) if power * each >= rough * 0.75)
        multiples = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [(each * step, f"{each * step:,.9g}") for each in multiples]


def points(*coordinates: float) -> str:
    return " ".join(f"{round(each, 1):g}" for each in coordinates)


def line(*coordinates: float) -> str:
    return f"M{points(*coordinates)}"


def box(x: float, y: float, width: float, height: float) -> str:
    return f"M{points(x, y)}h{points(width)}v{points(height)}h{points(-width)}z"


def disc(x: float, y: float, radius: float) -> str:
    arc = f"a{points(radius, radius)} 0 1 0"
    return f"M{points(x - radius, y)}{arc} {points(2 * radius)} 0{arc} {points(-2 * radius)} 0z"


def length(text: str) -> float:
    return LETTER * sum(1 + (unicodedata.east_asian_width(each) in "WF") for each in text)


def fitted(text: str, room: float) -> str:
    """As much of a label as fits; nothing, where that would be too little to recognise."""
    if length(text) <= room:
        return text
    kept = text[: int(room / LETTER)]
    while kept and length(kept) + LETTER > room:
        kept = kept[:-1]
    return f"{kept}\u2026" if len(kept) >= 4 else ""
