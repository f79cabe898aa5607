"""A problem's policy reaches the engines and every question."""

import pytest

import knapfold as kf
from knapfold.policy import DEFAULT
from tests.questions.policies import under

QUESTIONS = {
    "solve": (lambda problem: problem.solve(), {"dense"}),
    "explain": (lambda problem: problem.explain(), {"dense"}),
    "ranked": (lambda problem: list(problem.ranked()), {"dense", "questions"}),
    "count": (lambda problem: problem.count(), {"questions"}),
    "sample": (lambda problem: problem.sample(1), {"questions"}),
    "frontier": (lambda problem: problem.frontier("weight"), {"questions"}),
    "sensitivity": (lambda problem: problem.sensitivity(), {"questions"}),
}


class Watched:
    def __init__(self):
        self.read = set()

    def __getattr__(self, part):
        self.read.add(part)
        return getattr(DEFAULT, part)


@pytest.mark.parametrize(("ask", "parts"), QUESTIONS.values(), ids=QUESTIONS)
def test_each_question_reads_the_policy_of_its_problem(ask, parts):
    data, policy = {"weight": [2, 3, 4], "value": [3, 4, 6]}, Watched()
    ask(under(policy, kf.Problem(data, maximize="value", subject_to="weight <= 6")))
    assert parts <= policy.read
