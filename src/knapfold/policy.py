"""Every tuning constant of the engines and the questions.

They weigh one method's cost against another's. Any values give the same optimum, so tests pass
in policies that send small circuits down the roads that are meant for large ones.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class DensePolicy:
    """Costs are in int32 cells of a table, of which several pass in a nanosecond."""

    small_cells: float = 3e6
    """A table of this cost is filled sooner than a multiplier is found."""
    few_cells: float = 1e7
    dear_cells: float = 2.5e8
    many_cells: float = 2e9
    """A table is filled however sparse it is; is worth a shortcut; takes about a second."""
    large_step: int = 30_000
    huge_step: int = 200_000
    """Totals this far apart are better listed in a table of many cells; in any."""
    wide_band: int = 2_000_000
    vast_band: int = 20_000_000
    noisy: float = 500
    """Where values stray this many units from the priced totals, most totals are dominated."""

    first_core: int = 32
    growth: int = 4
    """The departures in the first round's core, and the factor from one round to the next."""
    guarded_growth: int = 32
    """Reduced costs know nothing of guards, so with them a small core seldom holds the optimum."""
    depth: int = 32
    """How many times its largest reduced cost a round's target may lie under the bound."""
    aiming_cells: float = 1500
    """Aiming the windows costs as much as this many cells an edge."""
    round_cells: float = 1e6
    """And the Python of a round as much as this many."""
    hull_share: float = 0.05
    """How much of a whole table's cost may go on exact values for its small subtrees."""

    many_ties: int = 512
    samples: tuple[int, ...] = (32, 128, 512)
    """Among more tied departures than `many_ties`, samples of these sizes are tried first."""
    least_radius: int = 8
    """Of a corridor through the ties."""
    near_steps: int = 3
    """How many typical steps from the default derivation a shortcut looks."""
    counting_cells: float = 400
    """Once the rounds have cost this much an edge, the number of items is priced too."""
    least_lump: int = 40
    """The nodes of the smallest lump that is worth a branch."""
    most_subproblems: int = 200

    cached_cells: int = 2**20
    large_arena: int = 2**24
    """Beyond this, touching fresh pages costs more than moving the front more often."""
    fronts_in_arena: int = 12
    checkpoint_bytes: int = 2**27
    slice_cells: float = 1e8
    """The work between two looks at the time limit."""


@dataclass(frozen=True)
class ParetoPolicy:
    """Work is in steps of a nanosecond or two, and a width is the length of a node's list."""


@dataclass(frozen=True)
class QuestionPolicy:
    """For ranking, counting, sampling, the frontier and sensitivity."""


@dataclass(frozen=True)
class Policy:
    dense: DensePolicy = DensePolicy()
    pareto: ParetoPolicy = ParetoPolicy()
    questions: QuestionPolicy = QuestionPolicy()


DEFAULT = Policy()
