import math
import multiprocessing
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import knapfold as kf
from knapfold.many import solving, turns


class Inline(Executor):
    """Runs each task at once, but fails those that hold the poison."""

    def __init__(self, poison=b"no such text"):
        self.poison, self.tasks = poison, 0

    def submit(self, task):
        self.tasks += 1
        future = Future()
        if self.poison in task.args[0].contents:
            future.set_exception(OSError("the worker died"))
        else:
            future.set_result(task())
        return future


def tiny(value, **more):
    return kf.Problem([{"value": value, **more}], maximize="value")


def test_in_turn(problems, assert_as_in_a_loop):
    assert_as_in_a_loop(kf.solve_many(iter(problems)))


def test_on_threads(problems, assert_as_in_a_loop):
    with ThreadPoolExecutor(2) as executor:
        assert_as_in_a_loop(kf.solve_many(problems, executor))


def test_on_processes_that_lack_the_source(problems, assert_as_in_a_loop):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert_as_in_a_loop(kf.solve_many(problems, executor))


def test_problems_travel_in_batches_and_one_that_kills_its_worker_loses_no_other():
    problems = [tiny(value) for value in range(640)]
    problems[15] = tiny(1, note="poison")
    executor = Inline(b"poison")
    results = kf.solve_many(problems, executor)
    assert "the worker died" in str(results.pop(15))
    assert [each.value for each in results] == [*range(15), *range(16, 640)]
    assert executor.tasks < 100


def test_a_problem_that_cannot_travel_is_solved_here():
    problems = [tiny(1), tiny(2, lock=threading.Lock()), tiny(3)]
    assert [each.value for each in kf.solve_many(problems, Inline())] == [1, 2, 3]


def test_an_executor_that_has_shut_down_gives_an_error_for_each():
    with ThreadPoolExecutor(1) as executor:
        pass
    assert ["shutdown" in str(each) for each in kf.solve_many([tiny(1)] * 2, executor)] == [
        True
    ] * 2


def test_what_is_no_problem_gets_an_error_in_its_place():
    earlier = kf.InputError("unreadable")
    solved, kept, wrong = kf.solve_many([tiny(1), earlier, "text"])
    assert (solved.value, kept, type(wrong)) == (1, earlier, kf.InputError)
    assert kf.solve_many([]) == []


@pytest.mark.parametrize("arguments", [{"executor": 4}, {"time_limit": -1}, {"time_limit": "1"}])
def test_bad_arguments(arguments):
    with pytest.raises(kf.InputError, match=next(iter(arguments))):
        kf.solve_many([tiny(1)], **arguments)


def test_ctrl_c_keeps_the_answers_so_far():
    def interrupt(done, total):
        if (done, total) == (2, 3):
            raise KeyboardInterrupt

    with pytest.raises(kf.Interrupted) as stop:
        kf.solve_many([tiny(1), tiny(2), tiny(3)], progress=interrupt)
    first, second, third = stop.value.best
    assert (first.value, second.value, type(third)) == (1, 2, kf.LimitReached)


def test_ctrl_c_reaches_the_threads_of_an_executor():
    begun, ended = threading.Event(), []

    def ask(problem, seconds, listener):
        if problem.name == "quick":
            yield begun.wait(60)
            return
        begun.set()
        try:
            for _ in range(6000):
                listener(None)
                time.sleep(0.01)
        except KeyboardInterrupt:
            ended.append(problem.name)
            raise

    def interrupt(done, total):
        raise KeyboardInterrupt

    problems = [kf.Problem([], name=name) for name in ("long", "quick")]
    with ThreadPoolExecutor(2) as executor, pytest.raises(KeyboardInterrupt):
        solving.Canvass(problems, math.inf, interrupt).ask(ask, executor)
    assert ended == ["long"]


@pytest.mark.parametrize(
    ("needs", "finished"),
    [
        ([math.inf, 1, 1, 1], [False, True, True, True]),
        ([40, 1, 1, 1], [True] * 4),
        ([math.inf] * 10 + [1], [False] * 10 + [True]),
        ([0.01] * 1000, [True] * 1000),
    ],
)
def test_hard_problems_do_not_use_up_the_time_of_easy_ones(monkeypatch, needs, finished):
    now = [0.0]
    clock = SimpleNamespace(time=lambda: now[0], monotonic=lambda: now[0])
    for module in solving, turns:
        monkeypatch.setattr(module, "time", clock)

    def ask(problem, seconds, listener):
        now[0] += min(seconds, float(problem.name))
        yield float(problem.name) <= seconds

    canvass = solving.Canvass([kf.Problem([], name=str(need)) for need in needs], 100)
    canvass.ask(ask, None)
    assert [answer.results for answer in canvass.answers] == [[each] for each in finished]
    assert now[0] <= 100


def test_a_rule_is_derived_once(monkeypatch):
    rule = kf.runs(min=2)
    derive, calls = type(rule)._derive, []
    monkeypatch.setattr(type(rule), "_derive", lambda *given: calls.append(1) or derive(*given))
    days = [{"value": [day, -1, 2, -3]} for day in range(2, 20)]
    solved = kf.solve_many(kf.Problem(day, maximize="value", subject_to=[rule]) for day in days)
    assert ([each.value for each in solved], len(calls)) == (list(range(3, 21)), 1)


WITHOUT_A_FILE = """
import concurrent.futures, multiprocessing, knapfold as kf

def one(xs):
    return sum(x.marked for x in xs) <= 1

with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
    print(kf.solve_many([kf.Problem({"v": [1, 2]}, maximize="v", subject_to=[one])], pool))
"""


def test_a_rule_that_never_had_a_file_reaches_a_worker():
    printed = subprocess.check_output([sys.executable, "-c", WITHOUT_A_FILE], timeout=120)
    assert b"value=2, chosen=[1]" in printed
