"""The peers. Each loads a model, untimed, and returns the call that solves it.

Their libraries are imported late: highspy and ortools cannot share a process.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from benchmarks.peers.model import Model


class Attempt(NamedTuple):
    peer: str
    seconds: float
    """The time of the solve call alone. Without a proof, the time that the peer was given."""
    proved: bool = False
    value: float | None = None
    chosen: Sequence[int] = ()
    kept: bool = False
    """Whether it was read from an earlier run's file."""


class Loaded(NamedTuple):
    solve: Callable[[], Any]
    read: Callable[[Any], tuple[bool, list[int] | None]]
    """From what `solve` returned: whether it is proved, and the chosen items if any are known."""


class Peer(NamedTuple):
    name: str
    load: Callable[[Model, float], Loaded]
    threaded: bool = False

    def attempt(self, model: Model, cap: float, starting: Callable[[], Any] = object) -> Attempt:
        """Solve in this process. A selection that breaks the model exactly does not count."""
        loaded = self.load(model, cap)
        starting()
        started = time.perf_counter()
        outcome = loaded.solve()
        seconds = time.perf_counter() - started
        proved, chosen = loaded.read(outcome)
        if chosen is None or not model.accepts(chosen):
            return Attempt(self.name, min(seconds, cap))
        seconds = seconds if proved else min(seconds, cap)
        return Attempt(self.name, seconds, proved, model.value(chosen), chosen)


def _load_highs(model: Model, cap: float) -> Loaded:
    import highspy

    solver = highspy.Highs()
    options = {"output_flag": False, "mip_rel_gap": 0.0, "time_limit": float(cap), "threads": 1}
    for name, setting in options.items():
        solver.setOptionValue(name, setting)
    solver.passModel(highs_program(model))

    def read(_: Any) -> tuple[bool, list[int] | None]:
        solution = solver.getSolution()
        chosen = [item for item, x in enumerate(solution.col_value[: model.items]) if x > 0.5]
        proved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return proved, chosen if solution.value_valid else None

    return Loaded(solver.run, read)


def highs_program(model: Model) -> Any:
    import highspy

    program, size, rows = highspy.HighsLp(), model.variables, model.rows
    program.num_col_, program.num_row_ = size, len(rows)
    program.sense_ = highspy.ObjSense.kMaximize if model.maximize else highspy.ObjSense.kMinimize
    program.col_cost_ = model.values + [0] * (size - model.items)
    program.col_lower_, program.col_upper_ = [0] * size, [1] * size
    # Tops follow from the items. Declared as integers, they would slow HiGHS down tenfold.
    integer, continuous = highspy.HighsVarType.kInteger, highspy.HighsVarType.kContinuous
    program.integrality_ = [integer] * model.items + [continuous] * (size - model.items)
    program.row_lower_ = [-math.inf if row.low is None else row.low for row in rows]
    program.row_upper_ = [math.inf if row.high is None else row.high for row in rows]
    matrix = program.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_ = [0, *accumulate(len(row.variables) for row in rows)]
    matrix.index_ = [variable for row in rows for variable in row.variables]
    matrix.value_ = [factor for row in rows for factor in row.factors]
    return program


def _load_cp_sat(workers: int, model: Model, cap: float) -> Loaded:
    from ortools.sat.python import cp_model

    program, weighted_sum = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum
    x = [program.new_bool_var("") for _ in range(model.variables)]
    for variables, factors, low, high in model.rows:
        program.add_linear_constraint(
            weighted_sum([x[each] for each in variables], factors),
            cp_model.INT_MIN if low is None else low,
            cp_model.INT_MAX if high is None else high,
        )
    optimise = program.maximize if model.maximize else program.minimize
    optimise(weighted_sum(x[: model.items], model.values))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = workers
    solver.parameters.linearization_level = 2
    solver.parameters.max_time_in_seconds = cap

    def read(status: Any) -> tuple[bool, list[int] | None]:
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return False, None
        return status == cp_model.OPTIMAL, [i for i in range(model.items) if solver.value(x[i])]

    return Loaded(partial(solver.solve, program), read)


def _load_knapsack(kind: str, model: Model, cap: float) -> Loaded:
    """For models that have only upper limits."""
    from ortools.algorithms.python import knapsack_solver

    algorithm = getattr(knapsack_solver.SolverType, f"KNAPSACK_{kind}_SOLVER")
    solver = knapsack_solver.KnapsackSolver(algorithm, kind)
    solver.set_time_limit(cap)
    weights, capacities = [row.factors for row in model.rows], [row.high for row in model.rows]

    def solve() -> None:
        # `init` is timed because it solves: it fixes most items by their bounds.
        solver.init(model.values, weights, capacities)
        solver.solve()

    def read(_: Any) -> tuple[bool, list[int] | None]:
        chosen = [item for item in range(model.items) if solver.best_solution_contains(item)]
        return solver.is_solution_optimal(), chosen

    return Loaded(solve, read)


GENERAL = (
    Peer("HiGHS", _load_highs),
    Peer("CP-SAT 1", partial(_load_cp_sat, 1)),
    Peer("CP-SAT 8", partial(_load_cp_sat, 8), threaded=True),
)
KNAPSACK = (
    Peer("divide and conquer", partial(_load_knapsack, "DIVIDE_AND_CONQUER")),
    Peer("branch and bound", partial(_load_knapsack, "MULTIDIMENSION_BRANCH_AND_BOUND")),
    Peer("dynamic programming", partial(_load_knapsack, "DYNAMIC_PROGRAMMING")),
    Peer("CBC", partial(_load_knapsack, "MULTIDIMENSION_CBC_MIP")),
    Peer("SCIP", partial(_load_knapsack, "MULTIDIMENSION_SCIP_MIP")),
    Peer("CP-SAT", partial(_load_knapsack, "MULTIDIMENSION_CP_SAT"), threaded=True),
)


def highs(model: Model, cap: float = 30.0) -> Attempt:
    """HiGHS in this process, on one thread, for loops over it."""
    return GENERAL[0].attempt(model, cap)
