"""Rules and objectives as practitioners write them.

case = BY_NAME["battery_clamp"]
rows = case.make(case.size, seed=0)     # plain dicts; trees have id/parent and come in preorder
kwargs = case.kwargs(rows)              # keyword arguments of kf.Problem
case.problem(rows).solve(time_limit=20) # the same as kf.Problem(case.data(rows), **kwargs)
case.evaluate(rows, marks)              # (valid, value) by plain Python, without knapfold
case.ref(rows)                          # the optimum by a hand DP, where case.ref is not None
"""

from tests.acceptance.checkers import (
    batteries,
    documents,
    expressions,
    further,
    layers,
    lineups,
    networks,
    plants,
    pruning,
    rosters,
    schedules,
    texts,
    trading,
)
from tests.acceptance.checkers.case import Case

__all__ = ["BY_NAME", "CASES", "COLLECTIONS", "FURTHER", "MAY_BE_REFUSED", "STATE", "Case"]

_DOMAINS = (
    batteries,
    plants,
    rosters,
    schedules,
    trading,
    texts,
    layers,
    lineups,
    documents,
    networks,
    pruning,
    expressions,
)
CASES = [case for domain in _DOMAINS for case in domain.CASES]
BY_NAME = {c.name: c for c in CASES}

FURTHER = further.CASES
"""Other spellings of the same kinds. They are not among `CASES`."""

STATE = [
    "battery_dict_daily",
    "battery_kwh_eta",
    "battery_demand_charge",
    "tank_round",
    "heatpump_unrounded",
    "uc_hot_cold_start",
    "nurse_rolling_slice",
    "nurse_soft",
    "nurse_rest_datetime",
    "wis_two_rooms",
    "lot_wagner_whitin",
    "lot_backlog",
    "stock_compound",
    "text_line_breaks",
    "text_word_segment",
    "nn_checkpoint_budget",
    "doc_headings",
    "feeder_voltage",
    "river_product_down",
    "facility_radius_pair",
    "partition_pair",
]

COLLECTIONS = [
    "battery_numpy",
    "battery_trace_list",
    "heatpump_daily_starts",
    "ev_sessions_grouped",
    "uc_while",
    "nurse_regex",
    "nurse_weekend_set",
    "nurse_error_list",
    "wis_combinations",
    "refuel_gaps",
    "lot_segments",
    "text_lines_rendered",
    "dfs_stack",
    "partition_collect",
]

MAY_BE_REFUSED = [
    "nurse_rolling_pandas",
    "phylo_expected",
]
