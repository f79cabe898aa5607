"""Rules that tempt a derivation into a wrong answer."""

import functools
import heapq
import math
import operator
import statistics
from collections import Counter, defaultdict, deque
from itertools import accumulate, combinations, dropwhile, groupby, islice, takewhile

ON_LISTS = []
ON_TREES = []


def on_lists(function):
    ON_LISTS.append(function)
    return function


def on_trees(function):
    ON_TREES.append(function)
    return function


@on_lists
def a_generator_is_used_up(xs):
    chosen = (x for x in xs if x.marked)
    return sum(x.weight for x in chosen) <= 12 and sum(1 for _ in chosen) == 0


@on_lists
def an_iterator_resumes(xs):
    rest = iter(xs)
    return any(x.marked for x in rest) and any(x.marked for x in rest)


@on_lists
def a_zip_is_used_up(xs):
    pairs = zip(xs, xs, strict=True)
    return any(a.marked for a, _ in pairs) and not any(b.marked for _, b in pairs)


@on_lists
def a_generator_is_always_true(xs):
    return bool(x for x in xs if x.marked) and sum(x.marked for x in xs) < 2


@on_lists
def a_generator_reads_its_variables_late(xs):
    limit = 0
    heavy = (x.marked and x.weight > limit for x in xs)
    limit = 5
    return not any(heavy)


@on_lists
def closures_bind_late(xs):
    tests = [lambda x: x.marked and x.group == group for group in "ab"]  # noqa: B023
    return not any(tests[0](x) for x in xs)


@on_lists
def two_names_share_a_list(xs):
    counts = [0]
    alias = counts
    for x in xs:
        alias[0] += x.marked
    return counts[0] <= 2


@on_lists
def adding_in_place_is_shared(xs):
    seen = []
    alias = seen
    for x in xs:
        if x.marked:
            alias += [x.club]
    return len(seen) <= 2


@on_lists
def a_helper_changes_its_argument(xs):
    def note(tally, x):
        tally["chosen"] += x.marked

    tally = {"chosen": 0}
    for x in xs:
        note(tally, x)
    return tally["chosen"] == 2


@on_lists
def a_helper_changes_a_nonlocal(xs):
    total = 0

    def add(x):
        nonlocal total
        total += x.weight * x.marked
        return total <= 9

    return all(add(x) for x in xs) and total > 2


@on_lists
def a_walrus_leaks_from_a_comprehension(xs):
    total = 0
    return all((total := total + x.weight * x.marked) <= 11 for x in xs) and total >= 3


@on_lists
def the_loop_variable_outlives_the_loop(xs):
    x = None
    for x in xs:
        if x.marked:
            break
    return x is not None and x.club != 1


@on_lists
def a_built_in_is_shadowed(xs, sum=max):
    return not xs or sum(x.weight * x.marked for x in xs) <= 6


@on_lists
def a_total_is_compared_by_identity(xs):
    return sum(x.marked for x in xs) is not True and any(x.marked for x in xs) is True


@on_lists
def inverting_a_number_is_not_negation(xs):
    return all(~int(x.marked) for x in xs) and sum(x.marked for x in xs) <= 2


@on_lists
def or_returns_an_operand(xs):
    return (sum(x.weight for x in xs if x.marked) or 100) <= 8


@on_lists
def division_floors_below_zero(xs):
    return sum(-x.weight for x in xs if x.marked) // 4 == -2


@on_lists
def truncation_is_not_flooring(xs):
    return int(sum(-x.weight for x in xs if x.marked) / 4) == -2


@on_lists
def rounding_goes_to_even(xs):
    return round(sum(x.marked for x in xs) / 2) == 2


@on_lists
def a_negative_factor_turns_the_comparison(xs):
    return sum(x.weight for x in xs if x.marked) * -2 / 3 > -6


@on_lists
def a_true_average(xs):
    chosen = [x.weight for x in xs if x.marked]
    return bool(chosen) and sum(chosen) / len(chosen) <= 4


@on_lists
def a_ratio_with_a_signed_divisor(xs):
    cost = sum(x.cost for x in xs if x.marked)
    return cost != 0 and sum(x.weight for x in xs if x.marked) / cost <= 1


@on_lists
def a_product_of_totals(xs):
    return sum(x.marked for x in xs) * sum(x.weight for x in xs if x.marked) <= 20


@on_lists
def a_snapshot_of_a_total(xs):
    total = at_last_a = 0
    for x in xs:
        total += x.weight * x.marked
        if x.group == "a":
            at_last_a = total
    return total - at_last_a <= 4


