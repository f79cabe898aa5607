"""The last resort: HiGHS's answers are checked, its proofs ignored, and its process ended."""

import dataclasses
import itertools

import numpy as np
import psutil
import pytest

from knapfold.arrays import NONE
from knapfold.circuit.passes.derivations import checked
from knapfold.engines import mip
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.mip import supervisor
from knapfold.engines.pareto.driver import search
from knapfold.policy import ParetoPolicy
from knapfold.runtime.limits import Budget, OutOfTime
from tests.engines.random_circuits import best_value, hard_knapsack, knapsack, random_circuit

pytest.importorskip("highspy")

IMPATIENT = ParetoPolicy(glance=0, patience=-1, patient_plans=0, highs_nodes=(200,))


def solved(circuit, policy):
    incumbent = Incumbent()
    search(circuit, Budget(), incumbent, policy)
    return incumbent


def used_highs(incumbent):
    return "HiGHS" in " ".join(incumbent.methods)


@pytest.mark.parametrize("seed", range(6))
def test_the_program_has_the_circuits_optimum(seed):
    circuit = random_circuit(seed, 9, 2, joins=0.3, guards=seed % 3 / 3)
    selections = list(mip.consult(circuit, Budget(), nodes=10**6))
    assert max((each.value for each in selections), default=None) == best_value(circuit)
    assert all(best_value(circuit, each.marks) == each.value for each in selections)


def test_a_false_proof_by_highs_does_not_end_the_search():
    """HiGHS calls 699,960 optimal here."""
    values = 99990 + np.array([6, 5, 6, 3, 1, 2, 6, 4, 8, 5, 1, 4, 7, 5])
    first = [7, 6, 4, 6, 0, 5, 4, 4, 8, 6, 3, 9, 9, 8]
    second = [6, 5, 8, 0, 2, 0, 8, 5, 8, 4, 0, 0, 6, 2]
    weights, limits = 99990 + np.column_stack([first, second]), [699970, 699954]
    markings = np.array(list(itertools.product((0, 1), repeat=14)))
    optimum = (markings @ values)[(markings @ weights <= limits).all(axis=1)].max()
    incumbent = solved(knapsack(values, weights, limits), IMPATIENT)
    assert used_highs(incumbent)
    assert incumbent.best.value == incumbent.bound == optimum == 699_961


def test_an_answer_that_fails_the_check_is_dropped(monkeypatch):
    reports = [np.array([1, 3]), np.array([1, 2])]
    monkeypatch.setattr(supervisor, "_reports", lambda *_: (each for each in reports))
    (selection,) = mip.consult(knapsack([1, 1], [1, 1], [1]), Budget(), nodes=1)
    assert selection.marks.tolist() == [1, 0]


def test_a_look_ends_by_itself_where_highs_has_no_proof_in_reach():
    circuit = hard_knapsack(100, 15)
    *_, last = mip.consult(circuit, Budget(seconds=300), nodes=1)
    assert best_value(circuit, last.marks) == last.value


def test_the_lists_prove_the_optimum_after_looks_that_find_nothing(monkeypatch):
    looks = []

    def nothing(program, budget):
        looks.append(program["nodes"])
        yield from ()

    monkeypatch.setattr(supervisor, "_reports", nothing)
    circuit = hard_knapsack(12, 3)
    incumbent = solved(circuit, dataclasses.replace(IMPATIENT, highs_nodes=(3, 9)))
    assert looks == [3, 9]
    assert incumbent.best.value == incumbent.bound == best_value(circuit)


@pytest.mark.parametrize("edges", [[], [0], [2], [0, 1, 2], [1, 3]])
def test_the_check_refuses_what_is_no_valid_derivation(edges):
    assert checked(knapsack([1, 1], [1, 1], [1]), np.array(edges, np.int64)) is None


def test_the_check_reads_guards():
    circuit = knapsack([1, 1], [1, -1], [5])
    guard, ceilings = np.array([NONE, 0, NONE, NONE], np.int32), np.zeros((1, 1), np.int64)
    guarded = circuit.replace(guard=guard, floors=ceilings - 5, ceilings=ceilings)
    assert checked(circuit, np.array([1, 3])).value == 2
    assert checked(guarded, np.array([1, 3])) is None


def test_the_search_names_highs_and_agrees_with_it():
    circuit = hard_knapsack(25, 4)
    alone, helped = solved(circuit, ParetoPolicy()), solved(circuit, IMPATIENT)
    assert helped.best.value == helped.bound == alone.best.value
    assert (used_highs(alone), used_highs(helped)) == (False, True)


def test_the_lists_go_on_if_the_worker_fails(monkeypatch, tmp_path):
    monkeypatch.setattr(supervisor, "_WORKER", tmp_path / "absent.py")
    circuit = hard_knapsack(12, 3)
    incumbent = solved(circuit, IMPATIENT)
    assert used_highs(incumbent)
    assert incumbent.best.value == incumbent.bound == best_value(circuit)


def test_the_worker_is_ended_at_the_limit():
    before, workers = set(psutil.Process().children()), set()

    def heartbeat():
        workers.update(set(psutil.Process().children()) - before)
        if workers:
            raise OutOfTime

    with pytest.raises(OutOfTime):
        search(hard_knapsack(200, 10), Budget(heartbeat=heartbeat), Incumbent(), IMPATIENT)
    assert not any(worker.is_running() for worker in workers)
