"""Random functions that fill collections and read them, on lists and on trees.

A function is put together from templates. In those, a word in capitals stands for a random piece.
"""

import linecache
import random
import re
import textwrap
from typing import NamedTuple

_PRELUDE = """\
import heapq, itertools, re
from collections import Counter, defaultdict, deque
import numpy as np

LIMIT = None

def number(digits):
    total = 1
    for digit in digits:
        total = (7 * total + digit) % 101
    return total

def from_a_helper(whole):
    return value(whole) + 0

def rule(whole):
    return value(whole) <= LIMIT

"""


class Collection(NamedTuple):
    start: str
    changes: list[str]
    """Statements, of which the first fills it."""
    readings: list[str]
    """Whole numbers."""
    loops: list[str]
    """Statements that add to `total`."""


def _lines(text):
    return [each.strip().replace(" ;; ", "\n") for each in text.strip().splitlines()]


def _blocks(text):
    return [textwrap.dedent(each).strip("\n") for each in text.split("\n\n")]


_OF_NUMBERS = _lines("""
    sum(SEQ)
    len(SEQ)
    number(SEQ)
    max(SEQ, default=0)
    min(SEQ, default=7)
    max([0, *SEQ])
    max(SEQ, key=lambda y: y % 3, default=-1)
    (NAME[-1] if NAME else 0)
    (NAME[SMALL] if len(NAME) > 3 else -1)
    (NAME[-2] - NAME[0] if len(NAME) > 1 else 0)
    number(b - 2 * a for a, b in zip(SEQ, SEQ))
    number(b - a for a, b in zip(NAME, NAME[1:]))
    max((b - a for a, b in itertools.pairwise(SEQ)), default=0)
    number(k * y for k, y in enumerate(SEQ))
    number(NAME[k] - NAME[k - 1] for k in range(1, len(NAME)))
    number(NAME[k + 1] * y for k, y in enumerate(NAME[:-1]))
    number(sum(NAME[k : k + 2]) for k in range(len(NAME) - SMALL))
    number(sum(NAME[max(0, k - 2) : k]) for k in range(len(NAME)))
    number(sorted(NAME)[k] for k in range(len(NAME)))
    sum(sorted(SEQ)[-2:])
    sum(heapq.nsmallest(2, SEQ))
    number(itertools.accumulate(SEQ))
    number(len(list(g)) + k for k, g in itertools.groupby(SEQ, key=lambda y: y % 2))
    sum(a < b for a, b in itertools.combinations(NAME[-4:], 2))
    next((y for y in SEQ if y > SMALL), -1)
    int(any(y > 4 for y in SEQ)) + 2 * all(y for y in SEQ)
    int(SMALL in SEQ) + (SEQ).count(2)
    int(SEQ == SEQ)
    len(set(SEQ))
    int(np.array(SEQ, dtype=int).cumsum().max(initial=0))
    int((np.diff(np.array([0] + SEQ)) > 0).sum())
""")
_OVER_NUMBERS = _blocks("""
    for y in SEQ:
        if y > SMALL + 2:
            JUMP
        total += y

    seen = 0
    for y in SEQ:
        seen = max(seen - 1, y)
        total += seen * SMALL

    for k, y in enumerate(SEQ):
        if y == SMALL:
            break
    else:
        total += 9

    k = 0
    while k < len(NAME):
        total += NAME[k]
        k += 1 + (NAME[k] > 3)
""")
_SLICES = ["[1:]", "[:-1]", "[-2:]", "[:3]", "[1:-1]", "[::2]", "[::-1]", "[2:4]", "[-3:-1]", "[:]"]

