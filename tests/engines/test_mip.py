"""The last resort: HiGHS's answers are checked, its proofs doubted, and its process ended."""

import math

import numpy as np
import psutil
import pytest

from knapfold.arrays import NONE
from knapfold.budget import Budget, OutOfTime
from knapfold.engines import mip
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.mip import supervisor
from knapfold.engines.mip.program import checked
from knapfold.engines.pareto import driver, search
from tests.engines.random_circuits import best_value, hard_knapsack, knapsack, random_circuit

pytest.importorskip("highspy")


def solved(circuit):
    incumbent = Incumbent()
    search(circuit, Budget(), incumbent)
    return incumbent


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(driver, "_patience", lambda circuit: -1)


@pytest.mark.parametrize("seed", range(6))
def test_the_program_has_the_circuits_optimum(seed):
    circuit = random_circuit(seed, 9, 2, joins=0.3, guards=seed % 3 / 3)
    *_, (selection, bound) = mip.consult(circuit, Budget())
    if (optimum := best_value(circuit)) is None:
        assert (selection, bound) == (None, -math.inf)
    else:
        assert (
            best_value(circuit, selection.marks) == selection.value == math.floor(bound) == optimum
        )


def test_no_bound_is_believed_where_numbers_are_large():
    circuit = knapsack([2**40, 2**40 + 1], [[2**40, 1], [2**40 + 1, 1]], [2**40, 2])
    assert not mip.trustworthy(circuit)
    assert {bound for _, bound in mip.consult(circuit, Budget())} == {math.inf}


def test_no_bound_is_believed_after_an_answer_that_fails_the_check(monkeypatch):
    reports = [(np.array([1, 3]), math.inf, False), (None, 0.0, False)]
    monkeypatch.setattr(supervisor, "_reports", lambda *_: (each for each in reports))
    findings = mip.consult(knapsack([1, 1], [1, 1], [1]), Budget())
    assert list(findings) == [(None, math.inf)] * 2


@pytest.mark.parametrize("claim", [-math.inf, 0.0])
def test_a_bound_under_a_known_selection_is_not_believed(monkeypatch, claim):
    reports = [(None, claim, True)]
    monkeypatch.setattr(supervisor, "_reports", lambda *_: (each for each in reports))
    findings = mip.consult(knapsack([1, 1], [1, 1], [1]), Budget(), known=1)
    assert list(findings) == [(None, math.inf)]


@pytest.mark.parametrize("edges", [[], [0], [2], [0, 1, 2], [1, 3]])
def test_the_check_refuses_what_is_no_valid_derivation(edges):
    assert checked(knapsack([1, 1], [1, 1], [1]), np.array(edges, np.int64)) is None


def test_the_check_reads_guards():
    circuit = knapsack([1, 1], [1, -1], [5])
    guard, ceilings = np.array([NONE, 0, NONE, NONE], np.int32), np.zeros((1, 1), np.int64)
    guarded = circuit._replace(guard=guard, floors=ceilings - 5, ceilings=ceilings)
    assert checked(circuit, np.array([1, 3])).value == 2
    assert checked(guarded, np.array([1, 3])) is None


def test_the_search_names_highs_and_agrees_with_it(request):
    circuit = hard_knapsack(25, 4)
    alone = solved(circuit)
    request.getfixturevalue("impatient")
    helped = solved(circuit)
    assert helped.best.value == helped.bound == alone.best.value
    assert ["HiGHS" in " ".join(each.methods) for each in (alone, helped)] == [False, True]


def test_the_lists_go_on_if_the_worker_fails(monkeypatch, tmp_path, impatient):
    monkeypatch.setattr(supervisor, "_WORKER", tmp_path / "absent.py")
    circuit = hard_knapsack(12, 3)
    monkeypatch.setattr(driver, "_GLANCE", 0)
    incumbent = solved(circuit)
    assert "HiGHS" in " ".join(incumbent.methods)
    assert incumbent.best.value == incumbent.bound == best_value(circuit)


def test_the_worker_is_ended_at_the_limit(impatient):
    before, workers = set(psutil.Process().children()), set()

    def heartbeat():
        workers.update(set(psutil.Process().children()) - before)
        if workers:
            raise OutOfTime

    with pytest.raises(OutOfTime):
        search(hard_knapsack(200, 10), Budget(heartbeat=heartbeat), Incumbent())
    assert not any(worker.is_running() for worker in workers)
