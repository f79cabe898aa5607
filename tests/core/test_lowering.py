"""Random machines, combined and lowered, hold exactly the markings that running them accepts."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

import knapfold as kf
from knapfold.automata.model import (
    AllOf,
    AnyOf,
    Automaton,
    Counter,
    Ending,
    Limit,
    ListMachine,
    Machine,
    Move,
    Not,
    Step,
    Term,
    TreeMachine,
)
from knapfold.automata.replay import replay
from knapfold.circuit.lowering.lower import lower
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marks
from knapfold.structures.numbers import Numbers
from knapfold.structures.structure import as_structure


class RandomMachine(Machine):
    """Deterministic, with a counter of its own that it steps, branches on and ends on."""

    def __init__(self, rng, items, marks):
        self.seed, self.marks = rng.random(), marks
        self.classes = np.array([rng.randrange(2) for _ in range(items)], np.int64)
        self.units, term, bound = (small_numbers(rng, items) for _ in range(3))
        self.counter = Counter.total("own", Numbers(self.units), marks)
        self.term, self.bound, self.beyond = Term(term), Term(bound), Term(bound + 1)
        self.grows = rng.random() < 0.3
        if self.grows:
            self.units = self.units % 2
            self.counter = Counter.total("own", Numbers(self.units), marks)
        self.guarded = not self.grows and rng.random() < 0.4

    def start(self):
        return 0

    def moves(self, *key, has_item=True):
        rng = random.Random(repr((self.seed, key)))
        term = self.term if has_item and rng.random() < 0.5 else None
        steps = (Step(self.counter, rng.randint(-1, 2), term),) * (rng.random() < 0.3)
        if self.grows:
            steps = (Step(self.counter, 1),) * len(steps)
        if not (self.guarded and has_item and rng.random() < 0.3):
            return [Move(rng.randrange(3), steps)]
        sides = Limit(self.counter, None, self.bound), Limit(self.counter, self.beyond, None)
        return [Move(rng.randrange(3), steps, (side,)) for side in sides]

    def finish(self, state):
        if state != 1:
            return [Ending(state != 2)]
        sides = Limit(self.counter, None, 1), Limit(self.counter, 2, None)
        return [Ending(side.low is None, (side,), (Step(self.counter, 1),)) for side in sides]

    def too_many_states(self, states):
        return kf.RuleError("too many")

    def take(self, options, total, item):
        """The one option whose limits hold, and the total after it."""
        for option in options:
            after = total + sum(
                s.factor * (s.term.units[item] if s.term else 1) for s in option.steps
            )
            limits = option.guards if isinstance(option, Move) else option.limits
            if all(within(each, after, item) for each in limits):
                return option[0], after
        raise AssertionError("the machine is not total")


class RandomListMachine(RandomMachine, ListMachine):
    def step(self, state, item_class, level):
        return self.moves(state, item_class, level)

    def accepts(self, structure, marking):
        state, total = 0, 0
        for item in range(len(marking))[:: -1 if self.backward else 1]:
            moves = self.step(state, int(self.classes[item]), level(self.marks, marking[item]))
            state, total = self.take(
                moves, total + self.units[item] * copies(self.marks, marking[item]), item
            )
        return self.take(self.finish(state), total, None)[0]


class RandomTreeMachine(RandomMachine, TreeMachine):
    def start(self):
        return "top", 0

    def ask(self, state):
        return (state[1] if isinstance(state, tuple) else state) % 2

    def open(self, context, item_class, level, leaf):
        return self.moves(context, item_class, level, leaf)

    def absorb(self, state, answer, last):
        if isinstance(state, tuple):
            return [
                each._replace(state=("top", each.state))
                for each in self.moves(state, answer, has_item=False)
            ]
        return self.moves(state, answer, last)

    def finish(self, state):
        return super().finish(state[1])

    def accepts(self, structure, marking):
        def children(state, total, item):
            below = [each for each in range(len(marking)) if structure.parents[each] == item]
            for child in below:
                leaf = child not in structure.parents
                moves = self.open(
                    self.ask(state),
                    int(self.classes[child]),
                    level(self.marks, marking[child]),
                    leaf,
                )
                own = self.units[child] * copies(self.marks, marking[child])
                answer, subtotal = children(*self.take(moves, own, child), child)
                last = item >= 0 and child == below[-1]
                state, total = self.take(self.absorb(state, answer, last), total + subtotal, item)
            return state, total

        state, total = children(self.start(), 0, -1)
        return self.take(self.finish(state), total, None)[0]


def small_numbers(rng, items):
    return np.array([rng.randint(-2, 3) for _ in range(items)], np.int64)


def level(marks, mark):
    return min(mark, marks.levels - 1)


def copies(marks, mark):
    return min(mark, 1) if marks.quantities is None else mark


def within(limit, total, item):
    low, high = (each.units[item] if isinstance(each, Term) else each for each in limit[1:])
    return (low is None or low <= total) and (high is None or total <= high)


def random_condition(rng, structure, marks, depth):
    """A condition, and the test of a marking that it stands for."""
    items, kind = len(structure), rng.randrange(6 if depth else 3)
    if kind == 0:
        machine = (RandomListMachine if structure.kind == "list" else RandomTreeMachine)(
            rng, items, marks
        )
        machine.backward = not machine.guarded and rng.random() < 0.5
        return machine, lambda marking: machine.accepts(structure, marking)
    if kind <= 2:
        rows = np.array(sorted(rng.sample(range(items), rng.randint(0, items))), np.int64)
        units = (
            np.abs(small_numbers(rng, len(rows))) if kind == 1 else small_numbers(rng, len(rows))
        )
        counter = Counter.total("sum", Numbers(units), marks, rows)
        limit = Limit(counter, rng.choice([None, None, 0, 1]), rng.choice([None, 1, 2, 4]))
        return limit, lambda m: within(
            limit, sum(u * copies(marks, m[r]) for u, r in zip(units, rows, strict=True)), None
        )
    if kind == 3:
        part, test = random_condition(rng, structure, marks, depth - 1)
        return Not(part), lambda marking: not test(marking)
    return joined(rng, structure, marks, depth - 1, *((AllOf, all) if kind == 4 else (AnyOf, any)))


def joined(rng, structure, marks, depth, connective, combine):
    pairs = [random_condition(rng, structure, marks, depth) for _ in range(rng.randint(0, 3))]
    return connective(tuple(part for part, _ in pairs)), lambda m: combine(
        test(m) for _, test in pairs
    )


def derivations(circuit):
    """Every valid derivation's marking and value, by the definition of a circuit."""
    nothing = [np.zeros(circuit.items + 1 + len(circuit.low), np.int64)]
    found = {-1: nothing}
    for node in range(len(circuit.edge_start) - 1):
        found[node] = []
        for edge in range(*circuit.edge_start[node : node + 2]):
            own = np.concatenate(
                (np.zeros(circuit.items, np.int64), [circuit.value[edge]], circuit.steps[edge])
            )
            own[circuit.item[edge]] += circuit.mark[edge]
            sums = (
                own + a + b for a in found[circuit.left[edge]] for b in found[circuit.right[edge]]
            )
            row = circuit.guard[edge]
            box = (circuit.floors[row], circuit.ceilings[row]) if row >= 0 else (-(2**62), 2**62)
            found[node] += [each for each in sums if inside(each[circuit.items + 1 :], *box)]
    valid = [
        each for each in found[node] if inside(each[circuit.items + 1 :], circuit.low, circuit.high)
    ]
    return [(tuple(each[: circuit.items].tolist()), int(each[circuit.items])) for each in valid]


