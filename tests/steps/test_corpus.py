"""The functions that tabling is tested on, traced instead."""

import pytest

from tests.derive import list_rules, tree_rules
from tests.derive.harness import a_list, a_term, a_tree
from tests.steps.oracle import agrees, is_refused

LIST, FOREST, TERM = a_list(5, 2), a_tree(6, 2, roots=2), a_term(5, 2)
CORPORA = {
    "list rule": (list_rules.RULES, LIST, False),
    "list objective": (list_rules.OBJECTIVES, LIST, True),
    "tree rule": (tree_rules.RULES, FOREST, False),
    "tree objective": (tree_rules.OBJECTIVES, FOREST, True),
    "term rule": (tree_rules.TERM_RULES, TERM, False),
}
REFUSED = {
    "calls_back_from_a_library",
    "catches",
    "keys_in_their_order",
}


@pytest.mark.parametrize(
    ("corpus", "name"), [(corpus, name) for corpus, each in CORPORA.items() for name in each[0]]
)
def test_a_function_agrees_with_every_marking_or_is_known_to_be_refused(corpus, name):
    functions, structure, is_objective = CORPORA[corpus]
    if name in REFUSED:
        assert is_refused(functions[name], structure, is_objective)
    else:
        agrees(functions[name], structure, is_objective)
