"""Results as Markdown tables, printed and saved a row at a time so that a stop loses nothing."""

from __future__ import annotations

import json
import math
from typing import Any

from benchmarks.harness.settings import settings

failures: list[str] = []


def check(holds: bool, message: str) -> bool:
    """Record a wrong or unproved answer. The run goes on, and exits with status 1."""
    if not holds:
        failures.append(message)
        print(f"FAILED: {message}", flush=True)
    return holds


class Table:
    """Printed, and saved as results/NAME.md. Raw figures go to results/NAME.json."""

    def __init__(self, name: str, title: str, columns: list[str], first_width: int = 38) -> None:
        # A run of a few rows must not replace the results of a whole one.
        self._path = settings.results / (f"{name}-part" if settings.only else name)
        self._widths = [first_width, *(max(len(column), 10) for column in columns[1:])]
        self._lines: list[str] = []
        self.figures: list[dict[str, Any]] = []
        self._write(f"\n### {title}\n")
        self.add(*columns)
        self.add("-" * first_width, *("-" * (width - 1) + ":" for width in self._widths[1:]))

    def add(self, first: Any, *cells: Any, **figures: Any) -> None:
        """A row of cells; missing ones at the end are left empty."""
        texts = [f"{cell:,}" if type(cell) is int else str(cell) for cell in cells]
        texts += [""] * (len(self._widths) - 1 - len(texts))
        padded = [text.rjust(width) for text, width in zip(texts, self._widths[1:], strict=True)]
        self._write("| " + " | ".join([str(first).ljust(self._widths[0]), *padded]) + " |")
        if figures:
            self.figures.append({"row": first, **figures})
            self._path.with_suffix(".json").write_text(json.dumps(self.figures, indent=1))

    def note(self, text: str) -> None:
        self._write(f"\n{text}")

    def _write(self, line: str) -> None:
        print(line, flush=True)
        self._lines.append(line)
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._path.with_suffix(".md").write_text("\n".join(self._lines) + "\n", encoding="utf-8")


def duration(seconds: float) -> str:
    return f"{_three_digits(seconds * 1000)} ms" if seconds < 1 else f"{_three_digits(seconds)} s"


def ratio(times: float, at_least: bool = False) -> str:
    return f"{'> ' * at_least}{_three_digits(times)}x"


def mebibytes(size: float) -> str:
    return f"{size / 2**20:,.0f} MiB"


def _three_digits(number: float) -> str:
    places = 2 - math.floor(math.log10(number)) if number > 0 else 0
    return f"{number:,.{max(places, 0)}f}"
