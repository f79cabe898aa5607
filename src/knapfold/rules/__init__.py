"""Rules and objectives as users name them: built-in ones, text and functions."""

from knapfold.rules.catalogue import (
    antichain,
    connected,
    dominating,
    excludes,
    forbid,
    gaps,
    independent,
    parent_first,
    pattern,
    per_group,
    require,
    requires,
    running_total,
    runs,
    segments,
    spacing,
    subtree_total,
    window,
)
from knapfold.rules.convert import as_objective, as_rule, rule
from knapfold.rules.logic import Rule
from knapfold.rules.objectives import Objective
from knapfold.rules.totals import Total, count, total

__all__ = [
    "Objective",
    "Rule",
    "Total",
    "antichain",
    "as_objective",
    "as_rule",
    "connected",
    "count",
    "dominating",
    "excludes",
    "forbid",
    "gaps",
    "independent",
    "parent_first",
    "pattern",
    "per_group",
    "require",
    "requires",
    "rule",
    "running_total",
    "runs",
    "segments",
    "spacing",
    "subtree_total",
    "total",
    "window",
]
