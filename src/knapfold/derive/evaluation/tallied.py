"""Dicts of totals by key, such as `counts[x.team] += 1`.

Which keys such a dict has so far would multiply the states. So it is given every key from the
start, with zero, for as long as the function does nothing that could tell.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from typing import Any, NoReturn

from knapfold.derive.arithmetic import is_finite
from knapfold.derive.evaluation import separate
from knapfold.derive.evaluation.columns import Column
from knapfold.derive.evaluation.frames import Leave, Loop
from knapfold.derive.evaluation.linear import Linear
from knapfold.derive.evaluation.plan import Fallback, Restart
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import Raised, Tallied, TalliedEntries

_MOST_KEYS = 400


def made(run: Run, empty: dict[Any, Any]) -> Any:
    """An empty dict, or what stands in for it once it is known to hold totals."""
    site = run.place
    has_zeros = type(empty) is Counter or getattr(empty, "default_factory", None) in (int, float)
    if (
        run.fold
        or run.plan.has(Fallback.PLAIN_DICT, site)
        or (type(empty) is defaultdict and not has_zeros)
    ):
        return run.own(empty)
    if site in run.plan.keys:
        return Tallied(run.own(dict.fromkeys(run.plan.keys[site], 0)), site, has_zeros)
    run.exploration.dicts[id(empty)] = empty, site
    return run.own(empty)


def notice_keys(run: Run, holder: Any, key: Any) -> None:
    """A fold uses an item's field as a key of one of those dicts."""
    birth = run.exploration.dicts.get(id(holder))
    if birth and type(key) is Column and run.fold and run.layout.is_list:
        _add_keys(run, birth[1], key)


def _add_keys(run: Run, site: Any, key: Any) -> NoReturn:
    keys = run.plan.keys.setdefault(site, {})
    try:
        keys |= dict.fromkeys(key.cells if type(key) is Column else [key])
    except TypeError:
        run.plan.fall_back(Fallback.PLAIN_DICT, site)
    if len(keys) > _MOST_KEYS or run.exploration.by_item:
        run.plan.fall_back(Fallback.PLAIN_DICT, site)
    raise Restart


def give_up(run: Run, table: Tallied) -> NoReturn:
    run.plan.fall_back(Fallback.PLAIN_DICT, table.site)


def read(run: Run, table: Tallied, key: Any) -> Any:
    key = run.concrete(key)
    if not (table.has_zeros or (table.site, key) in run.known):
        give_up(run, table)
    return run.natively(table.totals.get, key, 0)


def write(run: Run, table: Tallied, key: Any, value: Any) -> None:
    run.before_change(table.totals)
    is_number = type(value) is Linear or (is_finite(value) and type(value) not in (bool, str))
    if not is_number and not (type(value) is Column and value.numbers and not value.is_truth):
        give_up(run, table)
    known = run.concrete(key)
    if not run.natively(table.totals.__contains__, known):
        _add_keys(run, table.site, key if type(key) is Column else known)
    table.totals[known], run.known[table.site, known] = value, True


def call_method(run: Run, name: str, table: Tallied, arguments: list[Any]) -> Any:
    if name == "get" and len(arguments) == 2 and type(arguments[1]) is int and arguments[1] == 0:
        return run.natively(table.totals.get, run.concrete(arguments[0]), 0)
    if name in ("values", "items") and not arguments:
        return TalliedEntries(table, name == "items")
    give_up(run, table)


def iterate(run: Run, entries: TalliedEntries, loop: Loop) -> None:
    """Right if an absent key's turn, were it there with zero, would just go on."""
    table = entries.table
    if not separate.is_separable(run, loop):
        give_up(run, table)
    if not run.scripted:
        _require_harmless_zeros(run, entries, loop)
    totals = table.totals
    separate.take_one(
        run, list(totals.items() if entries.with_keys else totals.values()), loop, False
    )


def _require_harmless_zeros(run: Run, entries: TalliedEntries, loop: Loop) -> None:
    run.rehearsed = entries.table.site
    try:
        for key in entries.table.totals if entries.with_keys else [None]:
            loop.take(run, (key, 0) if entries.with_keys else 0)
    except (Leave, Raised):
        give_up(run, entries.table)
    run.rehearsed = None
