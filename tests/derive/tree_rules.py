"""Rules and objectives on trees and terms, in many styles."""

# ruff: noqa: B905, C419

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import knapfold as kf

CAP = 14
RULES, OBJECTIVES, TERM_RULES = {}, {}, {}


def listed_in(table):
    return lambda function: table.setdefault(function.__name__, function)


rule, objective, term_rule = listed_in(RULES), listed_in(OBJECTIVES), listed_in(TERM_RULES)


def load(x):
    return x.weight if x.marked else 0


def weight(t):
    return load(t.item) + sum(weight(c) for c in t.children)


def walk(t):
    yield t
    for child in t.children:
        yield from walk(child)


@rule
def plain_sum(t):
    return weight(t) <= CAP


@rule
def cut_by_hand(t):
    def cut_weight(t):
        total = load(t.item)
        for child in t.children:
            total += cut_weight(child)
        return min(total, CAP + 1)

    return cut_weight(t) <= CAP


@rule
def each_subtree_fits(t):
    return (t.item.cap is None or weight(t) <= t.item.cap) and all(
        map(each_subtree_fits, t.children)
    )


@rule
def no_chosen_pair(t):
    for child in t.children:
        if (t.item.marked and child.item.marked) or not no_chosen_pair(child):
            return False
    return True


@rule
def parent_passed_down(t, above=True):
    if t.item.marked and not above:
        return False
    return all(parent_passed_down(c, t.item.marked) for c in t.children)


@rule
def parent_item_passed_down(t, parent=None):
    fine = parent is None or not (parent.marked and t.item.marked) or parent.weight > t.item.weight
    return fine and all(parent_item_passed_down(c, t.item) for c in t.children)


@rule
def shallow(t, depth=0):
    return (depth <= 1 or not t.item.marked) and all(shallow(c, depth + 1) for c in t.children)


@rule
def on_even_levels(t, depth=0):
    if t.item.marked and depth % 2:
        return False
    return all([on_even_levels(c, depth + 1) for c in t.children])


@rule
def colours_differ(t, above=None):
    if t.item.marked:
        if t.item.team == above:
            return False
        above = t.item.team
    return all(colours_differ(c, above) for c in t.children)


@rule
def light_paths(t, used=0):
    used += load(t.item)
    return used <= 9 and all(light_paths(c, used) for c in t.children)


@rule
def one_child_each(t):
    return sum(c.item.marked for c in t.children) <= 1 and all(
        one_child_each(c) for c in t.children
    )


@rule
def children_weigh_little(t):
    total = 0
    for c in t.children:
        total += weight(c)
        if total > CAP or not children_weigh_little(c):
            return False
    return True


@rule
def no_grandchild(t):
    clash = t.item.marked and any(g.item.marked for c in t.children for g in c.children)
    return not clash and all(no_grandchild(c) for c in t.children)


@rule
def only_leaves(t):
    return all(not n.item.marked or len(n.children) == 0 for n in walk(t))


@rule
def walk_and_sum(t):
    return sum(n.item.weight for n in walk(t) if n.item.marked) <= CAP


@rule
def walk_and_stop(t):
    total = 0
    for n in walk(t):
        total += load(n.item)
        if total > CAP:
            return False
    return True


@rule
def walk_in_order(t):
    return not any(a and b for a, b in pairwise(n.item.marked for n in walk(t)))


def items_of(t):
    return [t.item] + [x for c in t.children for x in items_of(c)]


@rule
def flattened(t):
    return sum(map(load, items_of(t))) <= CAP


@rule
def with_a_stack(t):
    stack, total = [t], 0
    while stack:
        node = stack.pop()
        total += load(node.item)
        stack.extend(node.children)
    return total <= CAP


@rule
def visits_with_nonlocal(t):
    tops = 0

    def visit(node, above):
        nonlocal tops
        if node.item.marked and not above:
            tops += 1
        for child in node.children:
            visit(child, node.item.marked)

    visit(t, False)
    return tops <= 1


@rule
def threads_a_total(t):
    def add(t, total):
        total += load(t.item)
        for child in t.children:
            total = add(child, total)
        return total

    return add(t, 0) <= CAP


def summary(t):
    results = [summary(c) for c in t.children]
    total = load(t.item) + sum(w for _, w in results)
    return all(ok for ok, _ in results) and total <= CAP, total


@rule
def tuple_results(t):
    return summary(t)[0]


def checked_weight(t):
    total = load(t.item)
    for child in t.children:
        below = checked_weight(child)
        if below is None or (child.item.marked and not t.item.marked):
            return None
        total += below
    return total


@rule
def none_for_failure(t):
    total = checked_weight(t)
    return total is not None and total <= CAP


def weight_or_none(t):
    total = load(t.item)
    for child in t.children:
        if (below := weight_or_none(child)) is None:
            return None
        total += below
        if total > CAP:
            return None
    return total if total <= CAP else None


@rule
def tested_after_each_child(t):
    return weight_or_none(t) is not None


def height(t):
    return 1 + max((height(c) for c in t.children), default=0) if t.item.marked else 0


@rule
def low_pieces(t):
    return height(t) <= 2 and all(low_pieces(c) for c in t.children)


def heaviest(t):
    return max([load(t.item)] + [heaviest(c) for c in t.children])


@rule
def nothing_heavy(t):
    return heaviest(t) <= 6


