"""Step programs: what a function computes from each item's mark, as straight-line code.

graph       the values that a function computes, as operations on whole numbers
terms       arithmetic that adds to a graph, and simplifies as it goes
templates   a part of a graph that is built again for each item
computation a graph with its tests, faults and values
traced      a computation as part of a rule's condition
assuming    a test that is taken to hold, and an objective without its penalties
counting    which sums are counters, and which stay in registers
amounts     what each layer adds to them
foresight   tests that drop a selection as soon as it is sure to fail
passes      each value's cut, the way in which it helps, and whether it is better computed later
totals      limits on plain totals, as tests
ordering    the order in which a list is read
regrouping  long sums and extremes, in the order in which their operands become known
relevance   the values that matter only under some marks of one item
locality    where the terms of a graph's edges and neighbourhoods are computed
verdicts    a computation's tests as counters, for use under "or" and "not"
schedule    the layer at which each value is computed
program     the registers and the instructions of each layer
spelling    nodes as expressions, in the user's names and units
listing     a layer's instructions as text
"""
