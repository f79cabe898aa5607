"""Heating, charging cars, and the commitment of a power plant."""

import itertools
from collections import defaultdict
from fractions import Fraction

from tests.acceptance.checkers.batteries import slots
from tests.acceptance.checkers.case import ONOFF, case, walk


def tank_ok(slots):
    temp = Fraction(50)
    for s in slots:
        temp -= (temp - 18) / 100 + s.draw
        if s.marked:
            temp += Fraction(7, 2)
        temp = round(temp, 1)
        if temp < 45 or temp > 65:
            return False
    return True


def _tank_step(t, r, m):
    t = round(Fraction(t * 99 + 180, 100) - 10 * r["draw"] + 35 * m)
    return (t, r["price"] * m) if 450 <= t <= 650 else None


def room_stays_warm(slots):
    temp = Fraction(21)
    for s in slots:
        temp = Fraction(97, 100) * temp + Fraction(3, 100) * s.outdoor + (1 if s.marked else 0)
        if not 19 <= temp <= 23:
            return False
    return True


def compressor_ok(slots):
    starts, hours = defaultdict(int), defaultdict(int)
    was_on = False
    for s in slots:
        day = s.time.date()
        hours[day] += s.marked
        if s.marked and not was_on:
            starts[day] += 1
        was_on = s.marked
    return all(n <= 1 for n in starts.values()) and all(
        h >= (2 if len(slots) < 48 else 8) for h in hours.values()
    )


def _compressor_ref(rows):
    need = 2 if len(rows) < 48 else 8

    def step(state, r, m):
        on, starts, hours = state
        if r["i"] and r["time"].hour == r["time"].minute == 0:
            if hours < need:
                return None
            starts = hours = 0
        starts += m and not on
        return ((m, starts, min(need, hours + m)), r["price"] * m) if starts <= 1 else None

    return walk(rows, ONOFF, (False, 0, 0), step, min, lambda s: 0 if s[2] >= need else None)


def ev_slots(n, rng):
    rows, period = slots(n, rng), 96 if n >= 96 else 5
    for i, r in enumerate(rows):
        k = i % period
        r["plugged"] = k < period * 0.65
        r["trip"] = (
            (rng.randint(40, 160) if n >= 96 else rng.randint(8, 24))
            if k == int(period * 0.8)
            else 0
        )
        r["session"] = i // period
    return rows


def ev_deadline_args(rows):
    deadlines = list(
        zip(
            [r["i"] for r in rows if r["trip"]],
            itertools.accumulate(r["trip"] for r in rows if r["trip"]),
        )
    )

    def ready_in_time(slots):
        if any(s.marked and not s.plugged for s in slots):
            return False
        for deadline, needed in deadlines:
            if sum(9 for s in slots[:deadline] if s.marked) < needed:
                return False
        return True

    return dict(minimize="price", subject_to=[ready_in_time])


def _deadline_step(e, r, m):
    e += 9 * m - r["trip"]
    return (e, r["price"] * m) if e >= 0 and (r["plugged"] or not m) else None


def sessions_filled(slots):
    sessions = {}
    for s in slots:
        sessions.setdefault(s.session, []).append(s)
    return all(
        sum(s.mark for s in group if s.plugged) >= sum(s.trip for s in group)
        for group in sessions.values()
    )


def ev_cost(slots):
    return sum(s.mark * s.price + s.mark**2 for s in slots)


def _sessions_ref(rows):
    total = 0
    for _, group in itertools.groupby(rows, key=lambda r: r["session"]):
        group = list(group)
        need = sum(r["trip"] for r in group)
        total += walk(
            group,
            (0, 4, 11),
            0,
            lambda e, r, m: (min(need, e + m * r["plugged"]), m * r["price"] + m * m),
            min,
            lambda e: 0 if e >= need else None,
        )
    return total


MIN_UP, MIN_DOWN = 4, 3


def min_up_down(hours):
    runs = [(on, len(list(g))) for on, g in itertools.groupby(h.marked for h in hours)]
    return all(length >= (MIN_UP if on else MIN_DOWN) for on, length in runs[1:-1])


