"""A generator of random rule programs: loops and recursion, on lists, trees and terms.

`python -m tests.acceptance.programs FIRST LAST` tries a range of seeds, and prints each program
that gets a wrong answer.
"""

import linecache
import random
import sys
import traceback
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import knapfold as kf
from tests.oracle import Logic
from tests.strategies import Many, Pair, Tip, assert_agrees, random_case


class Scope(NamedTuple):
    """The expressions at hand: items, whole numbers and truth values."""

    items: tuple = ()
    numbers: tuple = ()
    truths: tuple = ()

    def plus(self, items=(), numbers=(), truths=()):
        return Scope((*self.items, *items), (*self.numbers, *numbers), (*self.truths, *truths))


class Writer:
    def __init__(self, rng, marking):
        self.rng, self.marking = rng, marking

    def pick(self, *forms):
        return self.rng.choice(forms)

    def fill(self, form, scope, depth=1):
        """Put a fresh number for each #, a truth value for each ?, and a constant for each $."""
        makers = {"#": self.number, "?": self.truth, "$": lambda *_: self.pick(0, 1, 1, 2, 3, 5, 9)}
        return "".join(str(makers[c](scope, depth - 1)) if c in makers else c for c in form)

    def number(self, scope, depth):
        forms = ["$", *scope.numbers * 3]
        for x in scope.items:
            forms += [f"({x}.weight if {x}.marked else 0)", f"{x}.marked", f"{x}.cost", f"{x}.club"]
            forms += [f"{x}.weight * {x}.mark"] * (self.marking == "quantity")
        if depth >= 0 and self.rng.random() < 0.6:
            forms = ["(# + #)", "(# + #)", "(# - #)", "(# if ? else #)", "min(#, $)", "max(#, #)"]
            forms += ["(2 * #)", "abs(#)", "(# % 3)", "(# // 2)", "(# * (?))", "(-#)", "(# or $)"]
        return self.fill(self.pick(*forms), scope, depth)

    def truth(self, scope, depth):
        forms = [*scope.truths * 2, *(f"{n} {self.sign()} $" for n in scope.numbers)]
        for x in scope.items:
            forms += [f"{x}.marked", f"{x}.marked", f"(not {x}.marked)", f"{x}.group == 'a'"]
            forms += [f"{x}.mark == 'sell'"] * 2 * (self.marking == "marks")
        if depth >= 0 and self.rng.random() < 0.6:
            forms = ["? and ?", "? or ?", "not ?", "? != ?", "? if ? else ?", "$ <= # <= 9"]
            forms += [f"# {self.sign()} $", f"# {self.sign()} #", "# in (0, 2)"]
        return f"({self.fill(self.pick(*forms or ['True']), scope, depth)})"

    def sign(self):
        return self.pick("<=", "<=", "<", ">", ">=", "==", "!=")

    def statements(self, scope, result, depth=1):
        lines = []
        for _ in range(self.rng.randint(1, 3)):
            n = self.pick("n", "m")
            forms = [f"{n} += #", f"{n} += #", f"{n} -= #", f"{n} = #", "p = ?", "n, p = #, ?"]
            forms += [f"{n} = {n} + 1 if ? else 0", f"{n} = min({n} + #, $)"]
            forms += [f"if ?: {end}" for end in (f"return {result}", "break", "continue")]
            if depth and self.rng.random() < 0.35:
                for head in ["if ?:", "else:"][: self.rng.randint(1, 2)]:
                    block = indented(self.statements(scope, result, depth - 1))
                    lines += [self.fill(head, scope), *block]
            else:
                lines.append(self.fill(self.pick(*forms), scope))
        return lines

    def loop(self, head, outer, inner, result):
        start = self.fill("n, m, p = $, 0, False", outer)
        outer, inner = (each.plus(numbers="nm", truths="p") for each in (outer, inner))
        body = indented(self.statements(inner, result))
        return [start, head, *body, self.fill(f"return {result}", outer, 2)]

    def list_loop(self, result):
        head, inner = self.pick(
            *[("for x in xs:", Scope("x"))] * 4,
            ("for x in xs[1:]:", Scope("x")),
            ("for i, x in enumerate(xs):", Scope("x", "i")),
            ("for x, y in pairwise(xs):", Scope("xy")),
            ("for x, y in zip(xs, xs[1:]):", Scope("xy")),
        )
        return function("main(xs)", self.loop(head, Scope(), inner, result))

    def list_comprehensions(self, result):
        def folded(fold, element):
            over, scope = self.pick(*[("x in xs", "x")] * 3, ("x, y in pairwise(xs)", "xy"))
            inside = f"{element} for {over}{self.pick('', ' if ?')}"
            return self.fill(fold.format(inside), Scope(scope))

        folds = ["sum({})"] * 4 + ["len([{}])", "max(({}), default=0)", "min(({}), default=9)"]
        numbers = [folded(self.pick(*folds), "#") for _ in range(2)]
        truths = [folded(self.pick("all({})", "any({})"), "?"), "bool(xs and xs[-1].marked)"]
        body = [f"n, m = {', '.join(numbers)}", f"p, q = {', '.join(truths)}"]
        return function(
            "main(xs)", [*body, self.fill(f"return {result}", Scope((), "nm", "pq"), 2)]
        )

    def group(self, result, cases):
        """Mutual recursion: `amount` gives a number, and `holds` takes a flag and gives a truth."""
        amount = cases("#", Scope(), lambda scope: self.fill(self.pick("#", "# + #"), scope))
        holds = cases("?", Scope(truths=["flag"]), lambda scope: self.fill("?", scope, 2))
        top = Scope((), ["amount(s)"], ["holds(s, False)"])
        main = function("main(s)", [self.fill(f"return {result}", top, 2)])
        return function("amount(s)", amount) + function("holds(s, flag)", holds) + main

    def below(self, scope, *parts):
        flags = [self.truth(scope, -1) for _ in parts]
        truths = [f"holds({part}, {flag})" for part, flag in zip(parts, flags, strict=True)]
        return scope.plus(numbers=[f"amount({part})" for part in parts], truths=truths)

    def across(self, scope, children):
        inner = self.below(scope.plus(items=["c.item"] * (self.rng.random() < 0.4)), "c")
        total = self.pick("sum({})", "sum({})", "sum({})", "max(({}), default=0)")
        numbers = [total.format(f"{self.pick('amount(c)', '#')} for c in {children}")]
        truths = [f"{self.pick('all', 'any')}(? for c in {children})", f"bool({children})"]
        filled = [[self.fill(each, inner) for each in forms] for forms in (numbers, truths)]
        return scope.plus((), *filled)

    def list_recursion(self, result):
        def cases(kind, scope, write):
            step = self.below(scope.plus(items="x"), "rest")
            step = step.plus(truths=["bool(rest and rest[0].marked)"])
            return [f"if not s: return {write(scope)}", "x, *rest = s", f"return {write(step)}"]

        return self.group(result, cases)

    def tree_recursion(self, result):
        def cases(kind, scope, write):
            scope = scope.plus(items=["s.item"])
            if self.rng.random() < 0.3:
                inner = self.below(scope.plus(items=["c.item"]), "c")
                return self.loop("for c in s.children:", scope, inner, kind)
            return [f"return {write(self.across(scope, 's.children'))}"]

        return self.group(result, cases)

    def term_recursion(self, result):
        def cases(kind, scope, write):
            scope = scope.plus(items="x")
            return [
                "match s:",
                f"    case Tip(x): return {write(scope)}",
                f"    case Pair(x, a, b): return {write(self.below(scope, 'a', 'b'))}",
                f"    case Many(x, parts): return {write(self.across(scope, 'parts'))}",
            ]

        return self.group(result, cases)

    def program(self, shape, result):
        on_lists = [self.list_loop, self.list_loop, self.list_comprehensions, self.list_recursion]
        writers = {"list": on_lists, "term": [self.term_recursion]}
        return "\n".join(self.pick(*writers.get(shape, [self.tree_recursion]))(result)) + "\n"