def inside(totals, low, high):
    return bool(((low <= totals) & (totals <= high)).all())


def random_setting(rng):
    style = rng.choice(["two", "two", "three", "pooled"])
    items = rng.randint(0, 5 if style == "two" else 3)
    order = rng.sample(range(items), items)
    parent = {item: rng.choice([None, *order[:place]]) for place, item in enumerate(order)}
    records = [{"id": item, "parent": parent[item]} for item in range(items)]
    structure = as_structure(
        kf.Tree.from_parents(records) if items and rng.random() < 0.5 else records
    )
    if style == "pooled":
        quantities = [rng.choice([0, 1, 2, 3, 4, 5, 6, 19 - 4 * items]) for _ in range(items)]
        return (
            structure,
            Marks((0, 1), np.array(quantities, np.int64), True),
            [q + 1 for q in quantities],
        )
    marks = Marks() if style == "two" else Marks(("a", "b", "c"))
    return structure, marks, [marks.levels] * items


@pytest.mark.parametrize("block", range(6))
def test_circuits_hold_each_accepted_marking_once(block):
    for seed in range(50 * block, 50 * block + 50):
        rng = random.Random(seed)
        structure, marks, sizes = random_setting(rng)
        condition, accepts = joined(rng, structure, marks, 2, AllOf, all)
        values = small_numbers(rng, len(structure))
        objective = Counter.total("value", Numbers(values, 4), marks)
        markings = list(itertools.product(*map(range, sizes)))
        expected = [
            (
                each,
                Fraction(
                    -sum(int(v) * copies(marks, m) for v, m in zip(values, each, strict=True)), 4
                ),
            )
            for each in markings
            if accepts(each)
        ]
        lowered = lower(structure, marks, condition, [(-1, objective)], Budget())
        held = [
            (marking, *lowered.scale.values(value))
            for each in lowered.circuits
            for marking, value in derivations(each)
        ]
        assert sorted(held) == expected, seed
        for marking in rng.sample(markings, min(3, len(markings))):
            verdict, _ = replay(Automaton(condition), structure, marks, np.array(marking, np.int64))
            assert verdict == accepts(marking), seed
