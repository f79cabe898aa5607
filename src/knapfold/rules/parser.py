"""Rule text, read by recursive descent. Nothing in it is ever evaluated as Python.

    rule       = both {"|" both}
    both       = negation {"&" negation}
    negation   = "~" negation | comparison
    comparison = sum {("<=" | "<" | ">=" | ">" | "==" | "!=") sum}
    sum        = product {("+" | "-") product}
    product    = factor {("*" | "/") factor}
    factor     = ("-" | "+") factor | number | text | name | name "(" arguments ")" | "(" rule ")"

A bare name is a rule where a rule belongs, and a column where a number does.
"""

from __future__ import annotations

import inspect
import math
import operator
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from fractions import Fraction
from functools import lru_cache
from itertools import pairwise
from typing import Any

from knapfold.errors import suggest
from knapfold.rules import arguments, durations
from knapfold.rules.catalogue import RULES
from knapfold.rules.logic import Conjunction, Disjunction, Rule
from knapfold.rules.sums import Comparison
from knapfold.rules.tokens import QUOTING, Cursor, Token
from knapfold.rules.totals import Total, count, total
from knapfold.runtime.named import NamedTuple

_LARGEST_BITS = 8192
_CALLS: dict[str, Callable[..., Any]] = {**RULES, "total": total, "count": count}
_CALLS["timedelta"] = durations.timedelta_of
_NAMING = {"require", "forbid", "excludes", "requires", "total", "pattern"}
"""The calls whose arguments are names, even where they look like numbers."""
_CONSTANTS = {"None": None, "null": None, "True": True, "False": False, "inf": math.inf}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_COMPARISONS = {
    "<=": operator.le,
    "<": operator.lt,
    ">=": operator.ge,
    ">": operator.gt,
    "==": operator.eq,
    "!=": operator.ne,
}


class _Node(NamedTuple):
    """A rule, a total, a number, or a bare name whose meaning its place will settle."""

    value: Any
    first: Token


@lru_cache(maxsize=256)
def parse_rule(text: str) -> Rule:
    parser = _Parser(text)
    return replace(parser.as_rule(parser.whole()), _typed=text)


@lru_cache(maxsize=256)
def parse_total(text: str) -> Total:
    parser = _Parser(text)
    node = parser.whole()
    if not isinstance(amount := parser.as_amount(node), Total):
        raise parser.error(node.first, "no total is named", "Name a column, or count.")
    return amount


