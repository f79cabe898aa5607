"""A scan gives what a plain fold gives, and computes once for each label and pair of carries."""

import numpy as np
import pytest

from knapfold.automata.scans import scan, scan_path
from knapfold.runtime.limits import Budget


def outcome(label, one, other):
    mixed = hash((label, -1 if one is None else one, -1 if other is None else other))
    return mixed % 5, mixed % 1000


def plain_fold(labels, first, second):
    carries, results, keys = {-1: None}, [], set()
    for layer, label in enumerate(labels):
        keys.add(key := (label, carries[first[layer]], carries[second[layer]]))
        carries[layer], result = outcome(*key)
        results.append(result)
    return results, carries[len(labels) - 1], len(keys)


def scanned(run, labels, *operands):
    calls, listed = [], labels.tolist() if isinstance(labels, np.ndarray) else labels

    def compute(layer, one, other):
        calls.append(layer)
        return outcome(listed[layer], one, other)

    results, last = run(labels, *operands, compute, Budget())
    return results.tolist(), last, len(calls)


@pytest.mark.parametrize("layers", [1, 2, 64, 1000, 50_001])
@pytest.mark.parametrize("spread", [1, 2**40], ids=["near", "alike in their low bits"])
def test_a_scan_of_a_tree(layers, spread):
    draw = np.random.default_rng(layers)
    labels = draw.integers(-3, 9, layers) * spread
    first, second = draw.integers(-1, np.arange(layers), (2, layers))
    assert scanned(scan, labels, first, second) == plain_fold(labels.tolist(), first, second)


@pytest.mark.parametrize("run", [1, 3, 50])
def test_a_scan_of_a_path_takes_any_hashable_labels(run):
    labels = [(each, "x") for each in np.random.default_rng(run).integers(0, 4, 40).repeat(run)]
    expected = plain_fold(labels, range(-1, len(labels)), [-1] * len(labels))
    assert scanned(scan_path, labels) == expected
