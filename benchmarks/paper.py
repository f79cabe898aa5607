"""The paper's rules as it writes them, beside the built-in rules that say the same."""

from __future__ import annotations

from typing import Any

import knapfold as kf
from benchmarks import suite
from benchmarks.contest import Call, measure
from benchmarks.harness import Table, check, duration, ratio, settings
from benchmarks.rows import whole_call
from examples import paper_rules

_LIST, _TREE = "independent-list-weak-2001", "connected-binary-weak-2001"
_ROWS = [
    ("knapsack", _LIST, []),
    ("knapsack_with_cut", _LIST, []),
    ("list_knapsack", _LIST, ["independent"]),
    ("tree_knapsack", _TREE, ["connected"]),
]


def run() -> None:
    columns = ["Rule", "Optimum", "As in the paper", "Built in", "Ratio"]
    table = Table("paper", "The paper's rules, on 2,001 items", columns, first_width=20)
    for rule, name, others in _ROWS:
        if not settings.wants(rule):
            continue
        instance = suite.make(name, settings.seed)
        written = measure(rule, _as_in_the_paper, rule, instance)
        built_in = measure(name, whole_call, instance, [f"weight <= {instance.capacity}", *others])
        if written and built_in:
            check(written.value == built_in.value, f"{rule}: the built-in rules disagree")
            times = duration(written.seconds), duration(built_in.seconds)
            table.add(rule, written.value, *times, ratio(written.seconds / built_in.seconds))


def _as_in_the_paper(rule: str, instance: suite.Instance) -> Call:
    records = [{"weight": row["weight"], "value": row["value"]} for row in instance.records()]
    data = _binary_tree(records, 0) if instance.parents else records
    rule_for = getattr(paper_rules, rule)
    return lambda: kf.solve(data, maximize="value", subject_to=[rule_for(instance.capacity)])


def _binary_tree(records: list[dict[str, Any]], top: int) -> paper_rules.BinaryTree:
    if 2 * top + 1 >= len(records):
        return paper_rules.Leaf(records[top])
    left, right = (_binary_tree(records, 2 * top + side) for side in (1, 2))
    return paper_rules.Bin(records[top], left, right)