def margin(hours):
    starts = sum(1 for a, b in zip(hours, hours[1:]) if b.marked and not a.marked)
    return sum(h.price - 90 for h in hours if h.marked) - 60 * starts


def _uc_ref(first_free):
    def step(state, r, m):
        on, k = state
        gain = (r["price"] - 90) * m
        if on is None:
            return (m, 4 if first_free else 1), gain
        if m == on:
            return (m, min(4, k + 1)), gain
        return ((m, 1), gain - 60 * m) if k >= (MIN_UP if on else MIN_DOWN) else None

    return lambda rows: walk(rows, ONOFF, (None, 0), step, max)


def min_up_down_while(hours):
    i, n = 0, len(hours)
    while i < n:
        j = i
        while j < n and hours[j].marked == hours[i].marked:
            j += 1
        if j < n and j - i < (MIN_UP if hours[i].marked else MIN_DOWN):
            return False
        i = j
    return True


def startup_cost(hours_off):
    return 20 + 5 * min(hours_off, 24)


def profit_hot_cold(hours):
    profit, last_on = 0, -100
    for t, h in enumerate(hours):
        if h.marked:
            if t - last_on > 1:
                profit -= startup_cost(t - last_on - 1)
            profit += h.price - 90
            last_on = t
    return profit


LEVELS = [0, 100, 150, 200, 250]


def ramp_ok(hours):
    return all(
        abs(b.mark - a.mark) <= 50 or {a.mark, b.mark} == {0, 100}
        for a, b in itertools.pairwise(hours)
    )


def dispatch_profit(hours):
    total = 0
    for t in range(len(hours)):
        p = hours[t].mark
        if p > 0:
            total += p * hours[t].price - (900 + 60 * p + p * p // 10)
            if t == 0 or hours[t - 1].mark == 0:
                total -= 3000
    return total


def _ramp_step(q, r, p):
    if q is None or abs(p - q) <= 50 or {p, q} == {0, 100}:
        return p, (p * r["price"] - 900 - 60 * p - p * p // 10 - 3000 * (not q)) if p else 0


CASES = [
    case(
        "tank_round",
        "heat",
        slots,
        96,
        11,
        minimize="price",
        subject_to=[tank_ok],
        ref=lambda rows: walk(rows, ONOFF, 500, _tank_step),
    ),
    case(
        "heatpump_unrounded",
        "heat",
        slots,
        96,
        10,
        minimize="price",
        subject_to=[room_stays_warm],
        textbook=False,
    ),
    case(
        "heatpump_daily_starts",
        "heat",
        slots,
        8760,
        12,
        minimize="price",
        subject_to=[compressor_ok],
        ref=_compressor_ref,
    ),
    case(
        "ev_deadlines",
        "ev",
        ev_slots,
        672,
        10,
        ev_deadline_args,
        ref=lambda rows: walk(rows, ONOFF, 0, _deadline_step),
    ),
    case(
        "ev_sessions_grouped",
        "ev",
        ev_slots,
        672,
        8,
        minimize=ev_cost,
        subject_to=[sessions_filled],
        marks=[0, 4, 11],
        ref=_sessions_ref,
    ),
    case(
        "uc_groupby",
        "unit commitment",
        slots,
        8760,
        12,
        maximize=margin,
        subject_to=[min_up_down],
        ref=_uc_ref(True),
    ),
    case(
        "uc_while",
        "unit commitment",
        slots,
        168,
        12,
        maximize=margin,
        subject_to=[min_up_down_while],
        ref=_uc_ref(False),
    ),
    case(
        "uc_hot_cold_start",
        "unit commitment",
        slots,
        8760,
        12,
        maximize=profit_hot_cold,
        ref=lambda rows: walk(
            rows,
            ONOFF,
            24,
            lambda off, r, m: (
                (0, r["price"] - 90 - (startup_cost(off) if off else 0))
                if m
                else (min(24, off + 1), 0)
            ),
            max,
        ),
    ),
    case(
        "uc_ramp",
        "unit commitment",
        slots,
        8760,
        6,
        maximize=dispatch_profit,
        subject_to=[ramp_ok],
        marks=LEVELS,
        ref=lambda rows: walk(rows, LEVELS, None, _ramp_step, max),
    ),
]
