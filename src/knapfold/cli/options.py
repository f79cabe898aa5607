"""The flags that commands share, declared once."""

# typer reads annotations at run time, so they are not postponed here.
import math
import re
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

FORMATS = (
    *("csv", "tsv", "excel", "parquet", "json", "jsonl", "newick", "nexus"),
    *("pisinger", "pisinger-hard", "jooken", "mknap1", "mknap2", "mmkp"),
)

_SIZE = re.compile(r"(\d{1,20}(?:\.\d*)?(?:e\d\d?)?) *([kmgt]?)(i?)(b?)", re.IGNORECASE)


def parse_seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise typer.BadParameter(f"{text!a} is not a number of seconds, such as 30 or 0.5.")
    return seconds


def parse_size(text: str) -> int:
    """Bytes. 2G and 2GiB count in 1024s, and 2GB in 1000s."""
    if found := _SIZE.fullmatch(text.strip().lower()):
        number, prefix, binary, unit = found.groups()
        base = 1000 if unit and not binary else 1024
        if size := int(Decimal(number) * base ** " kmgt".index(prefix or " ")):
            return size
    raise typer.BadParameter(f"{text!a} is not a size, such as 500M, 2GiB or a number of bytes.")


def flag(name: str, metavar: str, panel: str, help: str, **more: Any) -> Any:
    return typer.Option(
        *name.split(),
        metavar=metavar or None,
        help=help,
        rich_help_panel=panel,
        show_default=False,
        **more,
    )


def _one_of(*words: str) -> dict[str, Any]:
    """Words for the shell to offer."""
    return {"autocompletion": lambda: list(words)}


PROBLEM, RESULT, CONTROL, TREES, READING = "Problem", "Result", "Control", "Trees", "Reading"

Word = str | None
Words = list[str] | None


@dataclass(frozen=True)
class Options:
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A table, a tree or a benchmark file. - reads standard input.",
            readable=False,
            show_default=False,
        ),
    ]

    maximize: Annotated[
        Words,
        flag(
            "--maximize",
            "OBJECTIVE",
            PROBLEM,
            "A column, count, or FILE.py:function. Repeat it to break ties.",
        ),
    ] = None
    minimize: Annotated[
        Words, flag("--minimize", "OBJECTIVE", PROBLEM, "The same, made as small as can be.")
    ] = None
    rule: Annotated[
        Words,
        flag(
            "--rule",
            "RULE",
            PROBLEM,
            'Such as "weight <= 50", "gaps(max=6)" or FILE.py:function. Repeatable.',
        ),
    ] = None
    marks: Annotated[
        Word, flag("--marks", "A,B,C", PROBLEM, "An item's choices. The first means not chosen.")
    ] = None
    quantity: Annotated[
        Word, flag("--quantity", "N", PROBLEM, "The most copies: a number, a column, or inf.")
    ] = None
    id: Annotated[
        Word, flag("--id", "COLUMN", PROBLEM, "What names an item. By default id, else position.")
    ] = None
    by: Annotated[
        Word, flag("--by", "COLUMN", PROBLEM, "Make a problem of each value of this column.")
    ] = None
    problem: Annotated[
        Word, flag("--problem", "NAME", PROBLEM, "One problem of a benchmark file: name or number.")
    ] = None

    json: Annotated[bool, flag("--json", "", RESULT, "Print JSON, and nothing else.")] = False
    output: Annotated[
        Path | None,
        flag(
            "--output -o",
            "FILE",
            RESULT,
            "Write the input rows with the result, as .csv, .tsv, .json, .jsonl or .xlsx.",
        ),
    ] = None
    report: Annotated[
        Path | None, flag("--report", "FILE.html", RESULT, "Write a page that draws the result.")
    ] = None

    time_limit: Annotated[
        float | None,
        flag(
            "--time-limit",
            "SECONDS",
            CONTROL,
            "Stop then with the best so far. Reading counts too.",
            parser=parse_seconds,
        ),
    ] = None
    memory_limit: Annotated[
        int | None,
        flag(
            "--memory-limit",
            "SIZE",
            CONTROL,
            "Bytes, or such as 500M. By default half of what is free.",
            parser=parse_size,
        ),
    ] = None
    scheduler: Annotated[
        Word, flag("--scheduler", "ADDRESS", CONTROL, "Work on this Dask cluster.")
    ] = None
    quiet: Annotated[bool, flag("--quiet -q", "", CONTROL, "No progress or notices.")] = False

    parent: Annotated[
        Word, flag("--parent", "COLUMN", TREES, "Each item's parent. By default parent, if any.")
    ] = None
    no_parent: Annotated[
        bool, flag("--no-parent", "", TREES, "Read a list, despite a column called parent.")
    ] = False
    children: Annotated[
        Word, flag("--children", "FIELD", TREES, "Where nested JSON keeps the children.")
    ] = None
    tree: Annotated[
        Word, flag("--tree", "NAME", TREES, "One tree of a Newick or NEXUS file: name or number.")
    ] = None
    edges: Annotated[
        Path | None, flag("--edges", "FILE", TREES, "A table of edges that join the items.")
    ] = None
    edges_where: Annotated[
        Words, flag("--edges-where", "COLUMN=VALUE", TREES, "Use only these edges. Repeatable.")
    ] = None
    ends: Annotated[
        Word, flag("--ends", "A,B", TREES, "The two columns that hold an edge's ends.")
    ] = None
    root: Annotated[
        Words, flag("--root", "ID", TREES, "With --edges: an id, or COLUMN=VALUE. Repeatable.")
    ] = None

    format: Annotated[
        Word,
        flag(
            "--format",
            "NAME",
            READING,
            f"By default found by content. One of {', '.join(FORMATS)}.",
            **_one_of(*FORMATS),
        ),
    ] = None
    sheet: Annotated[
        Word, flag("--sheet", "NAME", READING, "One sheet of a workbook: name or number.")
    ] = None
    encoding: Annotated[
        Word, flag("--encoding", "NAME", READING, "Such as utf-8, cp1252 or shift_jis.")
    ] = None
    delimiter: Annotated[
        Word, flag("--delimiter", "CHARACTER", READING, 'What separates cells, or "tab".')
    ] = None
    decimal: Annotated[
        Word, flag("--decimal", "CHARACTER", READING, 'The decimal sign: "." or ",".')
    ] = None
    dates: Annotated[
        Word,
        flag("--dates", "ORDER", READING, "How to read 03/04: dmy, mdy.", **_one_of("dmy", "mdy")),
    ] = None
    header_row: Annotated[
        int | None, flag("--header-row", "N", READING, "The row of column names, from 1.")
    ] = None
    total_row: Annotated[
        Word,
        flag(
            "--total-row",
            "ACTION",
            READING,
            "A last row that totals the others: drop, keep.",
            **_one_of("drop", "keep"),
        ),
    ] = None
    fill: Annotated[
        Words, flag("--fill", "COLUMN=NUMBER", READING, "What empty cells count as. Repeatable.")
    ] = None

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords for `kf.read` that flags have set."""
        given = {name: getattr(self, name) for name in _READ_KEYWORDS}
        keywords = {name: value for name, value in given.items() if value not in (None, [])}
        return {**keywords, "parent": False} if self.no_parent else keywords


_READ_KEYWORDS = (
    *("id", "parent", "children", "tree", "edges", "edges_where", "ends", "root", "format"),
    *("sheet", "encoding", "delimiter", "decimal", "dates", "header_row", "total_row", "fill"),
)
