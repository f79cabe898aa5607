"""Run a user's function as Python, to check answers. This shares nothing with the evaluator.

rewriting   compiles the function again, with its operators, calls and loops routed to hooks
exact       the hooks that make arithmetic exact
costs       how much work is allowed
metered     the hooks that also count the work, and end it where it is more than linear
slices      slices that share their list, so that recursion on `xs[1:]` is linear
stacks      recursion of any depth, under any recursion limit
watching    the hooks that also note the numbers that loops carry
running     the function's result on one marking
sourceless  exact arithmetic for a function that cannot be compiled again

A function that cannot be derived is run on many markings:

surroundings  what it can reach that outlives it
guarded       the hooks that also end a run before it has a side effect
trial         its results, and whether they repeat

Built-in rules are checked without it, so its functions are imported when they are first called.
"""

from typing import TYPE_CHECKING

from knapfold.derive.plain.costs import TooCostly, most_steps
from knapfold.runtime.deferred import function

if TYPE_CHECKING:
    from knapfold.derive.plain.exact import exact_attribute, exact_version, recompiled
    from knapfold.derive.plain.running import run_on_chosen, run_plainly, run_watched
else:
    exact_attribute = function(f"{__name__}.exact", "exact_attribute")
    exact_version = function(f"{__name__}.exact", "exact_version")
    recompiled = function(f"{__name__}.exact", "recompiled")
    run_on_chosen = function(f"{__name__}.running", "run_on_chosen")
    run_plainly = function(f"{__name__}.running", "run_plainly")
    run_watched = function(f"{__name__}.running", "run_watched")

__all__ = [
    "TooCostly",
    "exact_attribute",
    "exact_version",
    "most_steps",
    "recompiled",
    "run_on_chosen",
    "run_plainly",
    "run_watched",
]
