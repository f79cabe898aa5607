"""The paper's three problems, then a tree of 5,000 items. Each rule is an ordinary checker."""

import random
import time

from paper_rules import Bin, Leaf, knapsack, list_knapsack, tree_knapsack

import knapfold as kf

ITEMS = [
    {"id": name, "weight": weight, "value": value}
    for name, weight, value in zip(
        "abcdefg", [4, 3, 2, 5, 6, 1, 3], [3, 8, 7, 9, 8, 1, 6], strict=True
    )
]


def the_papers_problems():
    a, b, c, d, e, f, g = ITEMS
    tree = Bin(a, Bin(b, Leaf(c), Leaf(d)), Bin(e, Leaf(f), Leaf(g)))
    print("Items, as weight/value:", *(f"{x['id']} {x['weight']}/{x['value']} " for x in ITEMS))
    for title, data, rule in [
        ("1. A knapsack of capacity 12", ITEMS, knapsack(12)),
        ("2. The same, with no two neighbours", ITEMS, list_knapsack(12)),
        ("3. The same, connected in the tree a(b(c d) e(f g))", tree, tree_knapsack(12)),
    ]:
        problem = kf.Problem(data, maximize="value", subject_to=[rule])
        best = problem.solve()
        print(f"\n{title}\n   {best.status}: value {best.value} from", *best.chosen)
    print(f"\nHow the third was derived from its source:\n\n{problem.explain()}")


def tops(tree, under_chosen=False):
    """How many chosen items have no chosen parent: one for each connected piece."""
    here = 1 if tree.item.marked and not under_chosen else 0
    return here + sum(tops(child, tree.item.marked) for child in tree.children)


def in_one_piece(tree):
    return tops(tree) <= 1


def a_large_tree(size=5000):
    rng = random.Random(1)
    rows = [
        {
            "id": i,
            "parent": rng.randrange(i) if i else None,
            "weight": rng.randint(1, 100),
            "value": rng.randint(1, 100),
        }
        for i in range(size)
    ]
    print(f"\n4. The best connected part of a tree of {size:,} items, weighing at most 20,000")
    started = time.perf_counter()
    tree = kf.Tree.from_parents(rows)
    best = kf.solve(tree, maximize="value", subject_to=["weight <= 20000", in_one_piece])
    print(
        f"   {best.status}: value {best.value:,} from {len(best.chosen):,} items weighing "
        f"{best.totals['weight']:,}, in {time.perf_counter() - started:.2f} s"
    )


if __name__ == "__main__":
    the_papers_problems()
    a_large_tree()
