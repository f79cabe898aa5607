"""The engine for every circuit: lists of undominated totals, pruned by the Lagrangian bound."""
