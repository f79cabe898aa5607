"""Write the checker, get the optimiser."""

from knapfold.errors import Infeasible, InputError, KnapfoldError, LimitReached, RuleError

__all__ = ["Infeasible", "InputError", "KnapfoldError", "LimitReached", "RuleError"]
