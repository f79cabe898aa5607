"""Runs HiGHS, as a script in a process of its own.

It reads one pickled program from standard input, and for each better solution that HiGHS finds,
writes its edges to standard output, pickled.
"""

from __future__ import annotations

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

    def report(solution: Any) -> None:
        pickle.dump(np.flatnonzero(np.array(solution)[: len(program["value"])] > 0.5), reports)
        reports.flush()

    solver = _solver(highspy, program)
    solver.cbMipImprovingSolution += lambda event: report(event.data_out.mip_solution)
    solver.run()
    # A program that presolve settles gives no event.
    if (last := solver.getSolution()).value_valid:
        report(last.col_value)
    os._exit(0)


def _solver(highspy: Any, program: dict[str, Any]) -> Any:
    edges, others = len(program["value"]), program["columns"] - len(program["value"])
    solver = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}
    options["mip_max_nodes"] = program["nodes"]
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
