"""The chart of a circuit: making it, filling its tables, and reading derivations off them.

"Chart" is Kay's word, from parsing, for the table of all partial results. "Semiring" is algebra's:
Goodman ("Semiring Parsing", 1999) showed that one pass over a chart answers many questions, if only
the meaning of adding and multiplying changes.
"""