_COLLECTIONS = {
    "numbers": Collection(
        "[]|[0]|[2, 1]",
        _lines("""
            numbers.append(NUMBER)
            numbers = []
            numbers = [NUMBER]
            numbers.clear()
            numbers += [NUMBER, x.w]
            numbers = numbers + [NUMBER]
            numbers = SEQ
            numbers = numbers[-2:]
            if numbers: ;;     total += numbers.pop()
            if numbers: ;;     numbers[-1] += NUMBER
            while numbers and numbers[0] < x.w: ;;     numbers.pop(0)
        """),
        _OF_NUMBERS,
        _OVER_NUMBERS,
    ),
    "chosen": Collection(
        "[]",
        _lines("""
            chosen.append(x)
            chosen = []
            chosen = [x]
            chosen = chosen[-3:]
            if chosen: ;;     chosen.pop()
        """),
        _lines("""
            number(y.w + y.mark for y in SEQ)
            sum(y.w * x.w for y in SEQ if y.team == x.team)
            (chosen[-1].v + chosen[0].mark if chosen else 0)
            number(b.i - a.i for a, b in zip(SEQ, SEQ))
            number(y.i for y in sorted(SEQ, key=lambda y: (y.team, -y.w)))
            number(y.i for y in sorted(SEQ, key=lambda y: y.mark, reverse=True))
            (max(chosen, key=lambda y: y.w).i if chosen else 0)
            len({y.team for y in SEQ})
            max(Counter(y.team for y in SEQ).values(), default=0)
            number(sum(y.w for y in g) for _, g in itertools.groupby(SEQ, key=lambda y: y.team))
            int(x in SEQ)
        """),
        _blocks("""
            best = None
            for y in SEQ:
                if best is None or y.w > best.w + x.i % 2:
                    best = y
            total += 0 if best is None else best.v + best.mark + (best is x)

            for y in SEQ:
                total += abs(y.w - x.w) * (1 + y.marked)
                if y.team == x.team:
                    JUMP
        """),
    ),
    "parts": Collection(
        "[[]] ;; part = []|[part := []]",
        _lines("""
            parts[-1].append(NUMBER)
            part.append(NUMBER)
            parts.append([])
            parts.append([NUMBER])
            parts.append(part) ;; part = []
            part = [] ;; parts.append(part)
            parts.append(part[:]) ;; part.clear()
        """),
        _lines("""
            number(sum(y) for y in SEQ)
            max(len(y) for y in parts)
            number(y[0] - y[-1] for y in parts if y)
            sum(max(y, default=0) for y in parts) + len(part)
            number(z for y in parts for z in y)
            len(parts[-1]) + sum(part)
        """),
        ["for y in parts:\n    for z in y:\n        total += z * len(y)"],
    ),
    "line": Collection(
        "''|'a'",
        _lines("""
            line += LETTER
            line = ''
            line += LETTER + '-'
            line = line[-3:]
            line = LETTER
        """),
        _lines("""
            len(SEQ) + SEQ.count('a')
            int('WORD' in SEQ) + line.count('WORD')
            int(SEQ.startswith('WORD')) + 2 * SEQ.endswith(('WORD', 'b'))
            int(SEQ == 'WORD')
            int(bool(re.SEARCH('PATTERN', SEQ)))
            int(re.SEARCH('PATTERN', line) is None)
            number(map(len, SEQ.split('-')))
            len(line.replace('a', ' ').split())
            len(line.lstrip('ab')) + len(line.rstrip('-a')) + len(line.strip('a'))
            len(re.findall('PATTERN', line))
            len(re.findall('WORD|WORD', line)) + 2 * (not re.findall('PATTERN', f'-{line}-'))
            number(y.start() + len(y[0]) for y in re.finditer('RUN', line))
            number(map(len, re.findall('RUN', line)))
            number(map(len, re.split('RUN', line)))
            {'a': 1, 'ab': 2, '': 3, 'b-': 4}.get(SEQ, 0)
            number(len(list(g)) for _, g in itertools.groupby(line))
            int('WORD' in '-'.join(SEQ))
        """),
        ["for y in SEQ:\n    if y == '-':\n        JUMP\n    total += y == 'a'"],
    ),
    "loads": Collection(
        "{}|{'b': 1}|Counter()|defaultdict(int)",
        _lines("""
            loads[KEY] = loads.get(KEY, 0) + NUMBER
            loads[KEY] = NUMBER
            total += loads.pop(KEY, -1)
            total += loads.setdefault(KEY, x.w)
            loads.clear()
            loads = loads.copy()
            loads = {}
            try: ;;     total += loads[KEY] ;; except Exception: ;;     loads[KEY] = 1
        """),
        _lines("""
            len(loads) + sum(loads.values())
            max(loads.values(), default=0)
            loads.get(KEY, 3) + (KEY in loads)
            number(loads.values())
            number(loads[k] for k in sorted(loads))
            sum(sorted(loads.values())[:2])
            sum(y * len(k) for k, y in loads.items() if y > SMALL)
            int(any(y > 4 for y in loads.values()))
            len({k: y for k, y in loads.items() if y % 2})
        """),
        _blocks("""
            for k, y in loads.items():
                if y > SMALL + 2:
                    JUMP
                total += y

            found = False
            for y in loads.values():
                if y > SMALL:
                    found = True
                    break
            total += found
        """),
    ),
    "groups": Collection(
        "defaultdict(list)|{}",
        _lines("""
            groups.setdefault(KEY, []).append(NUMBER)
            groups[KEY] = []
            groups[KEY] = [NUMBER]
            groups.pop(KEY, None)
            groups[KEY] = groups.get(KEY, []) + [x.w]
        """),
        _lines("""
            sum(number(y) for y in groups.values())
            max(map(len, groups.values()), default=0) + len(groups)
            number(groups.get(KEY, []))
            number(sum(y) for _, y in sorted(groups.items(), key=lambda y: y[0]))
        """),
        ["for y in groups.values():\n    total += sum(b - a for a, b in zip(y, y[1:]))"],
    ),
    "seen_keys": Collection(
        "set()|{'a'}",
        _lines("""
            seen_keys.add(KEY)
            seen_keys.discard(KEY)
            seen_keys = set()
            seen_keys = seen_keys | {KEY}
            seen_keys -= {KEY, 'b'}
        """),
        _lines("""
            len(seen_keys)
            int(KEY in seen_keys)
            int(seen_keys <= {'a', 'b'}) + 2 * (seen_keys == {KEY})
            len(seen_keys & {'a', KEY}) + len(seen_keys ^ {'c'})
            number(map(ord, sorted(seen_keys)))
        """),
        ["for k in seen_keys:\n    total += ord(k)"],
    ),
    "recent": Collection(
        "deque(maxlen=3)|deque([1], maxlen=2)|deque()",
        _lines("""
            recent.append(NUMBER)
            recent.appendleft(x.w)
            if recent: ;;     total += recent.popleft()
            while recent and recent[0] < x.w: ;;     recent.popleft()
            recent.clear()
            if len(recent) > 2: ;;     return total
        """),
        _lines("""
            number(recent)
            len(recent) + max(recent, default=0)
            (recent[-1] - recent[0] if recent else 0)
        """),
        ["try:\n    total += 12 // recent[1]\nexcept IndexError:\n    total -= 1\n"
         "except ZeroDivisionError:\n    total += 5"],
    ),
    "cells": Collection(
        "np.zeros(4, dtype=int)|np.full(4, 2)",
        _lines("""
            cells[x.i % 4] += NUMBER
            cells[x.mark : x.mark + 2] = x.w
            cells = np.roll(cells, 1)
            cells = np.maximum(cells - 1, 0)
            cells[cells > 4] = 1
            cells += np.arange(4) * x.mark
        """),
        _lines("""
            number(SEQ)
            int(SEQ.sum() + SEQ.max())
            int(np.abs(np.diff(SEQ)).sum())
            int(cells[cells > SMALL].sum() + np.count_nonzero(cells))
            int(cells @ np.arange(4) + cells.reshape(2, 2).min(axis=0)[1])
            int(np.where(cells % 2 == 0, cells, -1).cumsum().min())
        """),
        ["for y in cells[cells > 0]:\n    total = total // 2 + int(y)"],
    ),
}  # fmt: skip

