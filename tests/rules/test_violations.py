"""The direct check of a rule, which vouches for every answer, against the oracle."""

import random
import re
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings

import knapfold as kf
from knapfold.structures.marks import Marks
from knapfold.structures.structure import as_structure
from tests.strategies import as_data, as_object, cases, random_regex


@settings(max_examples=150)
@given(cases(items=5, markings=["plain", "marks"]))
def test_a_rule_is_broken_exactly_where_the_oracle_says(case):
    structure, marks = as_structure(as_data(case)), Marks(tuple(case.marks or (False, True)))
    for rule in case.rules:
        built = as_object(rule)
        for marking in list(case.markings())[::3]:
            violation = built._violation(structure, marks, np.array(marking, np.int64))
            assert (violation is None) == case.holds(rule, marking)


def test_patterns_match_as_pythons_do():
    rng, marks = random.Random(1), Marks(("a", "b", "c"))
    structures = [as_structure([{"value": 1}] * size) for size in range(5)]
    for regex in (random_regex(rng, 3, depth=5) for _ in range(100)):
        rule = kf.pattern(regex)
        for structure in structures:
            for marking in product(range(3), repeat=len(structure)):
                violation = rule._violation(structure, marks, np.array(marking, np.int64))
                matches = re.fullmatch(regex, "".join(map(str, marking)))
                assert (violation is None) == bool(matches), (regex, marking)


ITEMS = [{"id": id, "weight": 0.5, "team": "x", "at": k} for k, id in enumerate("abcde")]
CHAIN = kf.Tree.from_parents(
    [{**item, "parent": parent} for item, parent in zip(ITEMS, [None, *"abcd"], strict=True)]
)


@pytest.mark.parametrize(
    ("data", "rule", "reason"),
    [
        (ITEMS, "weight <= 1", 'total("weight") is 1.5, above 1'),
        (ITEMS, "count < 3", "count() is exactly 3"),
        (ITEMS, "independent", 'item "a" and item "b" are neighbours, and both are chosen'),
        (ITEMS, "runs(min=2)", 'the length of the run from item "e" is 1, below 2'),
        (ITEMS, "gaps(max=1)", 'the length of the gap from item "c" is 2, above 1'),
        (ITEMS, "window(2, min=1)", 'the number chosen in the window from item "c" is 0, below 1'),
        (ITEMS, "spacing(at, 2)", 'item "a" and item "b" are 1 apart, less than 2'),
        (ITEMS, "pattern('1*0*')", 'the marks stop matching at item "e"'),
        (ITEMS, "per_group(team, max=2)", 'the number chosen where team is "x" is 3, above 2'),
        (ITEMS, "requires(a, c)", 'item "a" is chosen without item "c"'),
        (ITEMS, "~forbid(c)", 'forbid("c") holds'),
        (ITEMS, "running_total(weight, max=0.7)", 'total("weight") up to item "b" is 1, above 0.7'),
        (CHAIN, "parent_first", 'item "e" is chosen without its parent, item "d"'),
        (CHAIN, "connected", 'the chosen items form 2 pieces: item "a" is not joined to item "e"'),
    ],
)
def test_a_reason_gives_the_numbers_or_the_place(data, rule, reason):
    assert kf.Problem(data, subject_to=[rule]).check(["a", "b", "e"]).reasons == [reason]


@pytest.mark.parametrize("quantity", [1, 2])
@pytest.mark.parametrize("rule", ["pattern('[01]*')", "per_group(team, max=0)", "weight <= 3"])
def test_more_copies_than_there_are_break_rules_as_usual(rule, quantity):
    assert rule in kf.Problem(ITEMS, subject_to=[rule], quantity=quantity).check({"a": 12}).broken
