"""Turn a user's plain function into an automaton. `roads` chooses between two ways.

`reading` finds the function's syntax tree, and what can be told from that alone.

`tracing` runs the tree over the real items, with only their marks unknown.

`tabling` reads the function instead, for all items at once, in two stages. `evaluation` runs
the tree over abstract values, along every path that a marking can take:

    values, columns, linear, layout    what stands for items, fields and sums
    decisions, tracks, folds           paths, and the tables that they fill
    plan, runs, operations             the choices made so far, and the search over paths
    signs, sums, rounding, operators   arithmetic and tests
    items, sequences, access           the structure and its parts
    comprehensions, recipes, laziness  lists that are worked out where they are read
    snapshots, special                 what real code and iterators may see of a change
    keeping, freezing, thawing, growth states, and whether they will ever end
    stepping, loops, folding, descent  `for` and recursion, as folds
    calls, native, library, prelude    the user's functions, and Python's
    expressions, statements, evaluator the syntax itself

`building` makes machines and counters of those paths:

    paths, cuts, holding               simplify them, and settle which numbers are counters
    graph, lists, trees                states and edges, with sums still symbolic
    tallies, bounds, amounts           counters and their limits
    assembly, conditions, faults       the automaton, and whether the function can raise
    wording, notes                     states and the derivation, in the user's words

`plain` runs the function as Python in exact `arithmetic`, to check answers.

Built-in rules need none of this, so it is imported when it is first called.
"""

from typing import TYPE_CHECKING

from knapfold.derive.plain import TooCostly, most_steps, run_on_chosen, run_plainly, run_watched
from knapfold.runtime.deferred import function

if TYPE_CHECKING:
    from knapfold.derive.roads import derive_objective, derive_rule
    from knapfold.derive.tabling import constant_objective, item_values
else:
    constant_objective = function(f"{__name__}.tabling", "constant_objective")
    derive_objective = function(f"{__name__}.roads", "derive_objective")
    derive_rule = function(f"{__name__}.roads", "derive_rule")
    item_values = function(f"{__name__}.tabling", "item_values")

__all__ = [
    "TooCostly",
    "constant_objective",
    "derive_objective",
    "derive_rule",
    "item_values",
    "most_steps",
    "run_on_chosen",
    "run_plainly",
    "run_watched",
]
