"""Mixes of built-in rules, as objects and as text, against exhaustive search."""

import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import knapfold as kf
from tests.strategies import MARKINGS, SHAPES, assert_agrees, cases

PROBLEMS = json.loads(Path(__file__).with_name("problems.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("marking", MARKINGS)
@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=25)
@given(data=st.data(), text=st.booleans())
def test_a_mix_of_rules_agrees_with_exhaustive_search(shape, marking, data, text):
    assert_agrees(data.draw(cases(shapes=[shape], markings=[marking])), text)


@pytest.mark.parametrize("case", PROBLEMS, ids=[case["name"] for case in PROBLEMS])
def test_a_known_problem_has_its_stated_value(case):
    items = case["items"]
    problem = kf.Problem(
        kf.Tree.from_parents(items) if items and "parent" in items[0] else items,
        subject_to=case["rules"],
        **{key: case[key] for key in ("maximize", "minimize", "quantity") if key in case},
    )
    if case["value"] is None:
        with pytest.raises(kf.Infeasible):
            problem.solve()
    else:
        solution = problem.solve()
        assert (solution.status, solution.value) == ("optimal", case["value"])
