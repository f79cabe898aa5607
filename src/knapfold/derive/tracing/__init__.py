"""Tracing: run a function once over the real items, with only their marks unknown.

Whatever reads no mark is simply computed, so indices, keys, dates and recursion need no analysis.
Where a branch hangs on marks, both sides run and their results are merged. What is left is a graph
of operations on the marks, from which `knapfold.steps` makes a step program.

    symbols                the values that stand for what depends on marks
    subject                the structure, as the function sees it
    numeric, merging       arithmetic on them, and one value for two branches
    control                forks, early exits, and the journal of what they change
    snapshots              that what real code has copied, or read early, does not change
    foreign                Python's own functions: run, tabulated, or left for the exploration
    applying, members      operators; attributes and subscripts
    containers             loops over containers, and their methods
    standard, spelled_out  built-in functions, directly or as loops that are traced
    calling                calls and the user's classes
    evaluating, executing  the syntax itself; and `matching`, for its patterns
    outcome                a function's verdict or value on a structure
"""
