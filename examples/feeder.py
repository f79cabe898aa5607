"""Restore the most valuable part of a radial feeder that a generator and its lines can carry."""

from pathlib import Path

import knapfold as kf

buses = kf.read(Path(__file__).parent / "data" / "feeder.csv")
problem = kf.Problem(
    buses,
    maximize="benefit",
    subject_to=["parent_first", kf.subtree_total("load", max="rating")],
)
plan = problem.solve()

print(f"benefit {plan.value} from {plan.totals['load']} kW at {len(plan.chosen)} buses")

for bus in problem.sensitivity():
    if bus.value_with is None:
        print(bus.id, "cannot be reached within the ratings")
    elif bus.value_with < plan.value:
        print(bus.id, "would cost", plan.value - bus.value_with)
