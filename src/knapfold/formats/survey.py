"""What calamine does not tell of a sheet, found in its XML before it is loaded.

A parser that calls Python for each cell would take longer than the load. So runs of plain rows,
as spreadsheets write them, are first cut down to one row of the same extent. Whatever is spelled
in any other way is left to the parser.
"""

from __future__ import annotations

from dataclasses import field
from functools import cache
from typing import NamedTuple
from xml.parsers import expat

from knapfold.runtime.deferred import dataclass


class Area(NamedTuple):
    """Rows and columns, counted from 0."""

    rows: range
    columns: range


@dataclass
class Survey:
    name: str
    size: int
    """The bytes of XML that the sheet is written in."""
    height: int = 0
    width: int = 0
    """From A1 to the last row and the last column with a value."""
    valueless: list[tuple[Area, str]] = field(default_factory=list)
    """Errors and formulas never computed, which calamine gives as empty or as 0, and their text."""

    def reach(self, height: int, width: int) -> None:
        self.height, self.width = max(self.height, height), max(self.width, width)

    def mark(self, area: Area, text: str) -> None:
        self.reach(area.rows.stop, area.columns.stop)
        self.valueless.append((area, text))


class Walk:
    """A pass over XML. Subclasses get names without their prefixes, which a writer may choose."""

    def __init__(self) -> None:
        self.text: list[str] = []
        """The characters since it was last cleared."""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def end(self, tag: str) -> None:
        raise NotImplementedError

    def parse(self, xml: bytes) -> None:
        local = cache(local_name)
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = lambda tag, attributes: self.start(local(tag), attributes)
        parser.EndElementHandler = lambda tag: self.end(local(tag))
        parser.CharacterDataHandler = self.text.append
        parser.Parse(xml, True)


def local_name(name: str) -> str:
    return name.rpartition(":")[2]


def is_zero(value: str) -> bool:
    return not value.strip().strip("-+.0")
