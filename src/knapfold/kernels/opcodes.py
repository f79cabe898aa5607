"""The instructions of a step program. `x`, `y` and `z` are operands; `a`, `b` and `c` constants."""

MARK = 0
"""The level of an item's mark. It needs no instruction, as a block has a slot for it."""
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
"""Column a of the state that is extended, or of the finished subtree that it takes in. Where a
subtree is opened, that state is a context, whose column a was column b of the layer before."""
REQUIRE = 16
"""Reject the transition unless a <= x <= b."""
FAULT = 17
"""The function raises, with fault number a, if x holds."""
STORE = 18
"""Put x in the next column. As a register it is node c, has about a values from z up, and is boxed
if y is 1; more of it is never worse if b is 1, and less if b is -1. Else it is amount number c."""

OPERATION, TARGET, X, Y, Z, A, B, C = range(8)
"""The columns of an instruction."""

FIRST, LOADED, STORES, AMOUNTS, STOP = range(5)
"""The columns of a layer: where its instructions start, where those that load the left state end,
where the stores of its registers start and those of its amounts, and where they all end."""

VALUE, ORIGIN, NODE, CONTEXT, REGISTERS = range(5)
"""The columns of a state, of which the registers take the rest."""

KEY, LEVEL, LEFT_AT, RIGHT_AT, VERDICT, FREE = range(REGISTERS, REGISTERS + 6)
"""The slots of a block, after one for each of those columns. Instructions take the rest.

A verdict is 0 while a transition is open, -1 once it is rejected, or 1 + a fault's number."""

LANES = 128
"""How many transitions an instruction is applied to at once."""

ANYWHERE = -1
"""The layer of a constant, which is made anew wherever it is read."""

MORE, LESS, EITHER = 1, 2, 3
"""Which way a change of a value can help. They are bits, so that two readers' wishes combine."""

OF_A_NODE, OF_A_TEST, OF_AN_AMOUNT = range(3)
"""What a call of Python's works out."""

SURELY_NARROW = 4.6e18
"""A little under the size at which a value is boxed, so that a sum of floats can be trusted."""

CALL_COST = 16
"""A call of Python's takes as long as this many transitions."""
