"""Run a user's function as Python, to check answers. This shares nothing with the evaluator.

rewriting   compiles the function again, with its operators, calls and loops routed to hooks
exact       the hooks that make arithmetic exact
metered     the hooks that also count the work, and end it where it is more than linear
slices      slices that share their list, so that recursion on `xs[1:]` is linear
stacks      recursion of any depth, under any recursion limit
watching    the hooks that also note the numbers that loops carry
running     the function's result on one marking
"""

from knapfold.derive.plain.exact import CACHED_FUNCTION, exact_version, recompiled
from knapfold.derive.plain.metered import TooCostly, most_steps
from knapfold.derive.plain.running import run_on_chosen, run_plainly, run_watched

__all__ = [
    "CACHED_FUNCTION",
    "TooCostly",
    "exact_version",
    "most_steps",
    "recompiled",
    "run_on_chosen",
    "run_plainly",
    "run_watched",
]
