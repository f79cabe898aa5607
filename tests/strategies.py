"""Random problems as the oracle's `Case`s, and the same problems as knapfold takes them.

Each maker takes a `random.Random`, so it serves Hypothesis (`cases`) and a plain seeded loop.
"""

import operator
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import reduce
from itertools import accumulate, combinations
from typing import Any

from hypothesis import strategies as st

import knapfold as kf
from tests.oracle import SIGNS, Call, Case, Compare, Logic, exact

SHAPES = ("list", "tree", "forest", "term")
NUMBERS = ("positive", "signed", "decimal", "float", "wide")
MARKINGS = ("plain", "marks", "quantity")


class Term(kf.Data):
    pass


@dataclass(frozen=True)
class Tip(Term):
    item: Any


@dataclass(frozen=True)
class Pair(Term):
    item: Any
    left: Term
    right: Term


@dataclass(frozen=True)
class Many(Term):
    item: Any
    parts: tuple


def build_term(_, item, children):
    if len(children) == 2:
        return Pair(item, *children)
    return Many(item, tuple(children)) if children else Tip(item)


def random_number(rng, numbers):
    match numbers:
        case "positive":
            return rng.randint(1, 9)
        case "signed":
            return rng.randint(-5, 9)
        case "decimal":
            return Decimal(rng.randint(-150, 900)) / 100
        case "float":
            return rng.randint(-3, 12) / 10
    return rng.randint(-3, 9) * 10**11 + rng.randint(0, 2)


def random_parents(rng, size, shape):
    """A term's items are in preorder. Those of a tree or forest are in any order."""
    if shape in ("list", "ring", "graph"):
        return None
    parents, path = [], []
    for item in range(size):
        del path[rng.randint(min(len(path), shape != "forest"), len(path)) :]
        parents.append(path[-1] if path else None)
        path.append(item)
    order = list(range(size)) if shape == "term" else rng.sample(range(size), size)
    return [None if parents[old] is None else order.index(parents[old]) for old in order]


def random_edges(rng, size):
    """A grid, or anything from no edge to all of them, either way round."""
    pairs = list(combinations(range(size), 2))
    if rng.randrange(4) == 0:
        across = rng.randint(2, 4)
        return [(a, b) for a, b in pairs if b - a == across or (b - a == 1 and b % across)]
    share = rng.choice([0.15, 0.3, 0.3, 0.5, 0.9])
    return [pair[:: rng.choice([1, -1])] for pair in pairs if rng.random() < share]


def random_records(rng, size, numbers):
    places = accumulate(abs(exact(random_number(rng, numbers))) for _ in range(size))
    return [
        {
            "id": f"i{position}",
            "value": random_number(rng, numbers),
            "weight": random_number(rng, numbers),
            "cost": random_number(rng, numbers),
            "group": rng.choice("abc"),
            "club": rng.randint(1, 3),
            "at": place,
            "cap": rng.choice([None, 2 * abs(random_number(rng, numbers))]),
            "floor": rng.choice([None, None, min(random_number(rng, numbers), 1)]),
            "stock": rng.randint(0, 3),
        }
        for position, place in enumerate(places)
    ]


def random_range(rng, least, most):
    low, high = sorted(rng.randint(least, most) for _ in range(2))
    return rng.choice([{"max": high}, {"min": low}, {"min": low, "max": high}])


def random_regex(rng, digits, depth=3):
    if depth == 0:
        return rng.choice([".", ".", "[^0]", r"\d", "[01]", *map(str, range(digits))])
    one, other = (random_regex(rng, digits, rng.randrange(depth)) for _ in range(2))
    repeat = rng.choice(["*", "+", "?", "{2}", "{1,3}", "{2,}", "{,2}", "*?"])
    forms = [
        one + other,
        f"({one}|{other})",
        f"(?:{one}){repeat}",
        f"({one}{other})*",
        f".*{one}.*",
    ]
    return rng.choice(forms)


def random_comparison(rng, case):
    """Its bound is the total of some marking, where off-by-one faults show."""
    factors = rng.choice(
        [{"weight": 1}] * 3
        + [{None: 1}] * 2
        + [{"cost": 1}, {"weight": 2, "cost": -1}, {"weight": Decimal("0.5"), None: -1}]
    )
    some = tuple(rng.randint(0, 1) for _ in case.records)
    reached = Fraction(Case(case.records, objective=factors).value(some))
    bound = Decimal(reached.numerator) / reached.denominator
    return Compare(factors, rng.choice(["<=", "<=", "<=", ">=", *SIGNS]), bound)


