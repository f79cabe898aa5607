"""What any part of the evaluator may ask of any other.

Expressions, statements, calls and loops contain one another. Their modules reach upwards only
through these methods of a run, which `evaluator` fills in, so imports point one way.
"""

from __future__ import annotations

import ast
from abc import ABC, abstractmethod
from typing import Any

from knapfold.derive.arithmetic import Operator
from knapfold.derive.evaluation.values import Call, Item, Node


class Operations(ABC):
    @abstractmethod
    def evaluate(self, frame: Any, node: Any) -> Any:
        """The value of an expression."""

    @abstractmethod
    def block(self, frame: Any, body: list[ast.stmt]) -> Any:
        """Execute statements, and say how they end."""

    @abstractmethod
    def assign(self, frame: Any, target: ast.expr, value: Any) -> None:
        """`target = value`."""

    @abstractmethod
    def call(
        self, function: Any, arguments: list[Any], keywords: dict[str, Any], is_tail: bool = False
    ) -> Any:
        """Call anything."""

    @abstractmethod
    def execute(
        self, pending: Call, consumer: Any = None, feeds_all: bool = False, is_tail: bool = False
    ) -> Any:
        """Evaluate a function's body here and now."""

    @abstractmethod
    def binary(self, operation: Operator, left: Any, right: Any) -> Any:
        """An arithmetic or bitwise operator."""

    @abstractmethod
    def compare(self, operation: Operator, left: Any, right: Any) -> Any:
        """A comparison, whose result may still be a column."""

    @abstractmethod
    def truth(self, value: Any) -> bool:
        """`bool(value)`, on this path."""

    @abstractmethod
    def subscript(self, holder: Any, key: Any) -> Any:
        """`holder[key]`."""

    @abstractmethod
    def listed(self, values: Any) -> list[Any]:
        """A real list of the elements."""

    @abstractmethod
    def level_of(self, item: Item | Node) -> int:
        """An item's mark, as a level."""

    @abstractmethod
    def lowered(self, value: Any) -> Any:
        """A position as a column or a number."""

    @abstractmethod
    def definite(self, value: Any) -> Any:
        """One number or object, at the cost of a path for each that it may be."""

    @abstractmethod
    def concrete(self, value: Any) -> Any:
        """The same, all the way down, so that real code can take it."""

    def holds(self, operation: Operator, left: Any, right: Any) -> bool:
        return self.truth(self.compare(operation, left, right))

    def helper(self, function: Any, *arguments: Any) -> Any:
        """Evaluate a function of the prelude."""
        return self.call(function, list(arguments), {})
