"""Random functions that carry numbers: clamps, resets, products, maxima and differences.

Each is made of a few pieces of code. They are put together once as a user would write them, and
once as the steps of a dictionary DP, which shares nothing else with knapfold.
"""

import itertools
import linecache
import math
import random
import textwrap
from collections import deque
from fractions import Fraction
from types import SimpleNamespace

VARIABLES = "a", "b", "c"
_STATE = ", ".join(VARIABLES)


class _Writer:
    def __init__(self, rng, levels, is_bounded):
        self.rng, self.levels, self.is_bounded = rng, levels, is_bounded

    def pick(self, *options):
        return self.rng.choice(options)

    def atom(self, names):
        fields = "x.w", "x.v", "x.mark", "x.marked", "x.w * x.marked", "x.i"
        return self.pick(
            *names, *names, *fields[: 5 if self.is_bounded else 6], self.rng.randint(-3, 6)
        )

    def number(self, names, depth=2):
        if not depth or self.rng.random() < 0.25:
            return self.atom(names)
        x, y, k = (
            self.number(names, depth - 1),
            self.number(names, depth - 1),
            self.rng.randint(2, 4),
        )
        return self.pick(
            *(f"({x} + {y})", f"({x} - {y})") * 3,
            *(
                f"min({x}, {y})",
                f"max({x}, {y})",
                f"abs({x} - {y})",
                f"({x} * {y})",
                f"({x} * -{k})",
            ),
            *(f"({x} // {k})", f"({x} % {k})", f"round(Fraction({x}) / {k})", f"({x}) ** 2"),
            *(f"int(Fraction({x}) / -{k})", f"({x} if {self.test(names, 0)} else {y})"),
            *(f"({x} // (abs({y}) + 1))", f"TABLE[int({x}) % 70]", f"len(str(int({x})))"),
        )

    def test(self, names, depth=1):
        order = self.pick("<", "<=", ">", ">=", "==", "!=")
        simple = self.pick(
            *(
                "x.marked",
                "not x.marked",
                f"x.mark == {self.rng.randrange(self.levels)}",
                "x.w > 2",
            ),
            *(f"{self.pick(*names)} {order} {self.number(names, depth)}",) * 3,
            f"{self.number(names, depth)} {order} {self.rng.randint(0, 9)}",
        )
        if depth and self.rng.random() < 0.25:
            return f"({simple} {self.pick('and', 'or')} {self.test(names, 0)})"
        return simple

    def statement(self, names, exits, depth=1):
        x, y = self.rng.sample(VARIABLES, 2)
        value, k = self.number(names), self.rng.randint(2, 12)
        options = [
            *(f"{x} += {self.pick('x.w', 'x.v', 1)} * x.marked - {self.pick(0, 0, 1, 'x.w // 2')}",)
            * 3,
            *(
                f"{x} = {value}",
                f"{x} += {self.number(names, 1)}",
                f"{x} = max(0, min({k}, {x} + {value}))",
            ),
            *(
                f"{x} = {x} + x.w if x.marked else 0",
                f"{x} = max({x}, {y})",
                f"{x} = min({x}, {y} + 1)",
            ),
            *(
                f"if {y} > {x}:\n    {x} = {y}",
                f"gain += {self.number(names)}",
                f"gain -= {x} - {y}",
            ),
            *("gain += x.v * x.marked", f"{x} *= x.w if x.marked else 1", f"gain += {x} * x.v"),
            *(each.format(test=f"{x} - {y} > {k}") for each in exits[:1]),
            *(each.format(test=f"{x} > {k}") for each in exits[:1]),
            *(each.format(test=self.test(names)) for each in exits),
        ]
        if not self.is_bounded:
            options += [
                f"{x} = {x} * Fraction(9, 10) + x.v * x.marked",
                f"{x} += 10**18 * x.w * x.marked",
            ]
        if depth and self.rng.random() < 0.35:
            sides = (textwrap.indent(self.block(names, exits, 2, 0), "    ") for _ in range(2))
            return f"if {self.test(names)}:\n{next(sides)}" + self.pick(
                "", f"\nelse:\n{next(sides)}"
            )
        return self.pick(*options)

    def block(self, names, exits, most=4, depth=1):
        return "\n".join(
            self.statement(names, exits, depth) for _ in range(self.rng.randint(1, most))
        )

    def clamps(self):
        return "\n".join(f"{x} = max(-4, min(7, {x}))" for x in VARIABLES if self.is_bounded)


def _compiled(name, text):
    linecache.cache[name] = len(text), None, text.splitlines(keepends=True), name
    scope = {"Fraction": Fraction, "deque": deque, "math": math, "__name__": "generated"}
    scope["TABLE"] = [each * each % 11 - 3 for each in range(70)]
    exec(compile(text, name, "exec"), scope)
    return SimpleNamespace(**scope, source=text)


def _indented(code, levels):
    return textwrap.indent(code, "    " * levels)


