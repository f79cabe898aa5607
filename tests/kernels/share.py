"""Print what every engine and question makes of some seeded problems, a line for each.

The last line names the variant of the kernels.
"""

import io
import json
import math
import random
from functools import partial
from itertools import chain, islice

import numpy as np

import knapfold as kf
from knapfold import kernels
from knapfold.engines.dispatch import optimise
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian import matrices
from knapfold.policy import DensePolicy, ParetoPolicy, Policy
from knapfold.runtime.limits import Budget
from tests.engines import one_counter, random_circuits, sparse_circuits
from tests.questions.policies import POLICIES, under
from tests.questions.problems import mixed_case
from tests.steps import generator
from tests.steps.forcing import always_translating, only_tracing
from tests.steps.test_generated import problem_of
from tests.strategies import as_problem, random_case

PARETO = [
    {},
    {"glance": 0, "fewest_for_states": 0},
    {"glance": 0, "first_width": 1, "widest": 1},
    {"glance": 0, "first_width": 1, "stubborn_width": 1, "lump_width": 1, "leaf": 1},
]


def optimum(circuit, policy):
    optimise(circuit, Budget(), incumbent := Incumbent(), policy)
    best = incumbent.best
    return best and [best.value, best.marks.tolist(), incumbent.methods]


def engines(seeds):
    for seed in seeds(0, 40):
        circuit = one_counter.random_circuit(seed, 28, unit=2**20 if seed % 8 == 7 else 1)
        yield f"dense {seed}", partial(optimum, circuit, one_counter.EVERY_TRICK)
    for seed in seeds(0, 9):
        circuit = one_counter.random_circuit(seed, 12, unit=2**30)
        yield f"listed {seed}", partial(optimum, circuit, one_counter.LISTED)
    for seed in seeds(1000, 1004):
        circuit = one_counter.random_circuit(seed, 200, light=True)
        yield f"cores {seed}", partial(optimum, circuit, Policy(DensePolicy(small_cells=0)))
    for seed in seeds(0, 48):
        shape = {"joins": 0.3 * (seed % 3 == 0), "guards": 0.3 * (seed % 5 == 0)}
        circuit = random_circuits.random_circuit(seed, 9, 2 + seed % 3, **shape)
        policy = Policy(pareto=ParetoPolicy(highs_nodes=(), **PARETO[seed % 4]))
        yield f"lists {seed}", partial(optimum, circuit, policy)
    for counters, policy in enumerate(PARETO[:2], 2):
        circuit = random_circuits.hard_knapsack(18, counters)
        policy = Policy(pareto=ParetoPolicy(highs_nodes=(), **policy))
        yield f"hard {counters}", partial(optimum, circuit, policy)
    for seed in range(40):
        road = ["cuts", "branching", "diagrams"][seed // 3 % 3]
        circuit, policy = sparse_circuits.sparse_circuit(seed), sparse_circuits.ROADS[road]
        yield f"sparse {seed}", partial(optimum, circuit, policy)
    yield "algebra 0", newton_step


def newton_step():
    """It takes about a hundred counters to reach these kernels."""
    rows = np.random.default_rng(1).random((100, 92))
    return matrices.solve(matrices.gram(rows), rows[0]).tolist()


def selections(find):
    return [(each.status, each.value, each.marks) for each in islice(find(), 6)]


def questions(seeds):
    for seed in seeds(0, 18):
        policy = [*POLICIES.values()][seed % len(POLICIES)]
        problem = under(policy, as_problem(mixed_case(seed)))
        yield f"solve {seed}", problem.solve
        yield f"count {seed}", problem.count
        yield f"sensitivity {seed}", problem.sensitivity
        yield f"ranked {seed}", partial(selections, problem.ranked)
        yield f"portfolio {seed}", partial(selections, partial(problem.portfolio, 3, differ_by=2))
        yield f"sample {seed}", partial(selections, partial(problem.sample, 3, seed))
        yield f"frontier {seed}", partial(selections, partial(problem.frontier, "weight"))


def step_programs(seeds):
    for seed in seeds(0, 12):
        is_tree = seed % 3 == 0
        program = (generator.tree_program if is_tree else generator.list_program)(seed, 2)
        rows = generator.rows(seed, 6)
        problem = problem_of(program, rows, 2, is_tree)
        with only_tracing():
            yield f"streamed {seed}", problem.solve
            yield f"stored {seed}", partial(selections, problem.ranked)
        with only_tracing(), always_translating():
            yield f"translated {seed}", problem_of(program, rows, 2, is_tree).solve


def graphs(seeds):
    for seed in seeds(0, 12):
        problem = as_problem(random_case(random.Random(seed), ["graph"], items=9))
        yield f"graph {seed}", partial(selections, problem.ranked)
    cells = [{"value": at * 7 % 11 - 4} for at in range(40)]
    reserve = kf.Problem(kf.Graph.grid(cells, 10), maximize="value", subject_to="connected")
    yield "graph 12", reserve.solve


def from_a_file():
    draw = random.Random(1)
    rows = [f'{at},{draw.randrange(at + 1) - 1},"{draw.uniform(-9, 99):.2f}"\n' for at in range(90)]
    tree = kf.read(io.BytesIO(f"id,parent,value\n{''.join(rows)}".encode()))
    return kf.solve(tree, maximize="value", subject_to=["count <= 9", "connected"]).marks


def main(brief=False):
    """The `brief` share has the first third of each range that `seeds` gives."""

    def seeds(start, stop):
        return range(start, start + math.ceil((stop - start) / (3 if brief else 1)))

    parts = (part(seeds) for part in (engines, questions, step_programs, graphs))
    for name, ask in chain(*parts, [("file 0", from_a_file)]):
        try:
            print(name, ask())
        except kf.KnapfoldError as error:
            print(name, type(error).__name__)


if __name__ == "__main__":
    main()
    print(json.dumps({"variant": kernels.VARIANT}))
