"""Many problems at once: in turn, or on any `concurrent.futures` executor."""

from knapfold.many.solving import solve_many

__all__ = ["solve_many"]