@on_lists
def a_total_is_tested_before_it_grows(xs):
    total = 0
    for x in xs:
        if total > 6:
            return False
        total += x.weight * x.marked
    return True


@on_lists
def a_total_steers_another(xs):
    weight = late = 0
    for x in xs:
        if x.marked:
            late += x.cost if weight >= 5 else 0
            weight += x.weight
    return late <= 4


@on_lists
def totals_swap(xs):
    mine = yours = 0
    for x in xs:
        mine, yours = (yours + x.weight, mine) if x.marked else (mine, yours)
    return mine >= yours + 2


@on_lists
def the_heaviest_stretch(xs):
    best = current = 0
    for x in xs:
        current = max(0, current + (x.weight if x.marked else -2))
        best = max(best, current)
    return 3 <= best <= 10


@on_lists
def a_cut_total_is_used_again(xs):
    total = 0
    for x in xs:
        total = min(total + x.weight * x.marked, 10)
    return total + sum(x.marked for x in xs) == 12


@on_lists
def each_suffix_is_bounded(xs):
    return not xs or (sum(x.weight for x in xs if x.marked) <= 9 and each_suffix_is_bounded(xs[1:]))


@on_lists
def a_second_loop_reads_the_first_total(xs):
    total = sum(x.weight for x in xs if x.marked)
    return all(2 * x.weight <= total for x in xs if x.marked)


@on_lists
def every_pair(xs):
    return all(a.club != b.club for a, b in combinations([x for x in xs if x.marked], 2))


@on_lists
def nested_loops(xs):
    return all(a is b or a.group != b.group for a in xs for b in xs if a.marked and b.marked)


@on_lists
def a_negative_index_wraps(xs):
    return not any(xs[i].marked and xs[i - 1].marked for i in range(len(xs)))


@on_lists
def slices_run_past_the_end(xs):
    return all(sum(x.marked for x in xs[i : i + 3]) == 1 for i in range(len(xs)))


@on_lists
def slices_with_steps(xs):
    return sum(x.marked for x in xs[::2]) == sum(x.marked for x in xs[1:-1][::-1][:2])


@on_lists
def recursion_from_both_ends(xs):
    return len(xs) < 2 or (xs[0].marked == xs[-1].marked and recursion_from_both_ends(xs[1:-1]))


@on_lists
def recursion_that_skips(xs):
    if len(xs) < 2:
        return True
    if xs[0].marked:
        return xs[1].marked and recursion_that_skips(xs[2:])
    return recursion_that_skips(xs[1:])


@on_lists
def recursion_on_the_front(xs):
    return len(xs) < 2 or (xs[-1].marked >= xs[-2].marked and recursion_on_the_front(xs[:-1]))


@on_lists
def recursion_that_stays_put_for_a_while(xs, detours=2):
    if detours:
        return recursion_that_stays_put_for_a_while(xs, detours - 1)
    return not xs or (xs[0].marked and recursion_that_stays_put_for_a_while(xs[1:]))


@on_lists
def positions_among_the_chosen(xs):
    return all(x.club > k for k, x in enumerate(x for x in xs if x.marked))


@on_lists
def the_second_chosen(xs):
    chosen = [x for x in xs if x.marked]
    return len(chosen) >= 2 and chosen[1].club >= chosen[-1].club


@on_lists
def ties_go_to_the_first(xs):
    chosen = [x for x in xs if x.marked]
    return bool(chosen) and max(chosen, key=lambda x: x.club).weight <= 5


@on_lists
def a_while_loop(xs):
    i = 0
    while i < len(xs) and xs[i].marked:
        i += 1
    return i % 2 == 1


@on_lists
def an_error_is_caught(xs):
    try:
        return min(x.weight for x in xs if x.marked) >= 3
    except ValueError:
        return False


@on_lists
def falls_off_the_end(xs):
    for x in xs:
        if x.marked and x.group == "b":
            return True


@on_lists
def as_a_string(xs):
    return "101" not in "".join("1" if x.marked else "0" for x in xs)


@on_lists
def with_groupby(xs):
    return all(len(list(run)) >= 2 for on, run in groupby(xs, lambda x: x.marked) if on)


@on_lists
def with_accumulate(xs):
    return all(level >= -1 for level in accumulate(1 if x.marked else -1 for x in xs))


@on_lists
def with_reduce(xs):
    return functools.reduce(operator.xor, (x.club for x in xs if x.marked), 0) == 0


@on_lists
def with_take_and_drop(xs):
    tail = dropwhile(lambda x: not x.marked, xs)
    return len(list(islice(takewhile(lambda x: x.marked, tail), 3))) == 2