_WALKS = _blocks("""
    for x in whole:
        BODY

    for x in reversed(whole):
        BODY

    at = 0
    while at < len(whole):
        x = whole[at]
        at += 2 if x.marked and x.w > 3 else 1
        BODY
""")
_TREE_WALKS = _blocks("""
    stack = [whole]
    while stack:
        node = stack.pop()
        x = node.item
        if x.marked or x.w > 0:
            stack.extend(node.children)
        BODY

    def nodes(node):
        for child in node.children:
            yield from nodes(child)
        yield node.item
    for x in nodes(whole):
        BODY
""")
_RECURSION = """\
def visit(node):
    nonlocal NAMES
    x = node.item
    BEFORE
    for child in node.children:
        visit(child)
    AFTER
visit(whole)"""


class _Writer:
    def __init__(self, rng, levels):
        self.rng, self.levels = rng, levels
        self.names = rng.sample(
            [*_COLLECTIONS, "numbers", "numbers", "line"], rng.choice([1, 1, 2])
        )
        self.names = list(dict.fromkeys(self.names))

    def pick(self, *options):
        return self.rng.choice(options)

    def spelled(self, template, name):
        pieces = {
            "NAME": lambda: name,
            "SEQ": lambda: self.sequence(name),
            "SMALL": lambda: str(self.rng.randint(0, 3)),
            "NUMBER": lambda: self.pick("x.w", "x.w", "x.i", "x.v", "x.mark", "x.w * x.marked"),
            "KEY": lambda: self.pick("x.team", "x.team", "'abc'[x.mark]", "'abcdef'[x.i // 4]"),
            "LETTER": lambda: self.pick("x.team", "'-ab'[x.mark]", "'ab-'[x.mark]"),
            "WORD": lambda: "".join(self.rng.choices("aab-", k=self.rng.randint(1, 3))),
            "SEARCH": lambda: self.pick("search", "search", "match", "fullmatch"),
            "PATTERN": lambda: pattern(self.rng),
            "RUN": lambda: self.pick("a+", "[ab]+", "[^a]{2,}", "-", "b{3,}", "[ab]"),
            "JUMP": lambda: self.pick("break", "continue"),
        }
        return re.sub(rf"\b({'|'.join(pieces)})\b", lambda x: pieces[x[0]](), template)

    def sequence(self, name):
        text = name + (self.pick(*_SLICES) if self.rng.random() < 0.4 else "")
        if name != "numbers" or self.rng.random() < 0.7:
            return text
        return self.pick(
            f"([1] + {text})",
            f"({text} + [3])",
            f"[z + 1 for z in {text} if z != 2]",
            f"([1] + {text}){self.pick(*_SLICES)}",
            f"{text}{self.pick(*_SLICES)}",
        )

    def test(self):
        mark = f"x.mark == {self.rng.randrange(self.levels)}"
        return self.pick(
            *("x.marked", "not x.marked", mark) * 2,
            *("x.marked and x.w > 1", f"{mark} or x.w == 0", "x.marked != was", "was and x.marked"),
        )

    def reading(self):
        collection = _COLLECTIONS[name := self.pick(*self.names)]
        if self.rng.random() < 0.25:
            return self.spelled(self.pick(*collection.loops), name)
        return f"total += {self.spelled(self.pick(*collection.readings), name)}"

    def change(self, name, is_filling=False):
        changes = _COLLECTIONS[name].changes
        return self.spelled(changes[0] if is_filling else self.pick(*changes), name)

    def branch(self, statement, jumps):
        """The statement, on some paths or on all."""
        if self.rng.random() < 0.25:
            return statement
        if self.rng.random() < 0.25:
            statement += "\n" + self.pick(self.change(self.pick(*self.names)), *jumps)
        text = f"if {self.test()}:\n{_indented(statement)}"
        if self.rng.random() < 0.25:
            text += f"\nelse:\n{_indented(self.change(self.pick(*self.names)))}"
        return text

    def body(self, jumps):
        statements = [self.change(name, is_filling=True) for name in self.names]
        statements += [self.change(self.pick(*self.names)) for _ in range(self.pick(0, 1, 1, 2))]
        statements += [self.reading()] * (self.rng.random() < 0.5)
        self.rng.shuffle(statements)
        return "\n".join([*(self.branch(each, jumps) for each in statements), "was = x.marked"])

    def walk(self, is_tree):
        if is_tree and self.rng.random() < 0.4:
            names = ", ".join(["total", "was", *self.names] + ["part"] * ("parts" in self.names))
            text = _RECURSION.replace("NAMES", names)
            return _filled(_filled(text, "BEFORE", self.body(["return"])), "AFTER", self.reading())
        jumps = ["continue", "continue", "return total"] + ["break"] * (not is_tree)
        return _filled(self.pick(*(_TREE_WALKS if is_tree else _WALKS)), "BODY", self.body(jumps))