def list_program(seed, levels, is_bounded=False):
    """`rule` and `value` on a list; and `start`, `step` and `end`, which spell the same."""
    writer = _Writer(rng := random.Random(seed), levels, is_bounded)
    exits = ["if {test}:\n    REJECT"] + ["if {test}:\n    continue", "if {test}:\n    break"] * (
        not is_bounded
    )
    body = f"{writer.block(VARIABLES, exits, 5)}\n{writer.clamps()}"
    start = tuple(rng.randint(0, 3) for _ in VARIABLES)
    x, y = rng.sample(VARIABLES, 2)
    final = writer.pick(
        "True", "True", f"{x} <= {rng.randint(2, 14)}", f"{x} + {y} > 2", f"{x} != {y}"
    )
    bonus = writer.pick("0", "0", x, f"-{x}", f"abs({x} - 5)", f"3 * max({x}, {y})")
    order = "xs" if is_bounded else writer.pick("xs", "xs", "xs", "reversed(xs)")
    loop = f"    {_STATE} = {start}\n    gain = 0\n    for x in {order}:\n{_indented(body, 2)}\n"
    step = "" if not is_bounded else _indented(body.replace("REJECT", "return None"), 1)
    return _compiled(
        f"list_program_{seed}_{levels}_{is_bounded}.py",
        f"def rule(xs):\n{loop.replace('REJECT', 'return False')}    return {final}\n"
        f"def value(xs):\n{loop.replace('REJECT', 'pass')}    return gain + {bonus}\n"
        f"start = {start}\n"
        f"def step({_STATE}, x):\n    gain = 0\n{step}\n    return ({_STATE}), gain\n"
        f"def end({_STATE}):\n    return {bonus} if {final} else None\n",
    )


def tree_program(seed, levels, is_bounded=False):
    """`rule` and `value` on a tree; and `enter`, `absorb` and `leave`, which spell the same."""
    writer = _Writer(rng := random.Random(seed), levels, is_bounded)
    exits = ["if {test}:\n    ok = False"]
    enter = f"{writer.block((*VARIABLES, 'above'), exits, 2)}\n{writer.clamps()}"
    ask = writer.pick(
        "0", "0", "a", "above + x.w", "0 if x.marked else above + x.w", "int(x.marked)"
    )
    ask = f"min({ask}, 5)" if is_bounded else ask
    merges = (
        writer.pick("{} += {}", "{0} = max({0}, {1} + 1)", "{0} = min({0}, {1})", "pass")
        for _ in "ab"
    )
    absorb = "\n".join(
        [*map(str.format, merges, "ab", "pq"), writer.block((*VARIABLES, "p"), exits, 1, 0)]
    )
    absorb, leave = (f"{x}\n{writer.clamps()}" for x in (absorb, writer.block(VARIABLES, exits, 2)))
    start = f"{_STATE}, gain, ok = {rng.randint(0, 2)}, {rng.randint(0, 2)}, 0, 0, True"
    final = writer.pick("True", f"a <= {rng.randint(2, 14)}", "a + b > 2")
    return _compiled(
        f"tree_program_{seed}_{levels}_{is_bounded}.py",
        f"def visit(t, above):\n    x = t.item\n    {start}\n{_indented(enter, 1)}\n"
        f"    for child in t.children:\n        p, q, more, fine = visit(child, {ask})\n"
        f"        gain, ok = gain + more, ok and fine\n{_indented(absorb, 2)}\n"
        f"{_indented(leave, 1)}\n    return a, b, gain, ok\n"
        f"def rule(t):\n    a, b, _, ok = visit(t, 0)\n    return ok and {final}\n"
        "def value(t):\n    return visit(t, 0)[2]\n"
        f"def enter(x, above):\n    {start}\n{_indented(enter, 1)}\n"
        f"    return ok and (({_STATE}), gain)\n"
        f"def ask({_STATE}, x, above):\n    return {ask}\n"
        f"def absorb({_STATE}, x, p, q):\n    gain, ok = 0, True\n{_indented(absorb, 1)}\n"
        f"    return ok and (({_STATE}), gain)\n"
        f"def leave({_STATE}, x):\n    gain, ok = 0, True\n{_indented(leave, 1)}\n"
        "    return ok and ((a, b), gain)\n"
        f"def end(a, b):\n    return 0 if {final} else None\n",
    )


def rows(seed, size):
    rng = random.Random(seed)
    return [
        {"i": i, "id": i, "up": rng.randrange(max(i - 4, 0), i) if i else None}
        | {"w": rng.randint(0, 5), "v": rng.randint(-4, 9)}
        for i in range(size)
    ]


def item(row, level):
    return SimpleNamespace(**row, mark=level, marked=level > 0)


def every_value(program, table, levels, is_tree):
    """The value of each valid marking, by running the functions on all of them."""
    found = {}
    for marks in itertools.product(range(levels), repeat=len(table)):
        whole = list(map(item, table, marks))
        if is_tree:
            nodes = [SimpleNamespace(item=each, children=[]) for each in whole]
            for node in nodes[1:]:
                nodes[node.item.up].children.append(node)
            whole = nodes[0]
        if program.rule(whole):
            found[marks] = program.value(whole)
    return found


def _keep(table, move, before):
    if move and (move[0] not in table or table[move[0]] < before + move[1]):
        table[move[0]] = before + move[1]


def _best_ending(program, table):
    ends = ((program.end(*state), value) for state, value in table.items())
    return max((end + value for end, value in ends if end is not None), default=None)


def best_on_list(program, table, levels):
    best = {program.start: 0}
    for row in table:
        items, earlier, best = [item(row, level) for level in range(levels)], best, {}
        for (state, value), x in itertools.product(earlier.items(), items):
            _keep(best, program.step(*state, x), value)
    return _best_ending(program, best)


def best_on_tree(program, table, levels):
    children, answers = (
        [[row["id"] for row in table if row["up"] == each] for each in range(len(table))],
        {},
    )

    def answer(node, above):
        if (node, above) in answers:
            return answers[node, above]
        result = answers[node, above] = {}
        for x in (item(table[node], level) for level in range(levels)):
            _keep(best := {}, program.enter(x, above), 0)
            for child in children[node]:
                earlier, best = best, {}
                for state, value in earlier.items():
                    for (p, q), more in answer(child, program.ask(*state, x, above)).items():
                        _keep(best, program.absorb(*state, x, p, q), value + more)
            for state, value in best.items():
                _keep(result, program.leave(*state, x), value)
        return result

    return _best_ending(program, answer(0, 0))
