"""Runs HiGHS, as a script in a process of its own.

It reads one pickled program from standard input, and writes pickled reports to standard output:
(edges of a solution or None, upper bound, whether the search is complete).
"""

from __future__ import annotations

import math
import os
import pickle
import sys
import threading
from typing import Any

import numpy as np


def main() -> None:
    import highspy

    reports = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever the solver prints must not land among the reports.
    program = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    edges, lowest = len(program["value"]), math.inf

    def report(solution: Any, bound: float, complete: bool = False) -> None:
        chosen = None if solution is None else np.flatnonzero(np.array(solution)[:edges] > 0.5)
        pickle.dump((chosen, bound, complete), reports)
        reports.flush()

    def report_progress(event: Any) -> None:
        nonlocal lowest
        if math.isfinite(bound := event.data_out.mip_dual_bound) and bound < lowest - 0.5:
            lowest = bound
            report(None, bound)

    solver = _solver(highspy, program)
    solver.cbMipImprovingSolution += lambda event: report(event.data_out.mip_solution, math.inf)
    solver.cbMipInterrupt += report_progress
    solver.run()
    status = solver.getModelStatus()
    if status == highspy.HighsModelStatus.kOptimal:
        report(solver.getSolution().col_value, solver.getInfo().mip_dual_bound, True)
    elif status == highspy.HighsModelStatus.kInfeasible:
        report(None, -math.inf, True)
    os._exit(0)


def _solver(highspy: Any, program: dict[str, Any]) -> Any:
    edges, others = len(program["value"]), program["columns"] - len(program["value"])
    solver = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, **program["options"]}
    for name, setting in options.items():
        solver.setOptionValue(name, setting)
    solver.addVars(edges, np.zeros(edges), np.ones(edges))
    solver.addVars(others, np.full(others, -np.inf), np.full(others, np.inf))
    solver.changeColsCost(edges, np.arange(edges), program["value"])
    solver.changeColsIntegrality(edges, np.arange(edges), np.ones(edges, np.uint8))
    solver.changeObjectiveSense(highspy.ObjSense.kMaximize)
    low, high, column = program["row_low"], program["row_high"], program["column"]
    start, coefficient = program["start"][:-1], program["coefficient"]
    if solver.addRows(len(low), low, high, len(column), start, column, coefficient).value < 0:
        sys.exit("HiGHS refused the program.")
    return solver


def _end_with_parent() -> None:
    """The parent keeps standard input open for as long as it lives."""
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    main()
