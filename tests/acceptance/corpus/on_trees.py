"""Rules on trees and on a type with three constructors, in many styles."""

from tests.strategies import Many, Pair, Tip

RULES = []


def rule(function):
    RULES.append(function)
    return function


def weight(t):
    return (t.item.weight if t.item.marked else 0) + sum(weight(c) for c in t.children)


def anything(t):
    return t.item.marked or any(map(anything, t.children))


@rule
def light(t):
    return weight(t) <= 12


@rule
def every_branch_is_light(t):
    return weight(t) <= 15 and all(weight(c) <= 8 for c in t.children)


@rule
def each_subtree_within_its_cap(t):
    if t.item.cap is not None and weight(t) > t.item.cap:
        return False
    return all(each_subtree_within_its_cap(c) for c in t.children)


@rule
def independent_by_loop(t):
    for child in t.children:
        if t.item.marked and child.item.marked:
            return False
        if not independent_by_loop(child):
            return False
    return True


@rule
def independent_passed_down(t, parent_chosen=False):
    if parent_chosen and t.item.marked:
        return False
    return all(independent_passed_down(c, parent_chosen=t.item.marked) for c in t.children)


@rule
def parent_passed_down(t, parent=None):
    allowed = parent is None or parent.marked or not t.item.marked
    return allowed and all([parent_passed_down(c, t.item) for c in t.children])  # noqa: C419


@rule
def vertex_cover(t):
    return all((t.item.marked or c.item.marked) and vertex_cover(c) for c in t.children)


@rule
def shallow(t, depth=0):
    return (depth <= 1 or not t.item.marked) and all(shallow(c, depth + 1) for c in t.children)


@rule
def unlike_the_nearest_chosen_ancestor(t, colour=None):
    if t.item.marked:
        if t.item.group == colour:
            return False
        colour = t.item.group
    return all(unlike_the_nearest_chosen_ancestor(c, colour) for c in t.children)


@rule
def leaves_only(t):
    if not t.children:
        return True
    return not t.item.marked and all(leaves_only(c) for c in t.children)


@rule
def one_child_at_most(t):
    chosen = sum(c.item.marked for c in t.children)
    return chosen <= 1 and all(one_child_at_most(c) for c in t.children)


@rule
def a_path_from_the_root(t):
    below = [c for c in t.children if anything(c)]
    if not t.item.marked:
        return len(below) == 0
    return len(below) <= 1 and all(a_path_from_the_root(c) for c in below)


@rule
def every_leaf_has_one_chosen_above(t, seen=0):
    seen += t.item.marked
    if seen > 1:
        return False
    if len(t.children) == 0:
        return seen == 1
    return all(every_leaf_has_one_chosen_above(c, seen) for c in t.children)


def height(t):
    return t.item.marked + max((height(c) for c in t.children), default=0)


@rule
def two_on_a_path_at_most(t):
    return height(t) <= 2


def pieces(t):
    count = int(t.item.marked)
    for c in t.children:
        count += pieces(c) - (t.item.marked and c.item.marked)
    return count


@rule
def connected_by_counting(t):
    return pieces(t) <= 1


def survey(t):
    """Whether the top is chosen, whether it has a chosen child, and whether all below is served."""
    covered, fine = False, True
    for c in t.children:
        chosen, served, good = survey(c)
        covered |= chosen
        fine = fine and good and (chosen or served or t.item.marked)
    return t.item.marked, covered, fine


@rule
def dominating_by_tuples(t):
    chosen, covered, fine = survey(t)
    return fine and (chosen or covered)


@rule
def first_child_comes_along(t):
    if t.item.marked and t.children and not t.children[0].item.marked:
        return False
    return all(first_child_comes_along(c) for c in t.children)


@rule
def last_child_stays_out(t):
    match t.children:
        case []:
            return True
        case [*others, last]:
            return not anything(last) and all(last_child_stays_out(c) for c in others)


@rule
def no_adjacent_siblings(t):
    siblings = zip(t.children, t.children[1:], strict=False)
    apart = not any(a.item.marked and b.item.marked for a, b in siblings)
    return apart and all(no_adjacent_siblings(c) for c in t.children)


@rule
def no_grandchild(t):
    near = any(g.item.marked for c in t.children for g in c.children)
    return not (t.item.marked and near) and all(no_grandchild(c) for c in t.children)


@rule
def paths_are_light(t, left=9):
    if t.item.marked:
        left -= t.item.weight
    return left >= 0 and all(paths_are_light(c, left) for c in t.children)


@rule
def heavier_than_its_chosen_children(t):
    return all(
        heavier_than_its_chosen_children(c)
        and (not (t.item.marked and c.item.marked) or c.item.weight <= t.item.weight)
        for c in t.children
    )


@rule
def inner_helper(tree):
    def size(node):
        return sum((size(child) for child in node.children), int(node.item.marked))

    return size(tree) in (1, 3)


def max_level(t):
    return t.item.marked if not t.children else any(min_level(c) for c in t.children)


@rule
def min_level(t):
    return t.item.marked if not t.children else all(max_level(c) for c in t.children)


def nodes(t):
    yield t
    for c in t.children:
        yield from nodes(c)


@rule
def through_a_generator(t):
    return sum(node.item.cost for node in nodes(t) if node.item.marked) <= 10


def satisfied(term):
    match term:
        case Tip(x):
            return x.marked
        case Pair(x, left, right):
            return satisfied(left) and satisfied(right) if x.marked else satisfied(right)
        case Many(item=x, parts=parts):
            return x.marked != any(satisfied(part) for part in parts)


def leans_left(term):
    if isinstance(term, Pair):
        ordered = term.left.item.marked or not term.right.item.marked
        return ordered and leans_left(term.left) and leans_left(term.right)
    return isinstance(term, Tip) or all(leans_left(part) for part in term.parts)


def signed_weight(term, sign=1):
    own = sign * term.item.weight * term.item.marked
    match term:
        case Pair(_, left, right):
            return own + signed_weight(left, sign) + signed_weight(right, -sign)
        case Many(_, parts):
            return own + sum(signed_weight(part, sign) for part in parts)
    return own


def difference_is_small(term):
    return -2 <= signed_weight(term) <= 5


def no_chosen_pair_of_tips(term):
    match term:
        case Pair(x, Tip(a), Tip(b)):
            return not (x.marked and (a.marked or b.marked))
        case Pair(_, left, right):
            return no_chosen_pair_of_tips(left) and no_chosen_pair_of_tips(right)
        case Many(x, [only]):
            return not x.marked and no_chosen_pair_of_tips(only)
        case _:
            return term.item.marked


ON_TERMS = [satisfied, leans_left, difference_is_small, no_chosen_pair_of_tips]
