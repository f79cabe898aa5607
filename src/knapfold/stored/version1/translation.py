"""From the objects of version 1 to the plain data of version 2.

The names of classes and fields here are those of the first release. No renaming applies to them.
"""

from __future__ import annotations

from typing import Any, ClassVar, Self

Tagged = tuple[Any, ...]

_UNLIMITED = 2**62
_NUMBER_KINDS = "integer", "decimal", "float"
_CALLS = {
    "Independent": ["independent"],
    "Connected": ["connected"],
    "ParentFirst": ["parent_first"],
    "Antichain": ["antichain"],
    "Dominating": ["dominating"],
    "Segments": ["segments", "least", "most"],
    "Runs": ["runs", "shortest", "longest"],
    "Gaps": ["gaps", "shortest", "longest"],
    "Window": ["window", "size", "least", "most"],
    "Spacing": ["spacing", "column", "given"],
    "Pattern": ["pattern", "regex"],
    "RunningTotal": ["running_total", "column", "low", "high"],
    "SubtreeTotal": ["subtree_total", "column", "low", "high"],
}
"""For each class of rule, its public name, and the fields that hold its arguments."""


class StandIn:
    """An object with no behaviour: its class's name, its fields, and what it was called with."""

    made: ClassVar[list[StandIn]]
    arguments: tuple[Any, ...]

    def __new__(cls, *arguments: Any) -> Self:
        self = super().__new__(cls)
        self.arguments = arguments
        cls.made.append(self)
        return self


def _class(old: object) -> str:
    return type(old).__name__ if isinstance(old, StandIn) else ""


def items(old: Any) -> dict[str, Any]:
    quantities = _listed(old.marks.quantities)
    return {
        "structure": _structure(old.structure),
        "marks": old.marks.labels if quantities is None else None,
        "quantities": quantities and [None if each == _UNLIMITED else each for each in quantities],
    }


def task(old: Any) -> dict[str, Any]:
    return {
        "rules": [*map(_rule, old.rules)],
        "objectives": [*map(_objective, old.objectives)],
        "maximize": old.sign > 0,
        "ranked": old.ranks_objectives,
    }


def held(old: Any) -> Tagged | None:
    match _class(old):
        case "Items" | "Tree" as name:
            return name.lower(), _structure(old._structure)
        case "Total":
            return "total", _objective(old._sum)
        case "Problem":
            return "problem", items(old._specification), task(old._specification), old.name
    return None


def term(items: list[Any], codes: Any, constructors: Any) -> tuple[Any, ...]:
    return items, _listed(codes), [*map(_constructor, constructors)]


def _listed(array: Any) -> Any:
    return None if array is None else array.tolist()


def _structure(old: Any) -> dict[str, Any]:
    ids, are_positions = old.index.arguments
    if _class(ids) == "Cells":
        [ids] = ids.arguments
    return {
        "table": _table(old.table),
        "repeated_headers": old.table.repeated,
        "ids": ids if isinstance(ids, range | list) else _listed(ids),
        "ids_are_positions": are_positions,
        "id_column": old.id_column,
        "parents": _listed(old.parents),
        "constructor": _listed(old.constructor),
        "constructors": [*map(_constructor, old.constructors)],
    }


def _constructor(old: Any) -> tuple[Any, ...]:
    cls, item_field, slots = old.arguments
    return cls, item_field, [slot.arguments for slot in slots]


def _table(old: Any) -> Tagged:
    match _class(old):
        case "Records":
            return "records", old._records, old._fields
        case "JsonRecords":
            return "json", old._records, old._fields
        case "StructuredArray":
            return "structured", old._array
        case "Columns":
            return "sequences", {name: column.cells for name, column in old._columns.items()}
        case "Frame":
            return "frame", old._native
        case "Overlay":
            return "overlay", _table(old._base), _columns(old)
    return "columns", _columns(old), old._length


def _columns(table: Any) -> dict[str, Tagged]:
    return {name: _column(column) for name, column in table._columns.items()}


def _column(old: Any) -> Tagged:
    match _class(old):
        case "SheetColumn":
            return "sheet", old._given, old._notation.decimal, old._notation.day_first
        case "TextColumn":
            return "text", *old._text.arguments, old._notation.decimal, old._notation.day_first
        case "JsonColumn":
            return "json", old.cells
        case "Filled":
            return "filled", _column(old._base), old._number
        case "ZeroOn":
            return "zero_on", _column(old._base), _listed(old._rows)
        case "Borrowed":
            return "borrowed", _table(old._table), old._name, _listed(old._gaps)
        case "GappedIntegers":
            cells = zip(_listed(old.cells), _listed(old._missing), strict=True)
            return "values", [None if is_missing else cell for cell, is_missing in cells]
    return "values", old.arguments[0] if old.arguments else old.cells


def _rule(old: Any) -> Tagged:
    match name := _class(old):
        case _ if old._typed:
            return "given", old._typed
        case "FunctionRule":
            return "given", old.function
        case "Conjunction":
            return "all", [*map(_rule, old.parts)]
        case "Disjunction":
            return "any", [*map(_rule, old.parts)]
        case "Negation":
            return "not", _rule(old.part)
        case "Comparison":
            return "comparison", _objective(old.total), old.low, old.high, old.strict
        case "PerGroup":
            low, high = (dict(b) if isinstance(b, tuple) else b for b in (old.low, old.high))
            return "per_group", old.column, low, high, old.total and _objective(old.total)
        case "Require" | "Forbid":
            return "call", name.lower(), list(old.ids)
        case "Excludes" | "Requires":
            return "call", name.lower(), *old.ids
    public_name, *fields = _CALLS[name]
    return "call", public_name, *(getattr(old, field) for field in fields)


def _objective(old: Any) -> Tagged:
    match _class(old):
        case "Named":
            return "given", old.text
        case "FunctionObjective":
            return "given", old.function
    return "sum", old.terms, old.constant, _NUMBER_KINDS[old.kind.arguments[0]]
