"""Local rules and objectives on graphs, spelt as users spell them."""


def apart(g):
    return not any(a.marked and b.marked for a, b in g.edges)


def apart_by_loops(g):
    for x in g:
        if x.marked:
            for y in g.neighbors(x):
                if y.marked:
                    return False
    return True


def apart_by_neighbours(g):
    return all(not any(y.marked for y in g.neighbors(x)) for x in g if x.marked)


def covering(g):
    return all(a.marked or b.marked for a, b in g.edges)


def served(g):
    return all(x.marked or any(y.marked for y in g.neighbors(x)) for x in g)


def served_by_loops(g):
    for x in g:
        if x.marked:
            continue
        for y in g.neighbors(x):
            if y.marked:
                break
        else:
            return False
    return True


def served_by_sums(g):
    return all(sum(y.marked for y in (x, *g.neighbors(x))) >= 1 for x in g)


def served_by_a_set(g):
    reached = set()
    for x in g:
        if x.marked:
            reached.add(x.id)
            reached.update(y.id for y in g.neighbors(x))
    return len(reached) == len(g)


def watched(g):
    return all(any(y.marked for y in g.neighbors(x)) for x in g if g.neighbors(x))


def served_twice(g):
    return all(x.marked or sum(1 for y in g.neighbors(x) if y.marked) >= 2 for x in g)


def uncrowded(g):
    for x in g:  # noqa: SIM110
        if x.marked and len([y for y in g.neighbors(x) if y.marked]) > 2:
            return False
    return True


def never_alone(g):
    return all(any(y.marked for y in g.neighbors(x)) for x in g if x.marked)


def supplied(g):
    return all(x.marked or sum(y.weight for y in g.neighbors(x) if y.marked) >= x.weight for x in g)


def coloured(g):
    return all(a.mark != b.mark for a, b in g.edges if a.marked)


def two_apart(g):
    return all(sum(y.marked for y in g.neighbors(x)) + x.marked <= 1 for x in g)


def short_border(g):
    return sum(a.marked != b.marked for a, b in g.edges) <= len(g) // 2


def apart_and_cheap(g):
    spent = sum(x.weight for x in g if x.marked)
    return spent <= sum(x.weight for x in g) // 5 and apart(g)


def nearly_served(g):
    return sum(not x.marked and not any(y.marked for y in g.neighbors(x)) for x in g) <= 1


def clumped(g):
    return sum(x.value for x in g if x.marked) - 3 * sum(a.marked != b.marked for a, b in g.edges)


def cut(g):
    total = 0
    for a, b in g.edges:
        if a.mark != b.mark:
            total += min(a.weight, b.weight)
    return total


def reach(g):
    near = (x for x in g if x.marked or any(y.marked for y in g.neighbors(x)))
    return sum(x.value for x in near) - sum(x.weight for x in g if x.marked)


def crowding(g):
    return sum(x.value - sum(y.marked for y in g.neighbors(x)) ** 2 for x in g if x.marked)


def best_neighbour(g):
    return sum(
        max((y.value for y in g.neighbors(x) if y.marked), default=0) for x in g if not x.marked
    )


def searched(g):
    chosen = [x for x in g if x.marked]
    if not chosen:
        return True
    seen, waiting = {chosen[0].id}, [chosen[0]]
    while waiting:
        for y in g.neighbors(waiting.pop()):
            if y.marked and y.id not in seen:
                seen.add(y.id)
                waiting.append(y)
    return len(seen) == len(chosen)


RULES = [
    apart,
    apart_by_loops,
    apart_by_neighbours,
    covering,
    served,
    served_by_loops,
    served_by_sums,
    watched,
    served_twice,
    uncrowded,
    never_alone,
    supplied,
    coloured,
    two_apart,
    short_border,
    apart_and_cheap,
    nearly_served,
]
OBJECTIVES = [clumped, cut, reach, crowding, best_neighbour]
