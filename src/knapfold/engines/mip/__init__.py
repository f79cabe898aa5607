"""The last resort: the circuit as a flow problem with side constraints, solved by HiGHS."""

from knapfold.engines.mip.supervisor import available, consult, trustworthy

__all__ = ["available", "consult", "trustworthy"]
