"""What makes a derived rule fast: sums are counters, and states do not grow with the data."""

import pytest

from examples import paper_rules
from knapfold.automata.endings import machines
from knapfold.automata.model import Limit
from knapfold.derive import derive_objective, derive_rule
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marks
from knapfold.structures.structure import as_structure
from tests.derive import list_rules, tree_rules
from tests.derive.harness import a_list, a_term, a_tree

SIZE = 300

pytestmark = pytest.mark.usefixtures("tabled")


def derived(function, structure, derive=derive_rule):
    return derive(function, structure, Marks(), Budget())


def states(automaton):
    return sum(len(each._graph.states) for each in machines(automaton.condition))


@pytest.mark.parametrize(
    "name",
    [
        "plain_sum",
        "heaviest",
        "stops_early",
        "checks_before_adding",
        "two_resources",
        "cut_by_min",
        "ratio_of_sums",
        "by_team",
        "counts_in_a_dict",
        "counts_in_a_defaultdict",
        "counts_in_a_counter",
        "appended",
        "half_of_everything",
        "recursion_with_accumulator",
        "recursion_from_the_end",
        "by_reduce",
        "with_nonlocal",
    ],
)
def test_a_sum_over_a_list_needs_no_machine(name):
    assert states(derived(list_rules.RULES[name], a_list(SIZE))) == 0


@pytest.mark.parametrize(
    "name", ["plain_sum", "cut_by_hand", "walk_and_sum", "threads_a_total", "tuple_results"]
)
def test_a_sum_over_a_tree_needs_no_machine(name):
    assert type(derived(tree_rules.RULES[name], a_tree(SIZE)).condition) is Limit


def test_a_sum_over_a_term_needs_no_machine():
    assert type(derived(tree_rules.fits, a_term(SIZE)).condition) is Limit


def test_a_hand_written_cut_gives_the_same_limit_as_none():
    items = a_list(SIZE)
    plain = derived(paper_rules.knapsack(200), items).condition
    cut = derived(paper_rules.knapsack_with_cut(200), items).condition
    assert (plain.low, plain.high) == (cut.low, cut.high) == (None, 200)
    assert (plain.counter.amounts == cut.counter.amounts).all()


@pytest.mark.parametrize(
    "name",
    [
        "rested",
        "longest_run",
        "even_count",
        "windows",
        "previous_item",
        "spaced",
        "spaced_in_pairs",
        "teams_alternate",
        "last_position",
        "cooldown",
        "run_lengths_listed",
        "grouped",
        "in_a_ring",
        "ring_by_remainder",
        "sliding_deque",
        "recursion_by_index",
        "mutual_recursion",
    ],
)
def test_the_states_of_a_rule_on_a_list_stay_few(name):
    assert 0 < states(derived(list_rules.RULES[name], a_list(SIZE))) < 60


@pytest.mark.parametrize("name", ["start_up_cost", "only_long_runs_pay", "recursive_value"])
def test_an_objective_keeps_its_value_out_of_the_state(name):
    assert 0 < states(derived(list_rules.OBJECTIVES[name], a_list(SIZE), derive_objective)) < 20


def test_a_list_of_conflicts_gives_one_limit_for_each():
    conflicts = [(each, 2 * each + 1) for each in range(40)]

    def apart(xs):
        return not any(xs[a].marked and xs[b].marked for a, b in conflicts)

    assert [type(each) for each in derived(apart, a_list(SIZE)).condition.parts] == [Limit] * 40


def test_a_dict_of_totals_with_many_keys_gives_one_limit_for_each():
    def few_of_each(xs):
        counts = {}
        for x in xs:
            counts[x.team] = counts.get(x.team, 0) + x.marked
        return all(count <= 3 for count in counts.values())

    automaton = derived(few_of_each, as_structure([{"team": each % 30} for each in range(SIZE)]))
    assert (len(automaton.condition.parts), states(automaton)) == (30, 0)


def test_the_notes_name_the_functions_the_fusion_and_the_cut():
    fused = " ".join(derived(paper_rules.list_knapsack(9), a_list(5)).notes)
    assert "Fused into the code that calls them: `hd`" in fused
    assert "`weightsum(...)` only accumulates" in fused
    assert "hand-written cut" in " ".join(
        derived(paper_rules.knapsack_with_cut(9), a_list(5)).notes
    )


def test_a_global_is_read_anew_for_each_derivation(monkeypatch):
    monkeypatch.setattr(list_rules, "CAP", 3)
    assert derived(list_rules.plain_sum, a_list(4)).condition.high == 3
    monkeypatch.setattr(list_rules, "CAP", 8)
    assert derived(list_rules.plain_sum, a_list(4)).condition.high == 8


def digit_sum(x):
    total = 0
    for digit in str(x.id * 37):
        total += int(digit)
    return total if x.marked else 0


def test_a_function_of_one_item_may_loop_over_its_fields():
    limit = derived(lambda xs: sum(map(digit_sum, xs)) <= 50, a_list(SIZE)).condition
    expected = [[0, sum(map(int, str(each * 37)))] for each in range(SIZE)]
    assert limit.counter.amounts.tolist() == expected


def test_a_loop_that_reads_no_mark_gives_a_constant():
    def a_share_of_everything(xs):
        everything = 0
        for x in xs:
            everything += x.weight
        return sum(x.weight for x in xs if x.marked) <= everything**2 // 5000

    items = a_list(SIZE)
    assert (
        derived(a_share_of_everything, items).condition.high
        == sum(items.table.values("weight")) ** 2 // 5000
    )
