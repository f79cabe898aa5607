"""A home battery, hour by hour."""

import math
from datetime import datetime, timedelta
from fractions import Fraction

import numpy as np

from tests.acceptance.checkers.case import case, walk


def slots(n, rng):
    """Hours at 168 and 8,760; quarter hours from 96 up; six-hour steps when tiny."""
    step = timedelta(minutes=60 if n in (168, 8760) else 15 if n >= 48 else 360)
    rows = []
    for i in range(n):
        t = datetime(2025, 1, 6) + i * step
        h = t.hour + t.minute / 60
        rows.append(
            dict(
                i=i,
                time=t,
                price=int(
                    90
                    + 45 * math.sin((h - 12) / 24 * 2 * math.pi)
                    + 25 * math.sin(h / 12 * 2 * math.pi)
                )
                + rng.randint(-45, 45),
                load=rng.randint(60, 600),
                solar=max(0, int(700 * math.sin((h - 6) / 12 * math.pi) * rng.random())),
                outdoor=int(4 + 5 * math.sin((h - 9) / 24 * 2 * math.pi)) + rng.randint(-1, 1),
                draw=rng.choice([0, 0, 0, 0, 1, 2, 4]),
            )
        )
    return rows


BATTERY = ["idle", "charge", "sell"]


def battery_profit(slots):
    soc, profit = 20, 0  # units of 100 Wh
    for s in slots:
        if s.mark == "charge":
            bought = min(12, 100 - soc)
            soc += bought * 9 // 10
            profit -= bought * s.price
        elif s.mark == "sell":
            sold = min(12, soc)
            soc -= sold
            profit += sold * s.price
    return profit


def _battery_step(soc, r, m):
    if m == "charge":
        b = min(12, 100 - soc)
        return soc + b * 9 // 10, -b * r["price"]
    return (soc - min(12, soc), min(12, soc) * r["price"]) if m == "sell" else (soc, 0)


FLOW = {"idle": 0, "charge": 9, "sell": -10}
CASH = {"idle": 0, "charge": -10, "sell": 10}


def soc_in_range(slots):
    soc = 20
    for s in slots:
        soc += FLOW[s.mark]
        if not 5 <= soc <= 54:
            return False
    return soc >= 20


def arbitrage(slots):
    return sum(CASH[s.mark] * s.price for s in slots)


def _soc_ref(rows):
    step = lambda soc, r, m: (
        (soc + FLOW[m], CASH[m] * r["price"]) if 5 <= soc + FLOW[m] <= 54 else None
    )
    return walk(rows, BATTERY, 20, step, max, lambda soc: 0 if soc >= 20 else None)


def soc_numpy(slots):
    soc = 20 + np.cumsum([FLOW[s.mark] for s in slots])
    return soc.min() >= 5 and soc.max() <= 54 and soc[-1] >= 20


def soc_trace(slots):
    soc = [20]
    for s in slots:
        soc.append(soc[-1] + FLOW[s.mark])
    return min(soc) >= 5 and max(soc) <= 54 and soc[-1] >= soc[0]


def warranty_cycles(slots):
    state = {"soc": 20, "day": None, "sold_today": 0}
    for s in slots:
        if s.time.date() != state["day"]:
            state["day"] = s.time.date()
            state["sold_today"] = 0
        state["soc"] += FLOW[s.mark]
        if s.mark == "sell":
            state["sold_today"] += 1
        if state["soc"] < 5 or state["soc"] > 54 or state["sold_today"] > 6:
            return False
    return True


def _warranty_step(state, r, m):
    soc, sold = (
        state[0] + FLOW[m],
        (0 if r["time"].hour == r["time"].minute == 0 else state[1]) + (m == "sell"),
    )
    return ((soc, sold), CASH[m] * r["price"]) if 5 <= soc <= 54 and sold <= 6 else None


ETA = Fraction(95, 100)


def battery_kwh(slots):
    soc, profit = Fraction(5), 0
    for s in slots:
        if s.mark == "charge":
            new = min(Fraction(27, 2), soc + Fraction(5, 4) * ETA)
            profit -= (new - soc) / ETA * s.price
        elif s.mark == "sell":
            new = max(0, soc - Fraction(5, 4) / ETA)
            profit += (soc - new) * ETA * s.price
        else:
            new = soc
        soc = new
    return profit


def _kwh_step(soc, r, m):  # in 1/304 kWh
    new = min(4104, soc + 361) if m == "charge" else max(0, soc - 400) if m == "sell" else soc
    return new, (soc - new) * r["price"] * (400 if m == "charge" else 361)


def bill_with_demand_charge(slots):
    grid = [s.load + 25 * FLOW[s.mark] for s in slots]
    return sum(g * s.price for g, s in zip(grid, slots)) + 900 * max(grid)


def _demand_ref(rows):
    def under(peak):
        def step(soc, r, m):
            g = r["load"] + 25 * FLOW[m]
            return (
                (soc + FLOW[m], g * r["price"]) if g <= peak and 5 <= soc + FLOW[m] <= 54 else None
            )

        return walk(rows, BATTERY, 20, step, min, lambda soc: 900 * peak if soc >= 20 else None)

    peaks = {r["load"] + 25 * f for r in rows for f in FLOW.values()}
    return min(v for v in map(under, peaks) if v is not None)


CASES = [
    case(
        "battery_clamp",
        "battery",
        slots,
        672,
        8,
        maximize=battery_profit,
        marks=BATTERY,
        ref=lambda rows: walk(rows, BATTERY, 20, _battery_step, max),
    ),
    case(
        "battery_bounds_year",
        "battery",
        slots,
        8760,
        8,
        maximize=arbitrage,
        subject_to=[soc_in_range],
        marks=BATTERY,
        ref=_soc_ref,
    ),
    case(
        "battery_numpy",
        "battery",
        slots,
        96,
        8,
        maximize=arbitrage,
        subject_to=[soc_numpy],
        marks=BATTERY,
        ref=_soc_ref,
    ),
    case(
        "battery_trace_list",
        "battery",
        slots,
        672,
        8,
        maximize=arbitrage,
        subject_to=[soc_trace],
        marks=BATTERY,
        ref=_soc_ref,
    ),
    case(
        "battery_dict_daily",
        "battery",
        slots,
        672,
        8,
        maximize=arbitrage,
        subject_to=[warranty_cycles],
        marks=BATTERY,
        ref=lambda rows: walk(rows, BATTERY, (20, 0), _warranty_step, max),
    ),
    case(
        "battery_kwh_eta",
        "battery",
        slots,
        96,
        8,
        maximize=battery_kwh,
        marks=BATTERY,
        ref=lambda rows: Fraction(walk(rows, BATTERY, 1520, _kwh_step, max), 304 * 380),
    ),
    case(
        "battery_demand_charge",
        "battery",
        slots,
        96,
        8,
        minimize=bill_with_demand_charge,
        subject_to=[soc_in_range],
        marks=BATTERY,
        ref=_demand_ref,
    ),
]