@rule
def first_child_leads(t):
    if not t.children:
        return True
    first, *others = t.children
    led = first.item.marked or not any(c.item.marked for c in others)
    return led and all(first_child_leads(c) for c in t.children)


@rule
def last_child_is_chosen(t):
    return not t.children or (t.children[-1].item.marked and last_child_is_chosen(t.children[-1]))


@rule
def siblings_apart(t):
    clash = any(a.item.marked and b.item.marked for a, b in pairwise(t.children))
    return not clash and all(siblings_apart(c) for c in t.children)


@rule
def siblings_by_zip(t):
    pairs = zip(t.children, t.children[1:])
    clash = any(a.item.marked and b.item.marked and a.item.team == b.item.team for a, b in pairs)
    return not clash and all(siblings_by_zip(c) for c in t.children)


@rule
def numbered_children(t):
    return all(
        (i < 1 or not c.item.marked) and numbered_children(c) for i, c in enumerate(t.children)
    )


@rule
def half_of_the_children(t):
    chosen = [c for c in t.children if c.item.marked]
    return 2 * len(chosen) <= len(t.children) and all(half_of_the_children(c) for c in t.children)


def teams(t):
    found = {t.item.team} if t.item.marked else set()
    for child in t.children:
        found |= teams(child)
    return found


@rule
def two_teams(t):
    return len(teams(t)) == 2


@rule
def like_the_root(root):
    def alike(t):
        fine = not t.item.marked or (root.item.marked and t.item.team == root.item.team)
        return fine and all(alike(c) for c in t.children)

    return alike(root)


@rule
def subtrees_within_a_range(t):
    def w(t):
        return t.item.value * t.item.marked + sum(w(c) for c in t.children)

    return 0 <= w(t) <= 9 and all(subtrees_within_a_range(c) for c in t.children)


@rule
def appends_the_childrens_results(t):
    kids = []
    for c in t.children:
        kids.append(appends_the_childrens_results(c))
    return all(kids) and not (t.item.marked and len(kids) == 1)


@rule
def only_some_subtrees_tested(t):
    def w(t):
        return load(t.item) + sum(w(c) for c in t.children)

    return (t.item.team != "a" or w(t) <= 9) and all(
        only_some_subtrees_tested(c) for c in t.children
    )


@rule
def remembers_a_child(t):
    best = None
    for c in t.children:
        if c.item.marked and (best is None or c.item.weight > best.item.weight):
            best = c
    return (best is None or best.item.team != "a") and all(remembers_a_child(c) for c in t.children)


@rule
def grandparent_passed_down(t, gp=None, p=None):
    return not (gp and gp.item.marked and t.item.marked and gp.item.team == t.item.team) and all(
        grandparent_passed_down(c, p, t) for c in t.children
    )


@objective
def reached_from_the_root(t):
    return t.item.value + sum(map(reached_from_the_root, t.children)) if t.item.marked else 0


def any_chosen(t):
    return t.item.marked or any(any_chosen(c) for c in t.children)


@objective
def diversity(t):
    return (t.item.price if any_chosen(t) else 0) + sum(diversity(c) for c in t.children)


@objective
def cost_for_each_piece(t, above=False):
    own = t.item.value - (0 if above else 3) if t.item.marked else 0
    return own + sum(cost_for_each_piece(c, t.item.marked) for c in t.children)


@objective
def by_depth(t, depth=1):
    return t.item.value * t.item.marked * depth + sum(by_depth(c, depth + 1) for c in t.children)


@objective
def only_whole_branches(t):
    def whole(t):
        return t.item.marked and all(whole(c) for c in t.children)

    return sum(weight(c) for c in t.children if whole(c))


class Shape(kf.Data):
    def count(self):
        return self.item.marked + sum(part.count() for part in self.parts)


@dataclass(frozen=True)
class Tip(Shape):
    item: Any

    @property
    def parts(self):
        return ()


@dataclass(frozen=True)
class Pair(Shape):
    item: Any
    left: Shape
    right: Shape | None

    @property
    def parts(self):
        return (self.left,) if self.right is None else (self.left, self.right)


@dataclass(frozen=True)
class Many(Shape):
    item: Any
    head: Shape
    rest: tuple

    @property
    def parts(self):
        return [self.head, *self.rest]


def term_weight(t):
    match t:
        case None:
            return 0
        case Tip(x):
            return load(x)
        case Pair(x, left, right):
            return load(x) + term_weight(left) + term_weight(right)
        case Many(x, head, rest=rest):
            return load(x) + term_weight(head) + sum(map(term_weight, rest))


@term_rule
def fits(t):
    return term_weight(t) <= CAP


@term_rule
def by_methods(t):
    return t.count() == 2


@term_rule
def by_isinstance(t):
    if isinstance(t, Pair) and t.right and t.left.item.marked and t.right.item.marked:
        return False
    return all(by_isinstance(part) for part in t.parts)


@term_rule
def nested_patterns(t):
    match t:
        case Pair(x, Tip(y), _) | Many(x, _, [Tip(y), *_]) if x.marked and not y.marked:
            return False
    return all(nested_patterns(part) for part in t.parts)


def leaves(t):
    if type(t) is Tip:
        yield t.item
    for part in t.parts:
        yield from leaves(part)


@term_rule
def walks_a_term(t):
    return sum(x.marked for x in leaves(t)) <= 1
