"""Charge a home battery when power is cheap, and sell when it is dear."""

from pathlib import Path

import knapfold as kf

CAPACITY, POWER, START = 10_000, 3_000, 2_000  # Wh, Wh in an hour, Wh
EFFICIENCY = 90  # per cent of what is bought

hours = kf.read(Path(__file__).parent / "data" / "prices.csv")


def profit(hours):
    level, cents = START, 0
    for hour in hours:
        if hour.mark == "charge":
            bought = min(POWER, CAPACITY - level)
            level += bought * EFFICIENCY // 100
            cents -= bought * hour.price / 1000
        elif hour.mark == "sell":
            sold = min(POWER, level)
            level -= sold
            cents += sold * hour.price / 1000
    return cents


plan = kf.solve(hours, maximize=profit, marks=["idle", "charge", "sell"])

if __name__ == "__main__":
    print("".join({"idle": ".", "charge": "+", "sell": "-"}[mark] for mark in plan.marks))
    print(f"{plan.status}: {plan.value:.2f} cents")
