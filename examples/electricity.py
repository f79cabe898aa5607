"""Run a heat pump in the cheapest 16 of 48 hours, without short runs or long pauses."""

from pathlib import Path

import knapfold as kf

hours = kf.read(Path(__file__).parent / "data" / "prices.csv")
rules = ["count == 16", "runs(min=2)", "gaps(max=6)"]
cheapest = kf.solve(hours, minimize="price", subject_to=rules)


def cost_with_starts(hours):
    cost, running = 0, False
    for hour in hours:
        if hour.marked:
            cost += hour.price if running else hour.price + 12
        running = hour.marked
    return cost


steady = kf.solve(hours, minimize=cost_with_starts, subject_to=rules)

for name, plan in [("price alone", cheapest), ("12 a start", steady)]:
    print(f"{name:12}", "".join("#" if on else "." for on in plan.marks), plan.value)