class _Parser(Cursor):
    def whole(self) -> _Node:
        node = self._rule()
        if self._ahead.kind == "=":
            raise self.error(self._ahead, '"=" is no comparison', "Write ==, <= or >=.")
        if self._ahead.kind == ",":
            remedy = "Join rules with &, and write numbers like 1000 or 2.5."
            raise self.error(self._ahead, "a comma has no meaning here", remedy)
        self._expect("end", "the end of the rule")
        return node

    def as_rule(self, node: _Node) -> Rule:
        if isinstance(node.value, Rule):
            return node.value
        if isinstance(node.value, str) and node.value in RULES:
            return self.as_rule(_Node(self._apply(node.value, [], {}, node.first), node.first))
        remedy = 'To limit a total, compare it, as in "weight <= 50".'
        if isinstance(node.value, str) and node.value != "count":
            reason = f'there is no rule "{node.value}"'
            raise self.error(node.first, reason, f"{suggest(node.value, RULES)} {remedy}")
        raise self.error(node.first, "this is a number, not a rule", remedy)

    def as_amount(self, node: _Node) -> Any:
        if isinstance(node.value, Rule):
            raise self.error(node.first, "this is a rule, not a number", "Join rules with & or |.")
        if isinstance(node.value, str):
            return count() if node.value == "count" else total(node.value)
        if isinstance(node.value, timedelta):
            raise self.error(node.first, "a duration is not a number", "Use it in spacing.")
        return node.value

    def _rule(self) -> _Node:
        return self._joined("|", Disjunction.of, self._both)

    def _both(self) -> _Node:
        return self._joined("&", Conjunction.of, self._negation)

    def _joined(self, sign: str, join: Callable[..., Rule], part: Callable[[], _Node]) -> _Node:
        nodes = [part()]
        while self._accept(sign):
            nodes.append(part())
        return _Node(join(map(self.as_rule, nodes)), nodes[0].first) if nodes[1:] else nodes[0]

    def _negation(self) -> _Node:
        with self._deeper():
            if sign := self._accept("~"):
                return _Node(~self.as_rule(self._negation()), sign)
            return self._comparison()

    def _comparison(self) -> _Node:
        nodes, signs = [self._sum()], []
        while sign := self._accept(*_COMPARISONS):
            signs.append(sign)
            nodes.append(self._sum())
        if not signs:
            return nodes[0]
        links = []
        for sign, sides in zip(signs, pairwise(map(self.as_amount, nodes)), strict=True):
            if not any(isinstance(side, Total) for side in sides):
                raise self.error(sign, "two numbers are compared", QUOTING)
            links.append(_COMPARISONS[sign.kind](*sides))
        return _Node(_chained(links), nodes[0].first)

    def _sum(self) -> _Node:
        return self._arithmetic("+-", self._product)

    def _product(self) -> _Node:
        return self._arithmetic("*/", self._factor)

    def _arithmetic(self, signs: str, part: Callable[[], _Node]) -> _Node:
        node = part()
        while sign := self._accept(*signs):
            left, right = self.as_amount(node), self.as_amount(part())
            value = self._calculate(left, sign, right)
            if _bits(value) > _LARGEST_BITS:
                raise self.error(sign, "the result has too many digits", "Use smaller numbers.")
            node = _Node(value, node.first)
        return node

    def _calculate(self, left: Any, sign: Token, right: Any) -> Any:
        if any(isinstance(side, float) for side in (left, right)):
            raise self.error(sign, "inf takes no part in arithmetic", "Use it only as a bound.")
        if sign.kind != "/" or isinstance(right, Total):
            return _ARITHMETIC[sign.kind](left, right)
        if not right:
            raise self.error(sign, "this divides by zero", "Give another divisor.")
        return left / Fraction(right)

    def _factor(self) -> _Node:
        first = self._ahead
        if self._accept("-", "+"):
            with self._deeper():
                amount = self.as_amount(self._factor())
            return _Node(-amount if first.kind == "-" else amount, first)
        if self._accept("("):
            value = self._rule().value
            self._expect(")", '")"')
            return _Node(value, first)
        if self._accept("number"):
            return _Node(self._number(first), first)
        if self._accept("text"):
            return _Node(total(first.text), first)
        name = self._name("a rule, a column or a number")
        if self._accept("("):
            return _Node(self._call(name, first), first)
        return _Node(math.inf if name == "inf" else name, first)

    def _name(self, wanted: str) -> str:
        """Words in a row are one name, so that `unit price <= 5` needs no quotes."""
        first = last = self._expect("word", wanted)
        while word := self._accept("word", "number"):
            last = word
        name = self._source[first.start : last.end]
        return name[3:] if name.startswith("kf.") and name[3:] in _CALLS else name

    def _number(self, token: Token) -> int | Fraction:
        exact = arguments.number(token.text.replace("_", ""), f"In the rule {self._source[:120]!r}")
        return int(exact) if token.text.replace("_", "").isdigit() else exact

    def _call(self, name: str, first: Token) -> Any:
        if name not in _CALLS:
            remedy = f"{suggest(name, _CALLS)} {QUOTING}"
            raise self.error(first, f'there is no rule "{name}"', remedy)
        values: list[Any] = []
        keywords: dict[str, Any] = {}
        for _ in self._listed(")"):
            if self._ahead.kind == "word" and self._tokens[self._next + 1].kind == "=":
                keyword = self._expect("word", "a keyword")
                self._accept("=")
                if keyword.text in keywords:
                    raise self.error(keyword, f"{keyword.text} is given twice", "Keep one.")
                keywords[keyword.text] = self._argument(spelled=False)
            elif keywords:
                raise self.error(self._ahead, "a value follows a keyword", "Put it first.")
            else:
                values.append(self._argument(spelled=name in _NAMING))
        return self._apply(name, values, keywords, first)

    def _apply(self, name: str, values: list[Any], keywords: dict[str, Any], first: Token) -> Any:
        signature = inspect.signature(_CALLS[name])
        try:
            signature.bind(*values, **keywords)
        except TypeError as error:
            bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
            remedy = f"Write it as {name}{inspect.Signature(bare)}."
            raise self.error(first, f"{name}: {error}", remedy) from None
        return _CALLS[name](*values, **keywords)

    def _argument(self, spelled: bool) -> Any:
        """A value. One that is `spelled` names something, so `007` must not turn into 7."""
        with self._deeper():
            if text := self._accept("text"):
                return text.text
            if self._accept("["):
                return [self._argument(spelled) for _ in self._listed("]")]
            if self._accept("{"):
                return dict(self._entry() for _ in self._listed("}"))
            return self._bare_argument(spelled)

    def _bare_argument(self, spelled: bool) -> Any:
        first, after = self._ahead, self._tokens[min(self._next + 1, len(self._tokens) - 1)]
        if first.kind == "number" and (after.kind == "word" or spelled):
            last = self._expect("number", "a number")
            while word := self._accept("word", "number"):
                last = word
            text = self._source[first.start : last.end]
            return int(text) if text.isdigit() and str(self._number(first)) == text else text
        if first.kind == "word" and first.text in _CONSTANTS and after.kind != "word":
            return _CONSTANTS[self._expect("word", "a value").text]
        if isinstance(value := self._sum().value, Rule):
            raise self.error(first, "a rule is no argument", "Join rules with & or |.")
        return value

    def _entry(self) -> tuple[Any, Any]:
        first, key = self._ahead, self._argument(spelled=True)
        if isinstance(key, list | dict | Total):
            raise self.error(first, "this is no name of a group", "Put the name in quotes.")
        self._expect(":", '":"')
        return key, self._argument(spelled=False)


def _chained(links: list[Rule]) -> Rule:
    """`2 <= count <= 5` is one range, and so one counter."""
    match links:
        case [only]:
            return only
        case [Comparison() as one, Comparison() as other] if one.total == other.total:
            for lower, upper in (one, other), (other, one):
                if lower.high is None and upper.low is None:
                    strict = (lower.strict[0], upper.strict[1])
                    return Comparison(one.total, lower.low, upper.high, strict)
    return Conjunction.of(links)


def _bits(value: object) -> int:
    if isinstance(value, Total):
        return max(map(_bits, [value._sum.constant, *dict(value._sum.terms).values()]))
    if isinstance(value, int | Fraction):
        return max(value.numerator.bit_length(), value.denominator.bit_length())
    return 0
