"""Seeded problems to draw."""

import random

import knapfold as kf

HOSTILE = [
    "<script>document.title = 'taken'</script>",
    '"><img src=x onerror="console.error(1)">',
    "</title></text></svg><h1>loose</h1>",
    "$x^$ {{ 7 * 7 }} &amp;",
]
PARENT = {
    "bushy": lambda rng, i: rng.randrange(i),
    "deep": lambda rng, i: max(0, i - rng.randint(1, 10)),
    "chain": lambda rng, i: i - 1,
    "star": lambda rng, i: 0,
    "forest": lambda rng, i: rng.randrange(i) if rng.random() < 0.7 else None,
}


def items(shape, size):
    rng = random.Random(f"{shape}/{size}")
    rows = [
        {"id": f"n{i}", "weight": rng.randint(1, 9), "value": rng.randint(-20, 90)}
        for i in range(size)
    ]
    if shape == "list":
        return rows
    for i, row in enumerate(rows):
        parent = PARENT[shape](rng, i) if i else None
        row["parent"] = None if parent is None else f"n{parent}"
    return kf.Tree.from_parents(rows)


def problem(shape, size):
    rule = "runs(min=2, max=4)" if shape == "list" else "parent_first"
    rules = [f"weight <= {2 * size}", rule]
    return kf.Problem(items(shape, size), maximize="value", subject_to=rules)


def hostile_problem(shape):
    """Ids, a column's name and a rule's text are all markup."""
    column = "<b>value</b>"
    rows = [{"id": text, "parent": HOSTILE[0], column: 5} for text in HOSTILE]
    data = rows if shape == "list" else kf.Tree.from_parents(rows)
    rules = [kf.total(column) <= 20, kf.require(HOSTILE[1])]
    return kf.Problem(data, maximize=column, subject_to=rules)
