"""Step programs: what a function computes from each item's mark, as straight-line code.

graph       the values that a function computes, as operations on whole numbers
terms       arithmetic that adds to a graph, and simplifies as it goes
computation a graph with its tests, faults and values
traced      a computation as part of a rule's condition
counting    which sums are counters, and which stay in registers
cut         the values of a register that no later test tells apart
dominance   the registers of which more, or less, is never worse
totals      limits on plain totals, as tests
ordering    the order in which a list is read
regrouping  long sums and extremes, in the order in which their operands become known
relevance   the values that matter only under some marks of one item
locality    where the terms of a graph's edges and neighbourhoods are computed
verdicts    a computation's tests as counters, for use under "or" and "not"
schedule    the layer at which each value is computed, and the registers that carry it on
delaying    the values that are better computed one layer later
program     the instructions of each layer
spelling    nodes as expressions, in the user's names and units
listing     a layer's instructions as text
"""