def _indented(code):
    return textwrap.indent(code, "    ")


def _filled(template, word, code):
    return template.replace(f"    {word}", _indented(code))


def pattern(rng, depth=2):
    """A regular expression over `a`, `b` and `-`."""
    if not depth or rng.random() < 0.2:
        return rng.choice(["a", "b", "-", ".", "[ab]", "[^a]", "ab", "a", "^", "$", "(?<!a)"])
    x, y = pattern(rng, depth - 1), pattern(rng, depth - 1)
    repeat = rng.choice(["*", "+", "?", "{2}", "{1,2}", "{2,}", "+?"])
    forms = f"(?:{x}|{y})", f"(?:{x}){repeat}{y}", f"{x}(?={y})", f"(?!{x}){y}", f"(?<=[b-]){x}"
    return rng.choice([x + y, x + y, *forms])


def program(seed, levels, is_tree):
    """The names of a module with `value`, and `rule`, which compares that with `LIMIT`."""
    writer = _Writer(rng := random.Random(seed), levels)
    starts = (f"{x} = {rng.choice(_COLLECTIONS[x].start.split('|'))}" for x in writer.names)
    first = "x = whole.item" if is_tree else "x = whole[0]"
    parts = "total, was = 0, False", *starts, writer.walk(is_tree), first
    body = "\n".join([*parts, writer.reading(), writer.reading(), "return total"])
    text = f"{_PRELUDE}def value(whole):\n{_indented(body.replace(' ;; ', chr(10)))}\n"
    name = f"<collections {seed}, {levels}, {is_tree}>"
    linecache.cache[name] = len(text), None, text.splitlines(keepends=True), name
    scope = {"__name__": "generated", "source": text.removeprefix(_PRELUDE)}
    exec(compile(text, name, "exec"), scope)
    return scope
