from itertools import product

import pytest

import knapfold as kf
from knapfold.report.diagrams import simplified
from knapfold.solving.explanation import diagrams
from tests.report.samples import items


def accepts(diagram, parents, marks):
    """Run a tree's drawing as its caption says to."""

    def states(item):
        here = {0}
        if item is not None:
            here = {to for at, _, mark, to in diagram.moves if (at, mark) == (None, marks[item])}
        for child in (each for each, parent in parents.items() if parent == item):
            below = states(child)
            here = {to for at, taken, _, to in diagram.moves if at in here and taken in below}
        return here

    return bool(states(None) & set(diagram.accepting))


@pytest.mark.parametrize("rule", ["parent_first", "independent", "connected", "antichain"])
def test_a_simplified_automaton_is_smaller_and_still_says_the_rule(rule):
    tree = items("bushy", 7)
    problem = kf.Problem(tree, subject_to=[rule])
    (whole,) = diagrams(problem._specification)
    diagram = simplified(whole)
    assert len(diagram.states) < len(whole.states)
    parents = dict(zip(tree.ids, tree.parents, strict=True))
    for bits in product((False, True), repeat=7):
        marks = dict(zip(tree.ids, bits, strict=True))
        assert accepts(diagram, parents, marks) == problem.check(marks).ok
