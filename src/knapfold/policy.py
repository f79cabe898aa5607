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
    """For ranking, counting, sampling, the frontier and sensitivity. A step fills one cell."""

    slice_steps: int = 50_000_000
    unfolding_steps: int = 50_000_000
    """The work between two looks at the time limit, in a pass over a chart and in making one."""
    bridged_gap: int = 16
    """A run goes on across this many empty cells, which cost less than a new run does."""
    whole_cells: int = 2**20
    block_counts: tuple[int, ...] = (4, 16, 64, 256, 1024)
    """Tables of more cells than `whole_cells` are kept at checkpoints, between so many blocks."""
    chart_bytes: int = 2**30
    crowded_chart_bytes: int = 2**27
    """What a chart may take where solves could answer instead.

    With more than two counters, one that outgrows the lesser size seldom stops growing.
    """

    python_slowdown: int = 400
    """How many steps take as long as adding two of Python's integers in a loop."""
    draws_at_once: int = 50_000
    words_at_once: int = 2**16
    """Samples that walk down the tables together, and the random words drawn ahead for them."""

    halving_cells: float = 2**22
    halving_edges: int = 5000
    """Meeting in the middle is considered for more cells than that, and no more edges than this."""
    halving_path_bytes: int = 2**22
    """What linearising may take for it."""
    cells_by_entry: float = 32
    """About how many cells of a table take as long as one entry of a half's list."""
    most_entries: int = 2**26

    first_departures: int = 12
    """The first round of a ranking leaves about this many edges open besides the best ones."""
    first_depth: float = 1 / 8
    """Its target lies under the optimum by at least this share of the bound's excess."""
    little_work: int = 20_000
    round_growth: float = 4
    """A round counts as `little_work` or more, and the next aims at this many times as much."""
    retreat: float = 8
    most_retreats: int = 2
    """A round that does not fit is tried again, `retreat` times less deep, this often."""

    narrowing_cells: float = 2**21
    """Sensitivity tries narrow tables first where whole ones have more cells than this."""
    seconds_by_cell: float = 2e-9
    widening: float = 4
    widening_power: float = 1.5
    """The factor from one gap to the next, and the power of it by which the time grows."""
    path_bytes_by_edge: int = 20_000
    """A rule with many states can make a path too long to be of use. This much memory ends that."""


@dataclass(frozen=True)
class Policy:
    dense: DensePolicy = DensePolicy()
    pareto: ParetoPolicy = ParetoPolicy()
    questions: QuestionPolicy = QuestionPolicy()


DEFAULT = Policy()
