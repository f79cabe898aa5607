from collections import Counter

import pytest

from knapfold.errors import InternalFault
from knapfold.rules.functions import FunctionRule
from tests.acceptance.programs import outcome


def test_no_random_program_gets_a_wrong_answer_and_few_are_refused(record_property):
    outcomes = Counter(map(outcome, range(120)))
    record_property("refused", outcomes["refused"])
    assert outcomes["agreed"] >= 110, outcomes


def test_a_disagreement_is_no_refusal(monkeypatch):
    monkeypatch.setattr(FunctionRule, "_violation", lambda *_: "it does not hold")
    with pytest.raises(InternalFault):
        list(map(outcome, range(10)))