@on_lists
def with_next(xs):
    return next((i for i, x in enumerate(xs) if x.marked), -1) in (1, 2)


@on_lists
def with_sorted(xs):
    return sum(sorted((x.weight for x in xs if x.marked), reverse=True)[:2]) <= 11


@on_lists
def with_a_heap(xs):
    return sum(heapq.nsmallest(2, [x.weight for x in xs if x.marked])) >= 5


@on_lists
def with_a_counter(xs):
    return max(Counter(x.group for x in xs if x.marked).values(), default=0) <= 1


@on_lists
def with_a_defaultdict(xs):
    load = defaultdict(int)
    for x in xs:
        load[x.group] += x.weight * x.marked
    return all(each <= 8 for each in load.values())


@on_lists
def with_a_deque(xs):
    recent = deque(maxlen=3)
    for x in xs:
        recent.append(x.marked)
        if sum(recent) > 1:
            return False
    return True


@on_lists
def with_a_median(xs):
    return statistics.median_low([0, *(x.weight for x in xs if x.marked)]) >= 2


@on_lists
def with_a_product(xs):
    return math.prod(x.club for x in xs if x.marked) <= 4


@on_lists
def with_count_and_index(xs):
    marks = [x.marked for x in xs]
    return marks.count(True) == 2 and marks.index(True) > 0


@on_lists
def tuples_compare_in_order(xs):
    return (sum(x.marked for x in xs), sum(x.weight for x in xs if x.marked)) <= (2, 7)


def load(t):
    return t.item.weight * t.item.marked + sum(map(load, t.children))


@on_trees
def siblings_are_balanced(t):
    loads = [load(c) for c in t.children]
    even = not loads or max(loads) - min(loads) <= 4
    return even and all(siblings_are_balanced(c) for c in t.children)


@on_trees
def no_branch_has_most_of_it(t):
    return all(2 * load(c) <= load(t) + 3 for c in t.children)


@on_trees
def only_chosen_nodes_have_a_limit(t):
    return not (t.item.marked and load(t) > 8) and all(
        map(only_chosen_nodes_have_a_limit, t.children)
    )


@on_trees
def some_subtree_is_exact(t):
    return load(t) == 5 or any(some_subtree_is_exact(c) for c in t.children)


def heavy_subtrees(t):
    return (load(t) >= 4) + sum(heavy_subtrees(c) for c in t.children)


@on_trees
def two_heavy_subtrees(t):
    return heavy_subtrees(t) == 2


def doubled_with_depth(t):
    return t.item.marked + 2 * sum(doubled_with_depth(c) for c in t.children)


@on_trees
def counts_double_with_depth(t):
    return doubled_with_depth(t) <= 5


def spent(t, so_far):
    so_far += t.item.weight * t.item.marked
    for c in t.children:
        so_far = spent(c, so_far) if so_far <= 9 else 99
    return so_far


@on_trees
def a_total_is_threaded_through(t):
    return spent(t, 0) <= 12


@on_trees
def a_result_goes_back_down(t):
    def spread(node, allowed):
        return (allowed or not node.item.marked) and all(spread(c, allowed) for c in node.children)

    return all(spread(c, load(t) >= 7) for c in t.children)


@on_trees
def with_an_explicit_stack(t):
    stack, count = [t], 0
    while stack:
        node = stack.pop()
        count += node.item.marked
        if not node.item.marked:
            stack.extend(node.children)
    return count == 2


@on_trees
def a_visitor_with_a_nonlocal(t):
    previous, fine = False, True

    def visit(node):
        nonlocal previous, fine
        fine = fine and not (previous and node.item.marked)
        previous = node.item.marked
        for child in node.children:
            visit(child)

    visit(t)
    return fine


@on_trees
def a_path_is_passed_down(t, path=()):
    if t.item.marked and t.item.club in path:
        return False
    path = (*path, t.item.club) if t.item.marked else path
    return all(a_path_is_passed_down(c, path) for c in reversed(t.children))


@on_trees
def a_majority_of_the_children(t):
    agreeing = sum(a_majority_of_the_children(c) for c in t.children)
    return 2 * (agreeing + t.item.marked) > len(t.children)


@on_trees
def each_child_knows_its_rank(t, rank=0):
    fine = not (t.item.marked and rank % 2)
    return fine and all(each_child_knows_its_rank(c, k) for k, c in enumerate(t.children))


MAY_BE_REFUSED = [
    recursion_from_both_ends,
    a_generator_is_used_up,
    an_iterator_resumes,
    a_zip_is_used_up,
]
