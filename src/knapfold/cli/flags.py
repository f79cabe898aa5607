"""The flags that commands share, declared once."""

from __future__ import annotations

import math
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from knapfold.formats.options import FORMATS as DATA_FORMATS
from knapfold.formats.problems import FORMATS as BENCHMARK_FORMATS
from knapfold.runtime.deferred import dataclass, pattern

FORMATS = tuple(dict.fromkeys([*DATA_FORMATS, *BENCHMARK_FORMATS]))

_SIZE = pattern(r"(\d{1,20}(?:\.\d*)?(?:e\d\d?)?) *([kmgt]?)(i?)(b?)")
_PATH = click.Path(path_type=Path, readable=False)


@dataclass(frozen=True)
class Options:
    file: Path
    reading: dict[str, Any]
    """The keywords of `kf.read` that flags have set."""
    maximize: tuple[str, ...] = ()
    minimize: tuple[str, ...] = ()
    rule: tuple[str, ...] = ()
    marks: str | None = None
    quantity: str | None = None
    cyclic: bool = False
    by: str | None = None
    problem: str | None = None
    json: bool = False
    output: Path | None = None
    report: Path | None = None
    time_limit: float | None = None
    memory_limit: int | None = None
    threads: int | None = None
    scheduler: str | None = None
    quiet: bool = False

    @classmethod
    def of(cls, flags: dict[str, Any]) -> Options:
        own = {name: each for name, each in flags.items() if name in cls.__dataclass_fields__}
        reading = {
            name: list(each) if isinstance(each, tuple) else each
            for name, each in flags.items()
            if name not in own and each not in (None, ())
        }
        if reading.pop("no_parent") and reading.setdefault("parent", False) is not False:
            raise click.UsageError("Give --parent or --no-parent, not both.")
        return cls(reading=reading, **own)


def parse_seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise click.BadParameter(f"{text!a} is not a number of seconds, such as 30 or 0.5.")
    return seconds


def parse_size(text: str) -> int:
    """Bytes. 2G and 2GiB count in 1024s, and 2GB in 1000s."""
    if found := _SIZE.fullmatch(text.strip().lower()):
        number, prefix, binary, unit = found.groups()
        base = 1000 if unit and not binary else 1024
        if size := int(Decimal(number) * base ** " kmgt".index(prefix or " ")):
            return size
    raise click.BadParameter(f"{text!a} is not a size, such as 500M, 2GiB or a number of bytes.")


def parse_threads(text: str) -> int:
    if text.isascii() and text.isdecimal() and len(text) < 10 and int(text):
        return int(text)
    raise click.BadParameter(f"{text!a} is not a number of threads, such as 1 or 2.")


def flag(usage: str, help: str, **more: Any) -> click.Option:
    """An option from its usage: "--json", "-o --output FILE", or "--rule RULE..." to repeat."""
    names = [word for word in usage.split() if word.startswith("-")]
    if usage.split() == names:
        return click.Option(names, is_flag=True, help=help, **more)
    metavar = usage.split()[-1]
    if metavar.endswith("..."):
        metavar, help, more = metavar[:-3], f"{help} Repeatable.", {**more, "multiple": True}
    return click.Option(names, metavar=metavar, help=help, **more)


def _one_of(*words: str) -> click.Choice[str]:
    return click.Choice(words, case_sensitive=False)


FILE = click.Argument(["file"], type=_PATH)

SECTIONS = {
    "The problem": [
        flag("--maximize OBJECTIVE...", "A column, count, or FILE.py:function. More break ties."),
        flag("--minimize OBJECTIVE...", "The same, made as small as can be."),
        flag("--rule RULE...", 'Such as "weight <= 50", "gaps(max=6)" or FILE.py:function.'),
        flag("--marks A,B,C", "An item's choices. The first means not chosen."),
        flag("--quantity N", "The most copies: a number, a column, or inf."),
        flag("--cyclic", "A ring: for built-in rules, the last item is next to the first."),
        flag("--id COLUMN", "What names an item. By default id, else its position."),
        flag("--by COLUMN", "Make a problem of each value of this column."),
        flag("--problem NAME", "One problem of a benchmark file: a name or a number."),
    ],
    "The result": [
        flag("--json", "Print JSON, and nothing else."),
        flag(
            "-o --output FILE",
            "Write the rows with marks: .csv, .tsv, .json, .jsonl, .xlsx.",
            type=_PATH,
        ),
        flag("--report FILE.html", "Write a page that draws the result.", type=_PATH),
    ],
    "Control": [
        flag("--time-limit SECONDS", "Stop then, with the best so far.", type=parse_seconds),
        flag(
            "--memory-limit SIZE", "Such as 500M. By default half of what is free.", type=parse_size
        ),
        flag(
            "--threads N", "The most that work at once. By default one a core.", type=parse_threads
        ),
        flag("--scheduler ADDRESS", "Work on this Dask cluster."),
        flag("-q --quiet", "Show no progress or notices."),
    ],
    "Trees and graphs": [
        flag("--parent COLUMN", "Each item's parent. By default parent, if there is one."),
        flag("--no-parent", "Read a list, despite a column called parent."),
        flag("--children FIELD", "Where nested JSON keeps the children."),
        flag("--tree NAME", "One tree of a Newick or NEXUS file, by name or number; or all."),
        flag("--edges FILE", "The edges between the items, which make a graph.", type=_PATH),
        flag("--edges-where COLUMN=VALUE...", "Use only these edges."),
        flag("--ends A,B", "The two columns that hold an edge's ends."),
        flag("--root ID...", "Make a tree of the edges: an id, or COLUMN=VALUE."),
    ],
    "Reading": [
        flag(
            "--format NAME", f"By default by content: {', '.join(FORMATS)}.", type=_one_of(*FORMATS)
        ),
        flag("--sheet NAME", "One sheet of a workbook: a name or a number."),
        flag("--encoding NAME", "Such as utf-8, cp1252 or shift_jis."),
        flag("--delimiter CHARACTER", 'What separates cells, or "tab".'),
        flag("--decimal CHARACTER", 'The decimal sign: "." or ",".'),
        flag("--dates dmy|mdy", "How to read 03/04.", type=_one_of("dmy", "mdy")),
        flag("--header-row N", "The row that names the columns, from 1.", type=int),
        flag("--total-row drop|keep", "For a last row of totals.", type=_one_of("drop", "keep")),
        flag("--fill COLUMN=NUMBER...", "What empty cells count as."),
    ],
}
