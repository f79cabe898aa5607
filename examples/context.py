"""Pack the most relevant sections of a document, each with its headings, into a token budget."""

from pathlib import Path

import knapfold as kf

sections = kf.read(Path(__file__).parent / "data" / "handbook.json")
rules = ["parent_first", kf.excludes("Restore in brief", "Restore step by step")]
best = kf.solve(sections, maximize="relevance", subject_to=["tokens <= 1500", *rules])

print(f"relevance {best.value} in {best.totals['tokens']} tokens:")
for section in best.chosen:
    print(" ", section)

frontier = kf.Problem(sections, maximize="relevance", subject_to=rules).frontier("tokens")

for budget in (500, 1000, 2000, 4000):
    within = [point for point in frontier if point.totals["tokens"] <= budget]
    print(f"{budget} tokens buy relevance {within[-1].value}")
