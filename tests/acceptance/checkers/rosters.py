"""A nurse's roster."""

import itertools
import re
from datetime import date, datetime, timedelta

from tests.acceptance.checkers.case import case, walk

SHIFTS = ["-", "E", "L", "N"]
HOURS = {"-": 0, "E": 8, "L": 8, "N": 10}
FORBIDDEN = {("N", "E"), ("N", "L"), ("L", "E")}


def roster_days(n, rng):
    return [
        dict(
            i=i,
            date=date(2025, 1, 3 if n < 20 else 6) + timedelta(days=i),
            E=rng.randint(-3, 9),
            L=rng.randint(-3, 9),
            N=rng.randint(-3, 12),
            leave=rng.random() < 0.06,
        )
        for i in range(n)
    ]


def preference(days):
    return sum(d[d.mark] for d in days if d.mark != "-")


def successions_ok(days):
    for today, tomorrow in zip(days, days[1:]):
        if (today.mark, tomorrow.mark) in FORBIDDEN:
            return False
    return not any(d.leave and d.marked for d in days)


def _succession_step(p, r, m):
    return None if (p, m) in FORBIDDEN or (r["leave"] and m != "-") else (m, r.get(m, 0))


def rolling_hours(days):
    return all(sum(HOURS[d.mark] for d in days[i : i + 7]) <= 44 for i in range(len(days) - 6))


def _rolling_ref(rows):
    step = lambda w, r, m: ((*w[1:], HOURS[m]), r.get(m, 0)) if sum(w) + HOURS[m] <= 44 else None
    return walk(rows, SHIFTS, (0,) * 6, step, max)


def rolling_pandas(days):
    import pandas as pd

    return pd.Series([HOURS[d.mark] for d in days]).rolling(7, min_periods=1).sum().max() <= 44


def roster_regex(days):
    line = "".join(d.mark for d in days)
    return re.search(r"[ELN]{6}|N[EL]|-[ELN]-", line) is None


def weekends_ok(days):
    worked = {d.date.isocalendar().week for d in days if d.marked and d.date.weekday() >= 5}
    return len(worked) <= max(1, len(days) // 21) and not any(w + 1 in worked for w in worked)


def _weekend_ref(rows):
    most = max(1, len(rows) // 21)

    def step(state, r, m):
        last, this, k = state
        if r["date"].weekday() == 0:
            last, this = this, False
        if m != "-" and r["date"].weekday() >= 5 and not this:
            if last or k == most:
                return None
            this, k = True, k + 1
        return (last, this, k), r.get(m, 0)

    return walk(rows, SHIFTS, (False, False, 0), step, max)


def soft_penalty(days):
    penalty = 0
    for working, block in itertools.groupby(days, key=lambda d: d.mark != "-"):
        length = len(list(block))
        if working:
            penalty += 15 * max(0, 2 - length) + 15 * max(0, length - 5)
        else:
            penalty += 10 * max(0, 2 - length)
    for i, d in enumerate(days[:-1]):
        if d.date.weekday() == 5 and d.marked != days[i + 1].marked:
            penalty += 30
    target = len(days) * 36 // 7
    penalty += 2 * abs(sum(HOURS[d.mark] for d in days) - target)
    return penalty - preference(days)


def _soft_ref(rows):
    close = lambda on, k: 0 if k != 1 else 15 if on else 10

    def step(state, r, m):
        on, k, h = state
        w, cost = m != "-", -r.get(m, 0)
        cost += 30 * (r["i"] > 0 and r["date"].weekday() == 6 and w != on)
        if w == on:
            return (w, min(5 if w else 2, k + 1), h + HOURS[m]), cost + 15 * (w and k == 5)
        return (w, 1, h + HOURS[m]), cost + close(on, k)

    return walk(
        rows,
        SHIFTS,
        (None, 0, 0),
        step,
        min,
        lambda s: close(*s[:2]) + 2 * abs(s[2] - len(rows) * 36 // 7),
    )


START = {"E": 6, "L": 14, "N": 21}


def eleven_hours_rest(days):
    last_end = None
    for d in days:
        if d.mark == "-":
            continue
        start = datetime.combine(d.date, datetime.min.time()) + timedelta(hours=START[d.mark])
        if last_end is not None and start - last_end < timedelta(hours=11):
            return False
        last_end = start + timedelta(hours=HOURS[d.mark])
    return True


def roster_violations(days):
    errors = []
    streak = 0
    for i, d in enumerate(days):
        streak = streak + 1 if d.marked else 0
        if streak > 5:
            errors.append(f"{d.date}: {streak} days in a row")
        if i and (days[i - 1].mark, d.mark) in FORBIDDEN:
            errors.append(f"{d.date}: {d.mark} after {days[i - 1].mark}")
    return errors


def roster_valid(days):
    return not roster_violations(days)


def _violations_step(state, r, m):
    k = state[1] + 1 if m != "-" else 0
    return None if k > 5 or (state[0], m) in FORBIDDEN else ((m, k), r.get(m, 0))


CASES = [
    case(
        "nurse_successions",
        "roster",
        roster_days,
        364,
        7,
        maximize=preference,
        subject_to=[successions_ok],
        marks=SHIFTS,
        ref=lambda rows: walk(rows, SHIFTS, "-", _succession_step, max),
    ),
    case(
        "nurse_rolling_slice",
        "roster",
        roster_days,
        364,
        8,
        maximize=preference,
        subject_to=[rolling_hours],
        marks=SHIFTS,
        ref=_rolling_ref,
    ),
    case(
        "nurse_rolling_pandas",
        "roster",
        roster_days,
        28,
        5,
        maximize=preference,
        subject_to=[rolling_pandas],
        marks=SHIFTS,
        ref=_rolling_ref,
    ),
    case(
        "nurse_regex",
        "roster",
        roster_days,
        28,
        7,
        maximize=preference,
        subject_to=[roster_regex],
        marks=SHIFTS,
        ref=lambda rows: walk(
            rows,
            SHIFTS,
            "",
            lambda w, r, m: (
                None
                if re.search(r"[ELN]{6}|N[EL]|-[ELN]-", w + m)
                else ((w + m)[-5:].replace("L", "E"), r.get(m, 0))
            ),
            max,
        ),
    ),
    case(
        "nurse_weekend_set",
        "roster",
        roster_days,
        182,
        7,
        maximize=preference,
        subject_to=[weekends_ok],
        marks=SHIFTS,
        ref=_weekend_ref,
    ),
    case(
        "nurse_soft",
        "roster",
        roster_days,
        182,
        7,
        minimize=soft_penalty,
        marks=SHIFTS,
        ref=_soft_ref,
    ),
    case(
        "nurse_rest_datetime",
        "roster",
        roster_days,
        364,
        7,
        maximize=preference,
        subject_to=[eleven_hours_rest],
        marks=SHIFTS,
        ref=lambda rows: walk(
            rows,
            SHIFTS,
            "-",
            lambda p, r, m: None if (p, m) in FORBIDDEN else (m, r.get(m, 0)),
            max,
        ),
    ),
    case(
        "nurse_error_list",
        "roster",
        roster_days,
        364,
        7,
        maximize=preference,
        subject_to=[roster_valid],
        marks=SHIFTS,
        ref=lambda rows: walk(rows, SHIFTS, ("-", 0), _violations_step, max),
    ),
]
