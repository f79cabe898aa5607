"""Running a syntax tree over abstract values, along every path that a marking can take.

Expressions, statements, calls and loops contain one another, so their modules do too. They import
each other as modules, and are loaded from here in an order that works.
"""

from knapfold.derive.evaluation import loops

# isort: split
from knapfold.derive.evaluation import iterables, library

__all__ = ["iterables", "library", "loops"]
