"""Functions that tempt a short cut of the tracer. It may refuse them, but never differ."""

import itertools
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pytest

from tests.steps.oracle import never_differs
from tests.steps.test_collections import TREE, case, chosen_of, marks_of, number

TRAPS = []
trap, trap_on_a_tree = case(TRAPS), case(TRAPS, TREE)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def loads_of(xs):
    """A dict whose order depends on the marks."""
    loads = {}
    for x in chosen_of(xs):
        loads[x.team] = loads.get(x.team, 0) + x.weight
    return loads


def parts_of(xs):
    """The same list again and again, with the items since the last cut."""
    part = []
    for x in xs:
        part.append(x)
        if x.marked:
            yield part
            part = []


# What one path knows


@trap
def a_zip_on_a_path_that_rules_out_a_row(xs):
    both = [a.id for a, b in itertools.pairwise(xs) if a.marked & b.marked]
    rows = []
    for a, b in itertools.pairwise(xs):
        if a.marked:  # noqa: SIM102
            if b.marked:
                rows.append(a.id)
    ids = [x.id for x in xs if x.marked]
    if not xs[1].marked:
        return 5 + sum(a * b for a, b in zip(rows, ids[:3], strict=False)) + len(both)
    return 1


@trap
def a_zip_of_what_a_path_rules_out(xs):
    pairs = [a.id for a, b in itertools.pairwise(xs) if a.marked if b.marked]
    ids = [x.id for x in xs[1:2] if x.marked]
    if not xs[1].marked:
        return 5 + sum(a * b for a, b in zip(pairs, [7, *ids], strict=False))
    return 1


# Order


@trap
def a_sorted_list_by_the_index_of_another(xs):
    weights = [x.weight + y.marked for x, y in itertools.pairwise(xs) if x.marked]
    rising = sorted(weights)
    return number(rising[at] for at, _ in enumerate(weights))


@trap
def ties_are_sliced_by_a_count(xs):
    teams = sorted(loads_of(xs), key=len)
    return number(map(ord, teams[: int("a" in teams) + 0]))


@trap
def a_helper_reads_the_sum_so_far(xs):
    total = count = 0

    def is_over():
        return total > 12

    for load in loads_of(xs).values():
        total += load
        count += is_over()
    return count


@trap
def the_source_reads_the_sum_so_far(xs):
    total = 0
    for load in (each for each in loads_of(xs).values() if total < 12):
        total += load
    return total


@trap
def a_helper_reads_the_set_so_far(xs):
    seen, total = set(), 0

    def place():
        return len(seen)

    for team, load in loads_of(xs).items():
        seen.add(team)
        total += load * place()
    return total


@trap
def a_helper_notes_the_last_key(xs):
    last = 0

    def note(load):
        nonlocal last
        last = load

    for load in loads_of(xs).values():
        note(load)
    return last


@trap
def the_last_update_wins(xs):
    last = defaultdict(int)
    for load in loads_of(xs).values():
        last.update({"load": load})
    return last["load"]


@trap
def a_break_may_come_without_the_flag(xs):
    found = False
    for load in loads_of(xs).values():
        if load > 20:
            found = True
        break
    return found + 0


