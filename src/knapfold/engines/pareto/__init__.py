"""The engine for every circuit: lists of undominated totals, pruned by the Lagrangian bound."""

from knapfold.engines.pareto.driver import search, turns

__all__ = ["search", "turns"]
