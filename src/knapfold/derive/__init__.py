"""Turn a user's plain function into an automaton.

`reading` finds its syntax tree. `evaluation` runs that over abstract values, along every path
that a marking can take. `building` makes machines and counters of those paths.
"""

from knapfold.derive.derivation import derive_objective, derive_rule, item_values
from knapfold.derive.plain import run_plainly

__all__ = ["derive_objective", "derive_rule", "item_values", "run_plainly"]
