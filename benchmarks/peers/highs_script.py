"""What a user of HiGHS would run on a row of the suite: highs_script.py FILE RULE CAPACITY SECONDS.

It runs as a script, so that it loads nothing of the benchmarks but the model.
"""

import csv
import json
import sys

from model import suite_model
from solvers import highs

if __name__ == "__main__":
    path, rule, capacity, seconds = sys.argv[1:]
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    values, weights = ([int(row[name]) for row in rows] for name in ("value", "weight"))
    parents = None
    if "parent" in rows[0]:
        parents = [int(row["parent"]) if row["parent"] else None for row in rows]
    found = highs(suite_model(rule, weights, values, parents, int(capacity)), cap=float(seconds))
    status = "optimal" if found.proved else "feasible"
    print(json.dumps({"status": status, "value": found.value, "chosen": found.chosen}))
