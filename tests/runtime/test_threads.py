"""Spare threads: what they do, when they stop, and that no answer depends on them."""

import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import knapfold as kf
from knapfold.engines.dispatch import optimise
from knapfold.engines.incumbent import Incumbent
from knapfold.policy import ParetoPolicy, Policy, SparsePolicy
from knapfold.runtime import threads
from knapfold.runtime.limits import Budget, OutOfTime
from knapfold.runtime.threads import ahead
from tests.engines.random_circuits import best_value, hard_knapsack, random_circuit

EAGER = Policy(
    pareto=ParetoPolicy(glance=0, long_sweep=0, many_partners=2, leaf=2, highs_nodes=()),
    sparse=SparsePolicy(several_counters=3, branching_patience=0),
)
"""Hands a spare thread whatever it can."""


def with_spare(count=1, **limits):
    return Budget(spare_threads=threading.Semaphore(count), **limits)


class Endless:
    """A job that only its budget can end."""

    def __init__(self, budget):
        self.budget, self.has_begun, self.has_ended = budget, threading.Event(), False

    def __call__(self):
        self.has_begun.set()
        try:
            while True:
                self.budget.check()
                time.sleep(0.001)
        finally:
            self.has_ended = True


def test_a_spare_thread_does_the_job_meanwhile():
    meeting = threading.Barrier(2, timeout=20)
    with ahead(meeting.wait, with_spare()) as result:
        assert {meeting.wait(), result()} == {0, 1}


@pytest.mark.parametrize("budget", [Budget(), with_spare(0)])
def test_without_one_the_caller_does_it(budget):
    with ahead(threading.get_ident, budget) as result:
        assert result() == threading.get_ident()


def test_an_error_is_raised_only_to_whoever_asks_for_the_result():
    has_begun, budget = threading.Event(), with_spare()

    def fail():
        has_begun.set()
        raise KeyError

    with ahead(fail, budget):
        assert has_begun.wait(20)
    with ahead(fail, budget) as result, pytest.raises(KeyError):
        result()


def test_an_unwanted_job_ends_with_its_own_jobs_and_frees_their_threads():
    beats = []
    inner = Endless(budget := with_spare(2, heartbeat=lambda: beats.append(1)))

    def outer():
        with ahead(inner, budget):
            Endless(budget)()

    with ahead(outer, budget):
        assert inner.has_begun.wait(20)
    assert inner.has_ended
    assert not beats
    assert all(budget.spare_threads.acquire(timeout=20) for _ in range(2))
    assert not budget.spare_threads.acquire(blocking=False)


@pytest.mark.parametrize("stop", [KeyboardInterrupt, OutOfTime])
def test_the_caller_can_be_stopped_while_it_waits(stop):
    def heartbeat():
        raise stop

    job = Endless(budget := with_spare(heartbeat=heartbeat))
    with ahead(job, budget) as result:
        assert job.has_begun.wait(20)
        with pytest.raises(stop):
            result()
    assert job.has_ended


def test_ctrl_c_while_a_job_is_called_off_still_waits_for_its_end(monkeypatch):
    job, wait = Endless(budget := with_spare()), threading.Event.wait

    def interrupted(*_):
        monkeypatch.setattr(threading.Event, "wait", wait)
        raise KeyboardInterrupt

    def slow_to_end():
        try:
            job()
        finally:
            time.sleep(0.05)
            ends.append(1)

    def leave():
        with ahead(slow_to_end, budget):
            assert job.has_begun.wait(20)
            monkeypatch.setattr(threading.Event, "wait", interrupted)

    ends = []
    with pytest.raises(KeyboardInterrupt):
        leave()
    assert ends


def test_a_thread_that_waits_its_turn_does_not_keep_a_finished_job():
    job = Endless(budget := with_spare(0))
    watched = weakref.ref(job)
    with ahead(job, budget):
        del job
    assert watched() is None
    budget.spare_threads.release()


@pytest.mark.parametrize("seed", range(24))
def test_any_number_of_threads_gives_the_same_optimal_selection(seed):
    circuit = random_circuit(seed, 9, 1 + seed % 3, joins=0.2 * (seed % 2), states=2, top=3)
    found = []
    for budget in Budget(), with_spare(1), with_spare(3):
        optimise(circuit, budget, incumbent := Incumbent(), EAGER)
        assert (incumbent.best and incumbent.best.value) == best_value(circuit)
        found.append(incumbent.best and incumbent.best.marks.tolist())
    assert found[0] == found[1] == found[2]


@pytest.mark.parametrize("counters", [2, 4])
def test_a_long_search_takes_the_same_course_on_two_threads(counters):
    circuit, one, two = hard_knapsack(26, counters), Incumbent(), Incumbent()
    optimise(circuit, Budget(), one, EAGER)
    optimise(circuit, with_spare(), two, EAGER)
    assert (one.best.marks.tolist(), one.methods) == (two.best.marks.tolist(), two.methods)


def test_workers_get_no_spare_threads_unless_asked(monkeypatch):
    started, start = [], threads._Errand.start
    monkeypatch.setattr(threads._Errand, "start", lambda self: started.append(start(self)))
    weights = np.random.default_rng(0).integers(2**39, 2**40, 30)
    problem = kf.Problem({"w": weights}, maximize="w", subject_to=f"w <= {weights.sum() // 2}")
    with ThreadPoolExecutor(1) as pool:
        (alone,) = kf.solve_many([problem], pool)
        assert problem.solve(threads=1).chosen == alone.chosen
        assert not started
        assert kf.solve_many([problem], pool, threads=2)[0].chosen == alone.chosen
        assert started


@pytest.mark.parametrize("given", [0, -1, 1.5, True, "2"])
def test_a_bad_number_of_threads_is_refused(given):
    with pytest.raises(kf.InputError, match=r"threads is .* Give a whole number from 1 up"):
        kf.solve({"value": [1]}, maximize="value", threads=given)
