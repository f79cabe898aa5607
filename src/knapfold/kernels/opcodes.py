"""The instructions of a step program. `x`, `y` and `z` are operands; `a`, `b` and `c` constants."""

MARK = 0
"""The level of the current item's mark."""
LINEAR = 1
"""a * x + b * y + c. With no operands it is a constant."""
MIN, MAX, MUL, DIV, MOD = 2, 3, 4, 5, 6
"""Of x and y. Division rounds down, and by zero gives zero. A division whose a is not zero is by a,
and of a number that a float holds exactly."""
AT_MOST, EQUAL = 7, 8
"""1 if x <= a, or if x == a; else 0."""
SELECT = 9
"""y if x else z."""
LOOKUP = 10
"""Entry x of a table."""
CALL = 11
"""A Python function of any operands."""
FAILED = 12
"""1 if the call that gave x raised."""

# The rest do not compute a value of the user's.
CLAMP = 13
"""Bring x within a..b."""
LEFT, RIGHT = 14, 15
"""Column a of the state that is extended, or of the finished subtree that it takes in."""
REQUIRE = 16
"""Reject the transition unless a <= x <= b."""
FAULT = 17
"""The function raises, with fault number a, if x holds."""
STORE = 18
"""Put x, which has about a values, in the next column. More of it is never worse if b is 1."""

OPERATION, TARGET, X, Y, Z, A, B, C = range(8)
"""The columns of an instruction."""

VALUE, ORIGIN, NODE, CONTEXT, REGISTERS = range(5)
"""The columns of a state, of which the registers take the rest."""

LANES = 128
"""How many transitions an instruction is applied to at once."""
