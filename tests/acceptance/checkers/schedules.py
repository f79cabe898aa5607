"""Ad breaks, bookings, stops for fuel and lot sizes."""

import itertools
from datetime import datetime, timedelta

from tests.acceptance.checkers.case import ONOFF, case, walk


def cue_points(n, rng):
    t, rows = 0, []
    for i in range(n):
        t += rng.randint(30, 240) if n > 20 else rng.randint(150, 900)
        rows.append(
            dict(
                i=i,
                at=t,
                revenue=rng.randint(10, 500),
                seconds=rng.choice([60, 120, 180, 240]),
                category=rng.choice(["auto", "bank", "food", "telco", "retail", "travel"]),
            )
        )
    return rows


def breaks_spaced(cues):
    times = [0] + [c.at for c in cues if c.marked]
    return all(420 <= b - a <= 1500 for a, b in zip(times, times[1:]))


def bookings(n, rng):
    t, rows = 0, []
    for i in range(n):
        t += rng.randint(1, 40)
        end = t + rng.randint(15, 180)
        rows.append(
            dict(
                i=i,
                start=t,
                end=end,
                value=rng.randint(10, 900),
                begins=datetime(2025, 3, 1) + timedelta(minutes=t),
                ends=datetime(2025, 3, 1) + timedelta(minutes=end),
            )
        )
    return rows


def no_overlap(jobs):
    free_at = 0
    for j in jobs:
        if j.marked:
            if j.start < free_at:
                return False
            free_at = j.end
    return True


def _wis_ref(rows):
    return walk(
        rows,
        ONOFF,
        0,
        lambda f, r, m: (
            (f if f > r["start"] else 0, 0)
            if not m
            else (r["end"], r["value"])
            if f <= r["start"]
            else None
        ),
        max,
    )


def no_pair_overlaps(jobs):
    chosen = [j for j in jobs if j.marked]
    return all(a.end <= b.start or b.end <= a.start for a, b in itertools.combinations(chosen, 2))


def rooms_free(jobs):
    free_at = {"A": 0, "B": 0}
    for j in jobs:
        if j.mark is not None:
            if j.start < free_at[j.mark]:
                return False
            free_at[j.mark] = j.end + 10
    return True


def _rooms_step(state, r, m):
    state = [f if f > r["start"] else 0 for f in state]
    if m is not None:
        if state[m]:
            return None
        state[m] = r["end"] + 10
    return tuple(state), r["value"] * (m is not None)


def stations(n, rng):
    km, rows = 0, []
    for i in range(n):
        leg = rng.randint(5, 60) if n > 20 else rng.randint(60, 220)
        km += leg
        rows.append(
            dict(i=i, leg=leg, km=km, price=rng.randint(150, 210), detour=rng.randint(2, 25))
        )
    return rows


def within_range(route):
    stops = [0] + [s.km for s in route if s.marked] + [route[-1].km + 50]
    return max(b - a for a, b in itertools.pairwise(stops)) <= 450


def _range_ref(cost):
    def step(used, r, m):
        used += r["leg"]
        return None if used > 450 else (0, cost(used, r)) if m else (used, 0)

    return lambda rows: walk(rows, ONOFF, 0, step, min, lambda used: 0 if used <= 400 else None)


def periods(n, rng):
    return [
        dict(i=i, demand=rng.randint(5, 60), setup=rng.randint(80, 300), unit=rng.randint(3, 6))
        for i in range(n)
    ]


def first_period_orders(weeks):
    return weeks[0].marked


def wagner_whitin(weeks):
    cost, last = 0, 0
    for t, w in enumerate(weeks):
        if w.marked:
            cost += w.setup
            last = t
        cost += w.demand * (weeks[last].unit + (t - last))
    return cost


def _ww_ref(rows):
    def step(last, r, m):
        last = r["i"] if m else last
        return (
            None
            if last is None
            else (last, r["setup"] * m + r["demand"] * (rows[last]["unit"] + r["i"] - last))
        )

    return walk(rows, ONOFF, None, step)


def lot_cost_simulated(weeks):
    orders = [t for t, w in enumerate(weeks) if w.marked]
    cost = 0
    for start, stop in zip(orders, orders[1:] + [len(weeks)]):
        stock = sum(w.demand for w in weeks[start:stop])
        cost += weeks[start].setup + stock * weeks[start].unit
        for w in weeks[start:stop]:
            stock -= w.demand
            cost += stock
    return cost


def backlog_cost(weeks):
    stock, cost = 0, 0
    for w in weeks:
        if w.marked:
            stock += 100
            cost += w.setup
        stock -= w.demand
        cost += max(stock, 0) + 4 * max(-stock, 0)
    return cost


def _backlog_step(s, r, m):
    s += 100 * m - r["demand"]
    return s, r["setup"] * m + max(s, 0) + 4 * max(-s, 0)


CASES = [
    case(
        "ads_spacing",
        "ads",
        cue_points,
        2000,
        11,
        maximize="revenue",
        subject_to=[breaks_spaced],
        ref=lambda rows: walk(
            rows,
            ONOFF,
            0,
            lambda t, r, m: (
                (t if r["at"] - t <= 1500 else -9999, 0)
                if not m
                else (r["at"], r["revenue"])
                if 420 <= r["at"] - t <= 1500
                else None
            ),
            max,
        ),
    ),
    case(
        "wis_last_end",
        "intervals",
        bookings,
        2000,
        12,
        maximize="value",
        subject_to=[no_overlap],
        ref=_wis_ref,
    ),
    case(
        "wis_combinations",
        "intervals",
        bookings,
        200,
        12,
        maximize="value",
        subject_to=[no_pair_overlaps],
        ref=_wis_ref,
    ),
    case(
        "wis_two_rooms",
        "intervals",
        bookings,
        672,
        8,
        maximize="value",
        subject_to=[rooms_free],
        marks=[None, "A", "B"],
        ref=lambda rows: walk(rows, (None, 0, 1), (0, 0), _rooms_step, max),
    ),
    case(
        "refuel_gaps",
        "refuelling",
        stations,
        2000,
        11,
        minimize="detour",
        subject_to=[within_range],
        ref=_range_ref(lambda used, r: r["detour"]),
    ),
    case(
        "lot_wagner_whitin",
        "lot sizing",
        periods,
        365,
        11,
        minimize=wagner_whitin,
        subject_to=[first_period_orders],
        ref=_ww_ref,
    ),
    case(
        "lot_segments",
        "lot sizing",
        periods,
        52,
        10,
        minimize=lot_cost_simulated,
        subject_to=[first_period_orders],
        ref=_ww_ref,
    ),
    case(
        "lot_backlog",
        "lot sizing",
        periods,
        365,
        11,
        minimize=backlog_cost,
        ref=lambda rows: walk(rows, ONOFF, 0, _backlog_step),
    ),
]
