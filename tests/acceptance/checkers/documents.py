"""What to keep of a document's sections."""

import numpy as np

from tests.acceptance.checkers.case import case
from tests.acceptance.checkers.shapes import shape, walk_nodes


def document(n, rng):
    return [
        r
        | dict(
            tokens=rng.randint(30, 400), heading=rng.randint(3, 12), relevance=rng.randint(0, 100)
        )
        for r in shape(n, rng, "bushy")
    ]


def rendered_tokens(section):
    below = sum(rendered_tokens(c) for c in section.children)
    own = section.item.tokens if section.item.marked else 0
    return own + below + (section.item.heading if own or below else 0)


def heading_args(rows):
    budget = min(8000, 90 * len(rows))
    return dict(maximize="relevance", subject_to=[lambda doc: rendered_tokens(doc) <= budget])


def _preorder_dp(rows, budget, options):
    """options(row) gives (weight, value, descend); a subtree may always be skipped."""
    size = [1] * len(rows)
    for r in reversed(rows[1:]):
        size[r["parent"]] += size[r["id"]]
    best = np.zeros((len(rows) + 1, budget + 1), dtype=np.int32)
    for i in reversed(range(len(rows))):
        best[i] = best[i + size[i]]
        for w, v, descend in options(rows[i]):
            if w <= budget:
                np.maximum(
                    best[i, w:],
                    best[i + (1 if descend else size[i]), : budget + 1 - w] + v,
                    out=best[i, w:],
                )
    return int(best[0, budget])


def summary_args(rows):
    budget = min(8000, 90 * len(rows))

    def well_formed(doc):
        for node in walk_nodes(doc):
            if node.item.mark != "full" and any(c.item.mark != "drop" for c in node.children):
                return False
        return (
            sum(
                {"drop": 0, "summary": n.item.tokens // 5, "full": n.item.tokens}[n.item.mark]
                for n in walk_nodes(doc)
            )
            <= budget
        )

    def usefulness(doc):
        return sum(
            n.item.relevance * {"drop": 0, "summary": 1, "full": 3}[n.item.mark]
            for n in walk_nodes(doc)
        )

    return dict(maximize=usefulness, subject_to=[well_formed], marks=["drop", "summary", "full"])


CASES = [
    case(
        "doc_headings",
        "documents",
        document,
        2000,
        11,
        heading_args,
        kind="tree",
        ref=lambda rows: _preorder_dp(
            rows,
            min(8000, 90 * len(rows)),
            lambda r: [(r["heading"], 0, True), (r["heading"] + r["tokens"], r["relevance"], True)],
        ),
    ),
    case(
        "doc_summaries_generator",
        "documents",
        document,
        2000,
        8,
        summary_args,
        kind="tree",
        ref=lambda rows: _preorder_dp(
            rows,
            min(8000, 90 * len(rows)),
            lambda r: [
                (r["tokens"] // 5, r["relevance"], False),
                (r["tokens"], 3 * r["relevance"], True),
            ],
        ),
    ),
]
