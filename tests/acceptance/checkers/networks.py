"""Feeders, rivers and roads that branch like trees."""

import math
from fractions import Fraction

from tests.acceptance.checkers.case import case, kids_of
from tests.acceptance.checkers.shapes import convolve, either, shape, total_cost


def feeder(n, rng):
    return [
        r
        | dict(
            kw=rng.randint(1, 12),
            ohm=rng.randint(1, 5),
            priority=rng.randint(1, 100),
            rating=rng.randint(15, 40)
            if n < 20
            else 1500
            if r["id"] == 0
            else rng.choice([100, 200, 400]),
        )
        for r in shape(n, rng, "stringy")
    ]


def downstream_kw(bus):
    return (bus.item.kw if bus.item.marked else 0) + sum(downstream_kw(c) for c in bus.children)


def voltage_args(rows):
    limit = 200 if len(rows) < 20 else 1500

    def voltage_ok(bus, drop=0):
        drop += bus.item.ohm * downstream_kw(bus)
        return drop <= limit and all(voltage_ok(c, drop) for c in bus.children)

    return dict(maximize="priority", subject_to=[voltage_ok])


def _voltage_ref(rows):
    import highspy

    h = highspy.Highs()
    h.silent()
    for option in (("mip_rel_gap", 0.0), ("threads", 1), ("time_limit", 20.0)):
        h.setOptionValue(*option)
    x, kids, flow, drop = [h.addBinary() for _ in rows], kids_of(rows), {}, {None: 0}
    for r in reversed(rows):
        flow[r["id"]] = h.qsum([r["kw"] * x[r["id"]]] + [flow[k] for k in kids[r["id"]]])
    for r in rows:
        drop[r["id"]] = r["ohm"] * flow[r["id"]] + drop[r["parent"]]
        if r["leaf"]:
            h.addConstr(drop[r["id"]] <= (200 if len(rows) < 20 else 1500))
    h.maximize(h.qsum(v * r["priority"] for v, r in zip(x, rows)))
    assert h.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return round(h.getObjectiveValue())


def river(n, rng):
    return [
        r
        | dict(
            habitat=rng.randint(1, 90),
            passability=Fraction(rng.choice([0, 2, 5, 8]), 10),
            cost=rng.randint(1, 12),
        )
        for r in shape(n, rng, "bushy")
    ]


def reachable_habitat(reach, passable=1):
    passable *= 1 if reach.item.marked else reach.item.passability
    return passable * reach.item.habitat + sum(
        reachable_habitat(c, passable) for c in reach.children
    )


def river_args(objective):
    def kwargs(rows):
        budget = min(100, 2 * len(rows))
        return dict(maximize=objective, subject_to=[lambda t: total_cost(t) <= budget])

    return kwargs


def _river_ref(rows):
    kids, table, budget = kids_of(rows), {}, min(100, 2 * len(rows))
    for r in reversed(rows):
        t = {0: r["habitat"]}
        for k in kids[r["id"]]:
            t = convolve(t, table.pop(k), budget)
        table[r["id"]] = either(
            {c: v * r["passability"] for c, v in t.items()}, convolve(t, {r["cost"]: 0}, budget)
        )
    return max(table[0].values())


def roads(n, rng):
    return [
        r | dict(length=rng.randint(1, 9), cost=rng.randint(10, 99), demand=rng.randint(1, 30))
        for r in shape(n, rng, "stringy")
    ]


RADIUS = 12


def coverage(town):
    """The distance to the nearest depot below, and to the farthest town below that none covers."""
    nearest, farthest = (0 if town.item.marked else math.inf), 0
    for child in town.children:
        near, far = coverage(child)
        nearest = min(nearest, near + child.item.length)
        farthest = max(farthest, far + child.item.length)
    if nearest + farthest <= RADIUS:
        farthest = -math.inf
    return nearest, farthest


def all_covered(root):
    return coverage(root)[1] < 0


def _cover_ref(rows):
    kids, table = kids_of(rows), {}
    for r in reversed(rows):
        t = {(0, 0): r["cost"], (99, 0): 0}
        for k in kids[r["id"]]:
            new, d = {}, rows[k]["length"]
            for (a, b), x in t.items():
                for (c, e), y in table[k].items():
                    key = min(a, c + d if c + d <= RADIUS else 99), max(b, e + d)
                    if key[1] <= RADIUS:
                        new[key] = min(new.get(key, x + y), x + y)
            t = new
        table[r["id"]] = out = {}
        for (a, b), x in t.items():
            key = (a, -99) if a + b <= RADIUS else (a, b)
            out[key] = min(out.get(key, x), x)
    return min(x for (a, b), x in table[0].items() if b < 0)


def districts(root):
    sizes = []

    def visit(node):
        size = node.item.demand + sum(visit(c) for c in node.children)
        if node.item.marked:
            sizes.append(size)
            return 0
        return size

    sizes.append(visit(root))
    return sizes


def partition_args(rows):
    cap = 60 if len(rows) < 20 else 200
    return dict(minimize="cost", subject_to=[lambda t: max(districts(t)) <= cap])


def _partition_ref(rows):
    kids, table, cap = kids_of(rows), {}, 60 if len(rows) < 20 else 200
    for r in reversed(rows):
        t = {r["demand"]: 0}
        for k in kids[r["id"]]:
            t = convolve(t, table.pop(k), cap, min)
        table[r["id"]] = t | {0: min(t.values()) + r["cost"]}
    return min(table[0].values())


def partition_pair_args(rows):
    cap = 60 if len(rows) < 20 else 200

    def check(node):
        size, ok = node.item.demand, True
        for child in node.children:
            child_size, child_ok = check(child)
            size, ok = size + child_size, ok and child_ok
        return (0 if node.item.marked else size), ok and size <= cap

    return dict(minimize="cost", subject_to=[lambda t: check(t)[1]])


CASES = [
    case("feeder_voltage", "feeders", feeder, 123, 10, voltage_args, kind="tree", ref=_voltage_ref),
    case(
        "river_product_down",
        "rivers",
        river,
        672,
        10,
        river_args(reachable_habitat),
        kind="tree",
        ref=_river_ref,
    ),
    case(
        "facility_radius_pair",
        "facilities",
        roads,
        2000,
        11,
        minimize="cost",
        subject_to=[all_covered],
        kind="tree",
        ref=_cover_ref,
    ),
    case(
        "partition_collect",
        "partition",
        roads,
        672,
        11,
        partition_args,
        kind="tree",
        ref=_partition_ref,
    ),
    case(
        "partition_pair",
        "partition",
        roads,
        2000,
        11,
        partition_pair_args,
        kind="tree",
        ref=_partition_ref,
    ),
]
