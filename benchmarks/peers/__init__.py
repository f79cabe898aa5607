"""The solvers that knapfold is measured against, and the models that they are given."""

from benchmarks.peers.model import Model
from benchmarks.peers.race import agree, best_peer
from benchmarks.peers.solvers import GENERAL, KNAPSACK, Attempt, highs

__all__ = ["GENERAL", "KNAPSACK", "Attempt", "Model", "agree", "best_peer", "highs"]
