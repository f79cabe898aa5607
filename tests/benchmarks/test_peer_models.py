"""A peer's model must admit exactly the selections that the rule does, or the race is unfair."""

import random
import time
from importlib.util import find_spec
from itertools import groupby, product

import pytest

from benchmarks import networks
from benchmarks.harness import failures, isolated, settings
from benchmarks.peers import GENERAL, KNAPSACK, Attempt, Model, agree, best_peer
from benchmarks.peers.graphs import HIGHS_WITH_CUTS
from benchmarks.peers.solvers import Loaded, Peer

PARENTS = [None, 0, 0, 1, 1, 2, 5]


def lengths(marks, of):
    return [len(list(run)) for mark, run in groupby(marks) if mark == of]


def inner_gaps(marks):
    return lengths("".join(map(str, marks)).strip("0"), "0")


def links(marks):
    return [(marks[item], marks[parent]) for item, parent in enumerate(PARENTS) if item]


def pieces(marks):
    return sum(marks) - links(marks).count((1, 1))


RULES = {
    "independent": (PARENTS, Model.independent, lambda m: (1, 1) not in links(m)),
    "parent_first": (PARENTS, Model.parent_first, lambda m: (1, 0) not in links(m)),
    "connected": (PARENTS, Model.connected, lambda m: pieces(m) <= 1),
    "segments": (None, lambda model: model.segments(2), lambda m: len(lengths(m, 1)) <= 2),
    "runs": (None, lambda model: model.runs(2, 3), lambda m: set(lengths(m, 1)) <= {2, 3}),
    "gaps": (None, lambda model: model.gaps(max=2), lambda m: set(lengths(m, 0)) <= {1, 2}),
    "long gaps": (
        None,
        lambda model: model.gaps(2, 3),
        lambda m: set(lengths(m, 0)) <= {1, 2, 3} and 1 not in inner_gaps(m),
    ),
    "runs, gaps and count": (
        None,
        lambda model: model.runs(min=2).gaps(max=2).count(4, 4),
        lambda m: 1 not in lengths(m, 1) and set(lengths(m, 0)) <= {1, 2} and sum(m) == 4,
    ),
    "no-good cut": (
        None,
        lambda model: model.exclude([0, 2]),
        lambda m: m != (1, 0, 1, 0, 0, 0, 0),
    ),
}


def meets(model, x):
    for row in model.rows:
        total = sum(x[each] * factor for each, factor in zip(*row[:2], strict=True))
        if (row.low is not None and total < row.low) or (row.high is not None and total > row.high):
            return False
    return True


@pytest.mark.parametrize("name", RULES)
def test_a_model_admits_exactly_the_valid_selections(name):
    parents, build, holds = RULES[name]
    model = build(Model([1] * 7, parents))
    valid = {marks for marks in product((0, 1), repeat=7) if holds(marks)}
    assert {x[:7] for x in product((0, 1), repeat=model.variables) if meets(model, x)} == valid
    for marks in product((0, 1), repeat=7):
        assert model.accepts(item for item in range(7) if marks[item]) == (marks in valid)


@pytest.fixture
def results(tmp_path, monkeypatch):
    monkeypatch.setattr(settings, "results", tmp_path)


def small_knapsack():
    rng = random.Random(1)
    values, weights = ([rng.randint(1, 50) for _ in range(10)] for _ in range(2))
    return Model(values).limit(weights, high=110)


def exhaustive(model):
    subsets = ([i for i in range(10) if bits >> i & 1] for bits in range(2**10))
    return max(model.value(chosen) for chosen in subsets if model.accepts(chosen))


def attempts(peers, model):
    return [peer.attempt(model, 20) for peer in peers]


@pytest.mark.parametrize(
    ("peers", "model"),
    [
        (GENERAL[:1], small_knapsack().runs(2, 3)),
        (GENERAL[1:], small_knapsack().runs(2, 3)),
        (KNAPSACK, small_knapsack()),
    ],
    ids=["highspy", "ortools", "ortools knapsack"],
)
def test_each_peer_proves_the_optimum(peers, model, request):
    if not find_spec(library := request.node.callspec.id.split()[0]):
        pytest.skip(f"{library} is not installed")
    found = isolated(attempts, peers, model).result
    assert {(each.proved, each.value) for each in found} == {(True, exhaustive(model))}


def load_stubborn(model, cap):
    return Loaded(lambda: time.sleep(600), None)


def test_a_peer_that_overruns_is_ended_and_its_result_is_kept(results, monkeypatch):
    monkeypatch.setattr(settings, "cap", 0.1)
    peers = [Peer("stubborn", load_stubborn)]
    first, second = (best_peer(small_knapsack(), peers) for _ in range(2))
    assert (first.proved, first.seconds, first.kept, second.kept) == (False, 0.1, False, True)


def test_a_worse_or_invalid_selection_fails_the_run():
    model = Model([3, 5]).count(high=1)
    peer = Attempt("peer", 1.0, True, 5, [1])
    for chosen, faults in [([1], 0), ([0], 1), ([0, 1], 1)]:
        failures.clear()
        agree("row", model, chosen, peer)
        assert len(failures) == faults


def attempts_with_cuts(models):
    return [HIGHS_WITH_CUTS[0].attempt(model, 30) for model in models]


@pytest.mark.skipif(not find_spec("highspy"), reason="highspy is not installed")
def test_the_models_of_a_graph_with_their_cuts_have_knapfolds_optima():
    problems = "connected", "backbone", "independent", "dominating"
    instances = [networks.grid(problem, 4, 6) for problem in problems]
    models = list(map(networks.peer_model, instances))
    found = isolated(attempts_with_cuts, models).result
    for instance, model, attempt in zip(instances, models, found, strict=True):
        best = networks.whole_call(instance)()
        assert (attempt.proved, attempt.value) == (True, best.value)
        assert model.accepts(best.chosen)
        assert not model.accepts([0, 1, instance.root, 23])
