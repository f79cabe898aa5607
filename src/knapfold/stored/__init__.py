"""The form in which results are pickled, which every later release must open.

A pickle calls `knapfold._restore(version, kind, *contents)`, and names nothing else in knapfold
that is private. Its contents are plain data and the user's own objects. Their tags and fields
belong to the version, and not to today's classes: to change one, raise `STORED_VERSION` in
`results.py`, and translate the older contents on their way in, as `version1` does.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from knapfold.errors import InputError
from knapfold.results import STORED_VERSION, Frontier, FrozenDict, FrozenList, Solution


def restore(version: int, kind: str, *contents: Any) -> Any:
    if version > STORED_VERSION:
        raise InputError(
            f"This pickle is from a newer knapfold: its form has version {version}, and this "
            f"release reads up to {STORED_VERSION}. Upgrade knapfold."
        )
    return _KINDS[kind](*contents)


def _solution(fields: dict[str, Any]) -> Solution:
    return Solution(
        fields["status"],
        fields["value"],
        fields["bound"],
        FrozenList(fields["chosen"]),
        FrozenList(fields["marks"]),
        FrozenDict(fields["totals"]),
        np.array(fields["marking"], np.int64),
        fields["specification"],
        tuple(fields["methods"]),
    )


def _specification(*payload: Any) -> Any:
    from knapfold.stored.payloads import unpack  # Slow to import, and a worker's reply has none.

    return unpack(*payload) if payload else None


_KINDS: dict[str, Any] = {
    "solution": _solution,
    "frontier": Frontier,
    "list": FrozenList,
    "dict": FrozenDict,
    "specification": _specification,
}
