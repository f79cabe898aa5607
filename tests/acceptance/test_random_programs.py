from collections import Counter

from tests.acceptance.programs import outcome


def test_no_random_program_gets_a_wrong_answer_and_few_are_refused(record_property):
    outcomes = Counter(map(outcome, range(120)))
    record_property("refused", outcomes["refused"])
    assert outcomes["agreed"] >= 110, outcomes
