"""`explain()` says in a few lines, and in the user's words, what a rule's state holds."""

import pytest

import knapfold as kf
from tests.derive import list_rules, tree_rules
from tests.derive.harness import a_list, a_tree


def lines(data, rule):
    text = kf.Problem(data, maximize="value", subject_to=[rule]).explain()
    return [
        each.strip() for each in text.partition("Rule ")[2].partition("\n\n")[0].split("\n")[1:]
    ]


@pytest.mark.parametrize(
    "rule",
    ["parent_first", "antichain", "connected", "dominating", "segments(max=3)", "independent"],
)
def test_a_built_in_rule_takes_a_sentence_and_names_nothing_of_its_definition(rule):
    said, size = lines(a_tree(30), rule)
    assert "state holds" in said and "`" not in said
    assert size.startswith("Its automaton needs at most")


def test_the_size_leaves_out_the_state_in_which_the_rule_is_broken():
    assert (
        lines(a_list(30), "runs(max=4)")[-1] == "Its automaton needs at most 5 states at an item."
    )


def test_a_variable_is_given_with_its_cut_and_its_values():
    assert lines(a_list(30), list_rules.RULES["rested"])[:2] == [
        "Read item by item: `for day in days`.",
        "State: `streak`, cut above 1, is 0, 1 or over 1.",
    ]


def test_what_is_passed_down_a_tree_is_state_too():
    assert lines(a_tree(30), tree_rules.RULES["colours_differ"])[:2] == [
        "Read child by child: `all(colours_differ(c, above) for c in t.children)`.",
        'State: `above` is None, "a", "b" or "c".',
    ]


def test_marks_that_are_looked_back_at_are_state():
    assert "State: the marks of 2 items in a row." in lines(a_list(30), list_rules.RULES["windows"])
