"""Small problems of every shape, with built-in rules and users' own, and their oracle's answers."""

import random
from fractions import Fraction
from itertools import pairwise

from tests.graphs import local
from tests.oracle import Call, Compare, Logic, exact
from tests.strategies import Many, Pair, Tip, random_case


def rested(days):
    streak = 0
    for day in days:
        streak = streak + 1 if day.marked else 0
        if streak > 2:
            return False
    return True


def varied(xs):
    return not any(a.marked and b.marked and a.group == b.group for a, b in pairwise(xs))


def odd(xs):
    return sum(1 for x in xs if x.marked) % 2 == 1


def one_child(tree):
    chosen = sum(1 for child in tree.children if child.item.marked)
    return chosen <= 1 and all(one_child(child) for child in tree.children)


def unbroken(tree):
    return all(
        (tree.item.marked or not child.item.marked) and unbroken(child) for child in tree.children
    )


def balanced(term):
    match term:
        case Tip(_):
            return True
        case Pair(_, left, right):
            return left.item.marked == right.item.marked and balanced(left) and balanced(right)
        case Many(_, parts):
            return all(balanced(part) for part in parts)


def users_rules(case):
    if case.edges is not None:
        return [Call("connected"), Call("dominating"), *local.RULES]
    if case.parents is None:
        return [rested, varied, odd]
    return [balanced] if case.build else [one_child, unbroken]


def mixed_case(seed, **options):
    """One in three has a user's rule, and one in four an alternative whose sides overlap.

    Graphs have users' rules more often, as some of theirs are built-in ones.
    """
    rng = random.Random(seed)
    case = random_case(rng, **{"rules": 2, **options})
    if rng.randrange(3) == 0:
        case.rules.append(rng.choice(users_rules(case)))
    if case.edges is not None and rng.randrange(3) == 0:
        own = rng.choice(local.RULES)
        case.rules.append(rng.choice([own, own, Logic("|", (own, Call("connected")))]))
    if rng.randrange(4) == 0:
        few = Compare({None: 1}, "<=", rng.randint(1, 3))
        other = rng.choice([Call("independent"), Compare({"weight": 1}, "<=", 9)])
        case.rules.append(Logic("|", (few, other)))
    return case


def gain(case, value):
    """Higher is better, whichever way the problem points."""
    return Fraction(exact(value)) * (1 if case.maximize else -1)


def pareto(pairs):
    """The pairs of a total and a gain that no other beats, by rising total."""
    kept = []
    for total, value in sorted(pairs, key=lambda pair: (pair[0], -pair[1])):
        if not kept or value > kept[-1][1]:
            kept.append((total, value))
    return kept
