"""When to hold a share."""

from fractions import Fraction

from tests.acceptance.checkers.case import case, walk

TRADE = ["hold", "buy", "sell"]


def quotes(n, rng):
    p, rows = 10000, []
    for i in range(n):
        q = max(500, p + rng.randint(-150, 155))
        rows.append(dict(i=i, close=q, previous=p))
        p = q
    return rows


def trades_legal(days):
    holding, sold_on = False, -10
    for i, d in enumerate(days):
        if d.mark == "buy":
            if holding or i - sold_on <= 2:
                return False
            holding = True
        elif d.mark == "sell":
            if not holding:
                return False
            holding, sold_on = False, i
    return not holding


def cash(days):
    return sum(d.close - 25 if d.mark == "sell" else -d.close for d in days if d.mark != "hold")


def _cooldown_step(s, r, m):
    if m == "hold":
        return (s if s == "long" else max(0, s - 1)), 0
    if m == "buy":
        return ("long", -r["close"]) if s == 0 else None
    return (2, r["close"] - 25) if s == "long" else None


def compounded(days):
    wealth, invested = Fraction(1), False
    for d in days:
        if d.marked != invested:
            wealth *= Fraction(998, 1000)
        if d.marked:
            wealth *= Fraction(d.close, d.previous)
        invested = d.marked
    return wealth


def _compound_ref(rows):
    out, inside, fee = Fraction(1), Fraction(0), Fraction(998, 1000)
    for r in rows:
        out, inside = (
            max(out, inside * fee),
            max(inside, out * fee) * Fraction(r["close"], r["previous"]),
        )
    return max(out, inside)


CASES = [
    case(
        "stock_cooldown",
        "trading",
        quotes,
        2000,
        8,
        maximize=cash,
        subject_to=[trades_legal],
        marks=TRADE,
        ref=lambda rows: walk(
            rows, TRADE, 0, _cooldown_step, max, lambda s: None if s == "long" else 0
        ),
    ),
    case("stock_compound", "trading", quotes, 252, 10, maximize=compounded, ref=_compound_ref),
]