def random_call(rng, case, numbers):
    def amount():
        return 2 * abs(random_number(rng, numbers))

    def ids(size):
        return tuple(rng.choice(case.ids) for _ in range(size))

    def balance(name):
        low = rng.choice([None, None, 0, -amount(), "floor"])
        return Call(name, ("weight",), {"min": low, "max": rng.choice([None, amount(), "cap"])})

    def quotas():
        bounds = random_range(rng, 0, 2)
        by_group = {side: dict.fromkeys(rng.sample("abcd", 2), n) for side, n in bounds.items()}
        return Call("per_group", ("group",), {**bounds, **rng.choice([{}, by_group])})

    makers = [
        lambda: Call(rng.choice(["independent", "connected", "dominating"])),
        lambda: Call("segments", (), random_range(rng, 0, 3)),
        lambda: rng.choice([quotas(), Call("per_group", ("club",), random_range(rng, 0, 2))]),
    ]
    if case.records:
        makers.append(lambda: Call(rng.choice(["require", "forbid"]), ids(rng.randint(0, 2))))
        makers.append(lambda: Call(rng.choice(["excludes", "requires"]), ids(2)))
    if case.edges is not None:
        makers += [makers[0], makers[0], lambda: Call("segments", (), random_range(rng, 0, 6))]
    elif case.parents is None:
        makers += [
            lambda: Call("runs", (), random_range(rng, 0, 4)),
            lambda: Call("gaps", (), random_range(rng, 0, 4)),
            lambda: Call("window", (rng.randint(1, 5),), random_range(rng, 0, 3)),
        ]
        with_ends = [
            lambda: Call("spacing", ("at",), {"min": amount()}),
            lambda: Call("pattern", (random_regex(rng, len(case.marks or "01")),)),
            lambda: balance("running_total"),
        ]
        makers += makers[:2] + makers[-3:] if case.cyclic else with_ends
    else:
        makers += [lambda: Call("parent_first"), lambda: Call("antichain")]
        makers.append(lambda: balance("subtree_total"))
    return rng.choice(makers)()


def random_rule(rng, case, numbers, depth=2):
    choice = rng.randrange(20 if depth else 16)
    if choice < 16:
        return random_comparison(rng, case) if choice < 5 else random_call(rng, case, numbers)
    sign = "~||&"[choice - 16]
    parts = (random_rule(rng, case, numbers, depth - 1) for _ in range(1 if sign == "~" else 2))
    return Logic(sign, tuple(parts))


def random_case(rng, shapes=SHAPES, numbers=NUMBERS, markings=MARKINGS, items=7, rules=4):
    shape, kind, marking = map(rng.choice, (shapes, numbers, markings))
    size = rng.randint(shape == "term", items if marking == "plain" else min(items, 5))
    case = Case(random_records(rng, size, kind), random_parents(rng, size, shape))
    case.build = build_term if shape == "term" else None
    case.edges = random_edges(rng, size) if shape == "graph" else None
    case.cyclic = shape == "ring"
    case.marks = ["idle", "buy", "sell"] if marking == "marks" else None
    case.quantity = rng.choice([2, "stock"]) if marking == "quantity" else None
    case.maximize = rng.choice([True, False])
    case.objective = rng.choice(["value"] * 4 + [{None: 1}, {"value": 1, "cost": -2}])
    case.rules = [random_rule(rng, case, kind) for _ in range(rng.randint(0, rules))]
    return case


def cases(**options):
    """A Hypothesis strategy, with the options of `random_case`."""
    return st.randoms(use_true_random=True).map(lambda rng: random_case(rng, **options))


def as_data(case):
    if case.edges is not None:
        ids = case.ids
        return kf.Graph.from_edges(case.records, [(ids[a], ids[b]) for a, b in case.edges])
    if case.parents is None:
        return case.records
    if case.build:
        trees = case.trees(case.records)
        return trees[0] if len(trees) == 1 else trees
    parents = [None if parent is None else case.ids[parent] for parent in case.parents]
    return kf.Tree.from_parents(
        [{**record, "parent": parent} for record, parent in zip(case.records, parents, strict=True)]
    )


def as_total(factors):
    return sum(n * (kf.total(column) if column else kf.count()) for column, n in factors.items())


def as_object(rule):
    match rule:
        case Logic("~", [part]):
            return ~kf.rule(as_object(part))
        case Logic(sign, parts):
            join = operator.and_ if sign == "&" else operator.or_
            return reduce(join, (kf.rule(as_object(part)) for part in parts))
        case Compare(factors, sign, bound):
            return SIGNS[sign](as_total(factors), bound)
        case Call(name, arguments, keywords):
            return getattr(kf, name)(*arguments, **keywords)
    return rule


def as_text(rule):
    def spelled(value):
        return repr(value) if isinstance(value, str | dict) else str(value)

    match rule:
        case Logic("~", [part]):
            return f"not ({as_text(part)})"
        case Logic(sign, parts):
            return f"({f' {sign} '.join(map(as_text, parts))})"
        case Compare(factors, sign, bound):
            terms = (f"{factor} * {column or 'count'}" for column, factor in factors.items())
            return f"{' + '.join(terms)} {sign} {bound}"
    keywords = (f"{key}={spelled(value)}" for key, value in rule.keywords.items())
    listed = ", ".join([*map(spelled, rule.arguments), *keywords])
    return f"{rule.name}({listed})" if listed else rule.name


def as_problem(case, text=False):
    objective = as_total(case.objective) if isinstance(case.objective, dict) else case.objective
    return kf.Problem(
        as_data(case),
        **{"maximize" if case.maximize else "minimize": objective},
        subject_to=list(map(as_text if text else as_object, case.rules)),
        marks=case.marks,
        quantity=case.quantity,
        cyclic=case.cyclic,
    )


def assert_agrees(case, text=False):
    """The optimum, the selection and the number of valid selections are those of the oracle."""
    valid, problem = case.valid(), as_problem(case, text)
    if valid:
        solution = problem.solve()
        best = (max if case.maximize else min)(valid.values())
        assert solution.status == "optimal"
        assert valid.get(case.numbers(solution.marks)) == best
        assert solution.value == (float(best) if isinstance(solution.value, float) else best)
    else:
        with suppress(kf.Infeasible):
            raise AssertionError(f"Nothing is valid, yet the answer is {problem.solve()}")
    assert problem.count() == len(valid)
