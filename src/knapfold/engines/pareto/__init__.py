"""The engine for every circuit: lists of undominated totals, pruned by prices on the counters."""

from knapfold.engines.pareto.advice import multipliers
from knapfold.engines.pareto.driver import search

__all__ = ["multipliers", "search"]
