"""Each marking has one run in a built-in rule's machine, whose verdict is that of its check."""

import random
from itertools import compress, product

import pytest

import knapfold as kf
from knapfold.rules import on_lists, on_trees, pieces

SIZE = 7
EVERYWHERE = ["independent", "connected", "dominating", "segments(min=2)", "segments(min=1, max=2)"]
ROUND = ["runs(min=2, max=3)", "runs(min=3)", "gaps(min=2)", "gaps(min=3, max=4)", "gaps(max=1)"]
ROUND += ["window(4, min=1, max=2)"]
ALONG = ['running_total("w", min="low", max="high")', 'spacing("t", min=3)', 'pattern("0*(10)+1?")']
UPWARD = ["parent_first", "antichain", 'subtree_total("w", min="low", max="high")']
RULES = {
    "list": EVERYWHERE + ROUND + ALONG,
    "ring": EVERYWHERE + ROUND,
    "forest": EVERYWHERE + UPWARD,
}


def items(seed):
    """Bounds may be missing, and a range may be empty."""
    draw = random.Random(seed)
    return [
        {
            "id": at,
            "parent": draw.choice([None, *range(at)]),
            "w": draw.randint(-2, 4),
            "t": 2 * at + draw.randint(0, 1),
            "low": draw.choice([None, None, -1, 0, 3]),
            "high": draw.choice([None, 1, 5, 8]),
        }
        for at in range(SIZE)
    ]


def assert_agrees(shape, text, seed):
    data = kf.Tree.from_parents(items(seed)) if shape == "forest" else items(seed)
    holds, fails = (
        kf.Problem(data, maximize="w", subject_to=rule, cyclic=shape == "ring")
        for rule in (kf.rule(text), ~kf.rule(text))
    )
    every = [list(compress(range(SIZE), marks)) for marks in product([0, 1], repeat=SIZE)]
    valid = sum(holds.check(chosen).ok for chosen in every)
    assert (holds.count(), fails.count()) == (valid, len(every) - valid)


@pytest.mark.parametrize(("shape", "text"), [(x, text) for x in RULES for text in RULES[x]])
def test_a_rule_and_its_negation_share_out_the_markings(shape, text):
    for seed in range(4 if "total" in text else 1):
        assert_agrees(shape, text, seed)


@pytest.mark.parametrize("shape", RULES)
@pytest.mark.parametrize("text", ["segments(max=1)", "segments(min=2)", "segments(min=1, max=2)"])
def test_so_they_do_where_pieces_are_a_counter(shape, text, monkeypatch):
    for machines in on_lists, on_trees:
        monkeypatch.setattr(machines, "Pieces", lambda *ends, most_held: pieces.Pieces(*ends, 0))
    assert_agrees(shape, text, 5)
