"""The bound in floats against the same bound in fractions. "optimal" rests on its margin."""

import random
from fractions import Fraction

import numpy as np
import pytest

from knapfold.arrays import MAGNITUDE, NONE
from knapfold.engines.lagrangian.bound import Lagrangian, Relaxation
from knapfold.engines.lagrangian.regions import Regions
from tests.engines.random_circuits import random_circuit

HUGE = MAGNITUDE // 100


def lagrangian_of(seed, scale, whole):
    """At random multipliers, on limits that exist."""
    rng = random.Random(seed)
    shape = {"joins": rng.choice([0, 0.3]), "guards": rng.choice([0, 0.5]), "states": 2}
    circuit = random_circuit(seed, rng.randint(1, 4), rng.randint(1, 3), scale=scale, **shape)
    regions = Regions.of(circuit)
    drawn = np.reshape([rng.uniform(-3, 3) for _ in regions.low.flat], regions.low.shape)
    drawn = drawn.round() if whole else drawn
    multipliers = np.where(np.isfinite(regions.pressed(drawn)), drawn, 0.0)
    return Lagrangian(Relaxation(circuit, regions), multipliers, rng.choice([1, 3]))


def derivations(circuit, node):
    """Each is a list of its edges, with the totals at each."""
    if node == NONE:
        yield []
        return
    for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
        for left in derivations(circuit, circuit.left[edge]):
            for right in derivations(circuit, circuit.right[edge]):
                below = sum(tail[-1][1] for tail in (left, right) if tail)
                yield [*left, *right, (edge, circuit.steps[edge] + below)]


def exact_price(lagrangian, derivation):
    """Its value, and what it leaves of each limit at that limit's multiplier."""
    circuit, regions = lagrangian.circuit, lagrangian.relaxation.regions
    by_layer = {circuit.edge_tier[edge]: totals for edge, totals in derivation}
    totals = np.array([by_layer[layer] for layer in [*regions.top, circuit.layers - 1]])
    columns = lagrangian.multipliers, regions.pressed(lagrangian.multipliers), totals
    terms = zip(*(each.ravel().tolist() for each in columns), strict=True)
    value = lagrangian.weight * sum(int(circuit.value[edge]) for edge, _ in derivation)
    return value + sum(Fraction(price) * (int(limit) - total) for price, limit, total in terms)


def exact_edge_ceilings(lagrangian):
    ceilings = {}
    for derivation in derivations(lagrangian.circuit, lagrangian.circuit.root):
        price = exact_price(lagrangian, derivation)
        for edge, _ in derivation:
            ceilings[edge] = max(price, ceilings.get(edge, price))
    return [ceilings[edge] for edge in range(lagrangian.circuit.edges)]


@pytest.mark.parametrize(("scale", "whole"), [(1, False), (HUGE, False), (HUGE, True)])
def test_the_margin_covers_what_floats_lose(scale, whole):
    for seed in range(60):
        lagrangian = lagrangian_of(seed, scale, whole)
        exact, rounded = exact_edge_ceilings(lagrangian), lagrangian.edge_ceilings().tolist()
        for truth, ceiling in zip(exact, rounded, strict=True):
            assert 0 <= Fraction(ceiling) - truth <= 2 * lagrangian.margin


@pytest.mark.parametrize("scale", [1, 2**36])
def test_whole_multipliers_of_modest_size_need_no_margin(scale):
    for seed in range(60):
        lagrangian = lagrangian_of(seed, scale, whole=True)
        assert lagrangian.margin == 0
        assert lagrangian.edge_ceilings().tolist() == exact_edge_ceilings(lagrangian)
