"""A source of selections: the circuit as a flow problem with side constraints, given to HiGHS."""

from knapfold.engines.mip.supervisor import available, consult

__all__ = ["available", "consult"]