@trap
def another_key_may_end_the_loop_before_it_raises(xs):
    loads = loads_of([*xs[1:], xs[0]][::-1])
    first = next((x.team for x in xs[:1] + xs[:0:-1] if x.marked), None)
    return any(1 // (team == first) for team in loads) + 0


@trap
def a_stack_is_filled_from_keys(xs):
    stack, total = list(loads_of(xs).values()), 0
    while stack:
        load = stack.pop()
        total = 3 * total + load
    return total


@trap
def all_orders_of_the_chosen(xs):
    return sum(1 for _ in itertools.permutations(chosen_of(xs[:3])))


@trap
def an_item_and_its_mark_as_a_key(xs):
    taken = {(True, x) for x in xs[:4]}
    return sum((x.marked, x) in taken for x in xs[:4])


# Two names for one container


@trap
def a_part_is_listed_and_the_turn_is_left(xs):
    part = []
    parts = [part]
    for x in xs:
        if x.marked:
            part = []
            parts.append(part)
            continue
        part.append(x.weight)
    return number(sum(each) for each in parts)


@trap
def two_names_are_bound_and_the_turn_is_left(xs):
    one, other = [], []
    for x in xs:
        if x.marked:
            one = other = []
            continue
        one.append(x.weight)
    return len(other)


@trap
def a_set_is_cleared_by_its_other_name(xs):
    first = teams = set()
    for x in xs[:3]:
        if x.marked:
            teams = set()
    teams.add(1)
    first.clear()
    return len(teams)


@dataclass
class Tally:
    count: int = 0


@trap
def an_object_is_copied_by_its_other_name(xs):
    first = tally = Tally()
    for x in xs[:3]:
        if x.marked:
            tally = Tally()
    tally.count += 1
    return replace(first).count


@trap
def a_list_that_may_be_the_source_grows(xs):
    source = queue = [1, 2, 3, 4]
    total = 0
    for at in source:
        if xs[at].marked:
            queue = []
        if at == 4:
            queue.append(9)
        total += at
    return total


@trap_on_a_tree
def a_stack_is_read_by_its_other_name(tree):
    state, total = {"stack": [tree]}, 0
    stack = state["stack"]
    while stack:
        node = stack.pop()
        total += len(state["stack"]) * node.item.marked
        stack.extend(node.children)
    return total


# Loops that are fused or deferred


@trap
def a_part_shrinks_while_it_is_looped_over(xs):
    part, total = [], 0
    for x in xs:
        part.append(x.weight)
        if x.marked:
            for weight in part:
                total += weight
                part.pop()
            part = []
    return total


@trap
def a_part_grows_after_it_is_enumerated(xs):
    part, total = [], 0
    for x in xs:
        pairs = enumerate(part)
        part.append(x.weight)
        if x.id > 4:
            total += sum(at * weight for at, weight in pairs)
        if x.marked:
            part = []
    return total


def unseen(part, seen):
    for x in part:
        if x.team not in seen:
            yield x


@trap
def a_generator_reads_what_its_loop_adds(xs):
    total = 0
    for part in parts_of(xs):
        seen = set()
        for x in unseen(part, seen):
            seen.add(x.team)
            total += x.weight
    return total


def shares(part):
    for at, x in enumerate(part):
        yield x.weight // (at == 0)


@trap
def a_generator_is_left_before_it_raises(xs):
    return sum(any(shares(part)) for part in parts_of(xs))


@trap
def a_fused_loop_yields_from_within_another(xs):
    parts = [[]]
    for x in xs:
        parts[-1].append(x.weight)
        if x.marked:
            parts.append([])
    return max(map(len, parts)) + number(weight for part in parts for weight in part)


@trap
def the_rows_change_between_two_readings(xs):
    rows = [[x.weight] for x in xs if x.marked]
    total = 0
    for _ in range(3):
        total += sum(len(row) for row in rows)
        for row in rows:
            row.append(1)
    return total


def weighing(factor):
    def weigh(part):
        total = 0
        for x in part:
            total += factor * x.weight
        return total

    return weigh


TWICE, THRICE = weighing(2), weighing(3)


@trap
def two_closures_share_a_loop(xs):
    return sum(TWICE(part) * THRICE(part) for part in parts_of(xs))


def heaviest(part, least):
    best = None
    for y in part:
        if y.weight * 20 > least and (best is None or y.weight >= best.weight):
            best = y
    return best


@trap
def an_item_comes_out_of_a_deferred_loop(xs):
    part, total = [], 0
    for x in xs:
        part.append(x)
        if x.marked:
            total += heaviest(part, x.id) is x
            part = []
    return total


@trap
def an_item_is_passed_out_of_a_deferred_loop(xs):
    part, total = [], 0
    for x in xs:
        part.append(x)
        if x.marked:
            best = x
            for y in part:
                best = max(best, y, key=lambda z: z.weight)
            total += (best is x) + 2 * best.marked
            part = []
    return total


def gain(x):
    return x.weight * x.marked


def summed(part, function, factor):
    total = 0
    for y in part:
        total += factor * function(y)
    return total


@trap
def a_function_that_reads_marks_is_passed_in(xs):
    return sum(summed(part, gain, at) for at, part in zip(xs[::-1], [], strict=False)) + sum(
        summed(part, gain, part[-1].id) for part in parts_of(xs)
    )


@trap
def a_deferred_loop_changes_a_list_by_another_name(xs):
    part, log = [], []
    for x in xs:
        part.append(x.weight)
        if x.marked:
            for weight in part:
                same = log
                same.append(weight)
            part = []
    return len(log)


@trap
def a_deferred_loop_adds_to_a_list_by_another_name(xs):
    part, log = [], []
    for x in xs:
        part.append(x.weight)
        if x.marked:
            for weight in part:
                same = log
                same += [weight]
            part = []
    return len(log)


@trap
def a_closure_outlives_its_turn(xs):
    readers = []
    for x in xs[:3]:
        weight = x.weight
        readers.append(lambda: weight)  # noqa: B023
    return readers[0]() if xs[0].marked else 0


@trap
def a_refusal_is_followed_by_a_division(xs):
    weights = [0, *(x.weight for x in xs if x.marked), 1]
    at = -1 if xs[0].marked else len(weights) - 1
    return 100 // weights[at]


# Arrays


@trap
def numpy_divides_by_zero(xs):
    on = marks_of(xs) * 2
    return int(np.where(on > 0, 8 // on, 0).sum())


@trap
def a_scalar_has_methods(xs):
    return (marks_of(xs) * 1000).sum().item() + int(marks_of(xs).sum().clip(0, 3))


@trap
def two_truths_of_numpy_are_added(xs):
    on = marks_of(xs)
    return int(on[0] + on[1]) + 3 * int(on[2:5].any() + on[5:8].any())


@trap
def numpy_takes_a_generator_as_true(xs):
    return int(bool(np.all(x.marked for x in xs)))


@trap
def tables_are_stacked_and_appended(xs):
    table = marks_of(xs).reshape(6, 3) * 1
    return number(np.hstack([table, table]).sum(axis=1)) + len(np.append(table, table))


@trap
def one_of_two_arrays_is_reduced(xs):
    prices = np.array([1, 2, 3]) if xs[0].marked else np.array([4, 5])
    return int(np.size(np.sum(prices)))


@trap
def a_mask_picks_rows(xs):
    table = np.ones((3, 3), dtype=int)
    table[marks_of(xs[:3])] = 5
    return number(table.ravel())


@trap
def no_place_is_listed(xs):
    return int((marks_of(xs) * 2)[[x.id for x in xs[:3] if x.marked]].sum())


@trap
def arrays_of_a_part(xs):
    part = []
    for x in xs:
        part = [] if x.marked else [*part, x.weight]
    return int((np.array(part, dtype=int) * np.array(part[:], dtype=int).cumsum()).sum()) + int(
        (np.array(part, dtype=int) + np.array(part, dtype=int)).sum()
    )


@trap
def an_array_of_the_chosen_wraps_round(xs):
    return int((np.array([x.weight for x in xs if x.marked], dtype=int) * 2**62 < 0).sum())


@trap
def numbers_become_strings(xs):
    return int(((marks_of(xs) * 1).astype(str) == "1").sum())


@trap
def a_nan_is_the_least(xs):
    return int(np.minimum(marks_of(xs[:2]) * 1.0, np.array([np.nan, 2.0])).min() < 5)


@trap
def a_fraction_is_the_initial_of_whole_numbers(xs):
    return float((marks_of(xs) * 1).max(initial=0.5))


@trap
def truths_are_subtracted_in_place(xs):
    on = marks_of(xs)
    on **= on
    return len(Counter(on))


@pytest.mark.parametrize(("function", "structure", "labels"), TRAPS)
def test_the_trace_refuses_or_agrees(function, structure, labels):
    never_differs(function, structure, labels)