def indented(lines):
    return [f"    {line}" for line in lines]


def function(head, body):
    return [f"def {head}:", *indented(body)]


def load(source, name):
    """Compile a program as a notebook would, with its lines where tracebacks look for them."""
    linecache.cache[name] = (len(source), None, source.splitlines(keepends=True), name)
    scope = {"pairwise": pairwise, "Tip": Tip, "Pair": Pair, "Many": Many}
    exec(compile(source, name, "exec"), scope)
    return scope["main"]


def random_program(seed):
    """A program's source, and a case that has it as a rule or as its objective."""
    rng = random.Random(seed)
    shape = rng.choice(["list", "list", "list", "tree", "forest", "term"])
    marking = rng.choice(["plain"] * 6 + ["marks", "quantity"])
    numbers = ["positive", "signed", "signed", "decimal"]
    case = random_case(rng, [shape], numbers, [marking], items=6, rules=rng.choice([0, 0, 1]))
    role = rng.choice(["rule"] * 4 + ["negated", "objective"])
    source = Writer(rng, marking).program(shape, "#" if role == "objective" else "?")
    main = load(source, f"<program {seed}>")
    if role == "objective":
        case.objective = main
    else:
        case.rules.append(main if role == "rule" else Logic("~", (main,)))
    return source, case


def outcome(seed):
    source, case = random_program(seed)
    try:
        assert_agrees(case)
    except kf.RuleError:
        return "refused"
    except BaseException as error:
        error.add_note(f"Seed {seed}:\n{source}")
        raise
    return "agreed"


if __name__ == "__main__":
    outcomes = Counter()
    for seed in range(*map(int, sys.argv[1:])):
        try:
            outcomes[outcome(seed)] += 1
        except Exception:
            outcomes["wrong"] += 1
            traceback.print_exc(limit=-2)
    print(dict(outcomes))
