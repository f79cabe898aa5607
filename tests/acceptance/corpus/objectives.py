"""Objectives written as functions of the whole structure."""

from itertools import pairwise


def plain_total(xs):
    return sum(x.value for x in xs if x.marked)


def with_start_up_cost(hours):
    profit, running = 0, False
    for hour in hours:
        if hour.marked:
            profit += hour.value - (0 if running else hour.cost)
        running = hour.marked
    return profit


def only_after_warming_up(hours):
    return sum(b.value for a, b in pairwise(hours) if a.marked and b.marked)


def charged_for_each_switch(xs):
    return plain_total(xs) - 3 * sum(a.marked != b.marked for a, b in pairwise(xs))


def by_recursion(xs, doubled=False):
    if not xs:
        return 7
    x = xs[0]
    return x.marked * x.value * (2 if doubled else 1) + by_recursion(xs[1:], x.marked)


def tiring(xs):
    total = streak = 0
    for x in xs:
        streak = min(streak + 1, 3) if x.marked else 0
        total += (0, 4, 2, 1)[streak] * x.value
    return total


def until_the_first_pause(xs):
    total = 0
    for x in xs:
        if not x.marked:
            return total - x.cost
        total += x.value
    return total


def bonus_for_group_a(xs):
    return plain_total(xs) + (10 if any(x.marked and x.group == "a" for x in xs) else 0)


def weighted_by_position(xs):
    return sum(position * x.value for position, x in enumerate(xs) if x.marked)


def products_of_neighbours(xs):
    return sum(a.value * b.weight for a, b in pairwise(xs) if a.marked and b.marked)


def fine_for_overweight(xs):
    return plain_total(xs) - 2 * max(0, sum(x.weight for x in xs if x.marked) - 10)


def smallest_chosen(xs):
    return min((x.value for x in xs if x.marked), default=0)


ON_LISTS = [
    plain_total,
    with_start_up_cost,
    only_after_warming_up,
    charged_for_each_switch,
    by_recursion,
    tiring,
    until_the_first_pause,
    bonus_for_group_a,
    weighted_by_position,
    products_of_neighbours,
    fine_for_overweight,
    smallest_chosen,
]


def reaches(t):
    return t.item.marked or any(reaches(c) for c in t.children)


def diversity(t):
    return (t.item.value if reaches(t) else 0) + sum(diversity(c) for c in t.children)


def cut_edges(t):
    return sum(cut_edges(c) + c.item.cost * (c.item.marked != t.item.marked) for c in t.children)


def served_from_the_root(t):
    if not t.item.marked:
        return 0
    total = t.item.value
    for child in t.children:
        total += served_from_the_root(child)
    return total


def deeper_counts_less(t, factor=4):
    own = factor * t.item.value if t.item.marked else 0
    return own + sum(deeper_counts_less(c, max(factor // 2, 1)) for c in t.children)


def alternating(t):
    return t.item.value * t.item.marked - sum(alternating(c) for c in t.children)


ON_TREES = [diversity, cut_edges, served_from_the_root, deeper_counts_less, alternating]
