"""Policies that send small problems down the roads that are meant for large ones."""

from dataclasses import replace

from knapfold.policy import DEFAULT


def tuned(policy=DEFAULT, **changes):
    return replace(policy, questions=replace(policy.questions, **changes))


LEAN = tuned(
    whole_cells=0,
    slice_steps=3,
    unfolding_steps=100,
    words_at_once=1,
    first_departures=1,
    narrowing_cells=0,
    seconds_by_cell=1.0,
    python_slowdown=-(10**9),
)
"""The checkpoints, the slices and the pruning that large problems get."""

NO_ROOM = tuned(chart_bytes=0, crowded_chart_bytes=0)
"""No chart fits, so solves have to answer."""

POLICIES = {"whole": DEFAULT, "lean": LEAN, "no_room": NO_ROOM}


def under(policy, problem):
    problem._policy = policy
    return problem
