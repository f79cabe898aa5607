"""Protect the species that keep the most evolutionary history, within a budget."""

from pathlib import Path

import knapfold as kf


def lineages(tree):
    """A branch survives exactly when one of the branches below it does."""
    if tree.item.is_leaf:
        return True
    survives = any(child.item.marked for child in tree.children)
    return tree.item.marked == survives and all(lineages(child) for child in tree.children)


if __name__ == "__main__":
    tree = kf.read(Path(__file__).parent / "data" / "phylogeny.nwk")
    for budget in (30, 60, 90):
        best = kf.solve(tree, maximize="length", subject_to=[f"cost <= {budget}", lineages])
        species = [row["name"] for row in best.rows() if row["is_leaf"]]
        print(f"budget {budget}: diversity {best.value} from", *species)
