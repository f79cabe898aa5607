"""The paper's rules under other names, in another order and in other words."""

from examples.paper_rules import Bin, Leaf


def fits(room):
    def burden(row):
        if len(row) == 1:
            return row[0].weight * row[0].marked
        return burden(row[1:]) + (0 if not row[0].marked else row[0]["weight"])

    return lambda row: not burden(row) > room


def fits_with_a_ceiling(room):
    def check(row):
        return room + 1 > burden(row)

    def burden(row):
        first, *others = row
        own = first.weight if first.marked else 0
        return min(room + 1, burden(others) + own if others else own)

    return check


def apart_and_fits(room):
    def both(row):
        return fits(room)(row) and apart(row)

    def apart(row):
        front, *back = row
        return not back or (apart(back) and not (leading(back).marked and front.marked))

    def leading(row):
        match row:
            case [front, *_]:
                return front

    return both


def joined_and_fits(room):
    def check(node):
        return joined(node) and room >= burden(node)

    def joined(node):
        if isinstance(node, Leaf):
            return True
        if not node.item.marked:
            return joined(node.right) if bare(node.left) else bare(node.right) and joined(node.left)
        return hangs(node)

    def hangs(node):
        match node:
            case Bin(item=top, left=a, right=b) if top.marked:
                return hangs(b) and hangs(a)
            case _:
                return node.item.marked or bare(node)

    def bare(node):
        return not node.item.marked and (type(node) is Leaf or bare(node.right) & bare(node.left))

    def burden(node):
        below = burden(node.left) + burden(node.right) if isinstance(node, Bin) else 0
        total = below + node.item.marked * node.item.weight
        return room + 1 if total > room else total

    return check
