"""The thresholds by which the engines and the questions choose among their methods.

They weigh one method's cost against another's. Any values give the same optimum, so tests pass
in policies that send small circuits down the roads that are meant for large ones.
"""

from __future__ import annotations

from knapfold.runtime.deferred import dataclass


@dataclass(frozen=True)
class BinPolicy:
    """For one counter whose steps come in a few sizes. Work is in steps of a nanosecond or two."""

    most_sizes: int = 64
    alike: int = 4
    separation: float = 16
    """Sizes have `alike` distinct steps on average, and lie this many times their width apart."""
    cells_by_layer: float = 1e6
    least_grain: int = 64
    """Bins replace a table that costs more than that, if each stands for at least so many cells."""
    widths_in_grain: int = 2
    """Totals share a bin if they are no further apart than this many times the widest size."""
    first_gap: float = 1 / 4
    """The first target lies under the bound by this share of the price of that distance."""
    growth: int = 4
    notable_rise: float = 2
    """The factor from one gap to the next. It is squared after a lesser rise in the work."""
    layer_work: int = 50_000
    candidate_work: int = 40
    edge_work: int = 100
    """To bin a layer; for each of its candidates; and by edge, to solve a bin of the root."""
    patience: float = 1e8
    lists_cost: float = 8
    """Bins join the lists after this work, in which that of the lists counts this many times."""


@dataclass(frozen=True)
class DensePolicy:
    """Costs are in int32 cells of a table, of which several pass in a nanosecond."""

    bins: BinPolicy = BinPolicy()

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
    list_work: int = 4_000_000
    list_work_by_edge: int = 500
    list_work_by_cell: float = 1 / 64
    """In the steps of `ParetoPolicy`, what a core's lists may take before they are given up."""
    list_noise: float = 16
    """They are not tried where values stray less than this."""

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

    most_passes: int = 100
    tolerated_steps: int = 4
    """The search for a multiplier ends after those, or this many typical steps from the limit."""
    near_rays: tuple[float, ...] = (-16, -4, -2, -1, -0.4, 0, 0.4, 1, 2, 4, 16)
    guard_rays: int = 48
    """A fan's multipliers: these many spreads from the best, and with guards so many more."""
    slice_lines: int = 1_000_000
    """Of a fan, between two looks at the time limit."""
    premium_sample: int = 256
    clear_premium: float = 4
    """From so many items a premium is estimated. It must be this many times their scatter."""
    premium_guesses: tuple[int, ...] = (6, 48)
    """These multiples of it are tried as prices on the number of items, with one pass each."""
    exchange_digits: tuple[int, ...] = (8, 10, 12, 14)
    most_exchanged: int = 38
    """An exchange has so many more departures than a step has binary digits; and at most these."""
    exchanged_share: float = 1 / 5
    """Of the room under the bound, what each of them may cost."""
    premium_tries: int = 5
    premium_growth: int = 8
    """How many such prices a search tries, and the factor from one to the next."""

    cached_cells: int = 2**20
    large_arena: int = 2**24
    """Beyond this, touching fresh pages costs more than moving the front more often."""
    fronts_in_arena: int = 12
    checkpoint_bytes: int = 2**27
    slice_cells: float = 1e8
    """The work between two looks at the time limit."""


@dataclass(frozen=True)
class NewtonPolicy:
    """For the multipliers of several counters, found on a smoothed bound as its heat falls."""

    cooling: float = 4.0
    stages: int = 40
    """The factor from one heat to the next, and the most heats."""
    steps: int = 25
    crossings: int = 6
    pivots: int = 12
    """The most steps at one heat; tries after a step too far; and changes of the active set."""
    most_cells: int = 8_000_000
    """Of the table of edges by multipliers from which one step's curvature is worked out."""
    most_multipliers: int = 600
    """That one step moves."""


@dataclass(frozen=True)
class ParetoPolicy:
    """Work is in steps of a nanosecond or two, and a width is the length of a node's list.

    A gap is the distance from a branch's Lagrangian bound down to a sweep's target.
    """

    newton: NewtonPolicy = NewtonPolicy()

    # Widths of exact sweeps.
    first_width: int = 64
    widening: int = 4
    lump_width: int = 256
    """From this width on, lists may be long because the multipliers hang on a lump."""
    stubborn_width: int = 1024
    """From this width on, a sweep costs enough to be worth a try at a better bound."""
    insistent_width: int = 4096
    """From this width on, a lump is branched on even if no bound falls."""
    branching_width: int = 2**21
    """Divided by the square of several counters, the width at which branching takes over."""
    widest: int = 2**23
    """Sorting a list cannot be paused, and a longer one would take over a second."""

    # Targets.
    work_ratio: float = 4.0
    """Each sweep should do about this many times the work of the one before."""
    first_growth: float = 2.0
    least_growth: float = 1.1
    most_growth: float = 4.0
    """The factor from one gap to the next."""
    notable_margin: float = 0.01
    """With a larger margin for rounding, a bound in exact arithmetic may be a unit lower."""

    # Counted work.
    least_work: int = 30
    """By edge, for a sweep whose lists hold one entry each."""
    plan_work: int = 1_000_000
    edge_work: int = 200
    step_work: int = 30
    """Pruning a circuit and planning its sweep: once, by edge, and by edge and counter."""
    pricing_plans: int = 10
    """Finding multipliers costs as much as this many plans."""
    cooling_work: int = 30
    """At one heat, by edge and multiplier. It counts only towards turns with other methods."""
    slice_work: int = 60_000_000
    """Between two looks at the time limit."""

    # Branch and bound.
    trial_plans: float = 1 / 3
    """After a failed sweep that cost this many plans, branching is tried."""
    telling_fall: float = 1 / 2
    lump_fall: float = 1 / 8
    count_fall: int = 2
    """The gaps by which bounds must fall, to keep a branching on a choice, a lump or the count."""
    lump_steps: float = 4.0
    """The least spread of a total, in its largest steps, that a lump explains."""
    lump_tie: float = 0.95
    """Nodes that explain this share of the most count as equal."""
    lump_heat: float = 1 / 16
    """At this share of a gap, the selections within the gap all have some weight."""
    least_fraction: float = 0.01
    """A count that is nearer to a whole number is not branched on."""
    most_waiting: int = 2000
    waiting_share: float = 1 / 4
    """With more tasks waiting, or this share of the memory in them, the search goes depth first."""
    most_shortages: int = 24
    """Branching trades time for memory, but at a rate that is soon not worth it."""

    # Beam search.
    glance: int = 1500
    """About how many candidates the first, unpriced beam search may try."""
    widest_beam: int = 2**18
    idle_beam: int = 8
    branching_beam: int = 16
    """A beam is this many times narrower after one that found nothing; before a branching."""
    near_gaps: int = 4
    coarse_beam: int = 16
    first_beam: int = 2
    """Beyond `near_gaps`, it is this many times narrower again; while there is no incumbent."""
    near_the_end: float = 20.0
    """The natural logarithm of the number of completions at which a beam is halved."""
    least_beam: int = 8
    least_roots: float = 1 / 4
    joined_roots: float = 2.0
    """In square roots of the width: what a list has beyond `least_beam`; the most before a join."""
    course_heat: float = 1 / 4
    least_variance: float = 0.01
    """The course's variances are taken at this share of a gap, plus this much of a squared step."""
    tie_stiffness: float = 4.0
    tie_noise: float = 8.0
    """In units of the final heat, below which values count as tied."""

    # Diving.
    tied_gap: int = 4
    tied_heats: float = 16
    dive_width: int = 256
    """Lists of this width, at a gap within these units and heats, call for a dive."""
    widest_dive: int = 4096
    small_part: float = 6.0
    """The natural logarithm of the number of derivations that a part may keep."""
    dive_step: float = 8
    dive_heats: float = 64
    """Each step divides that logarithm by this, and prices anew for a gap of this many heats."""

    # The shape of a sweep.
    grades: int = 32
    """Reduced costs count as equal within a gap divided by this. Then larger steps come first."""
    most_to_meet: int = 12
    """With more counters than this, boxes no longer tell partners apart."""
    leaf: int = 8
    """The partners in a smallest box."""
    long_sweep: int = 2**18
    many_partners: int = 4096
    """A second thread may help from this width times the edges on; and with so many partners."""
    unpriced_weight: float = 1 / 8
    """Of a counter without a multiplier beside the dearest one, when a box is split."""
    most_stairs: int = 1024
    """In the staircase for dominance on two counters."""
    first_rows: int = 256
    spare_rows: float = 2.5
    """A table that was packed should have this many times the rows that it needs."""
    guard_room: float = 1.0
    more_room: float = 4.0
    """Guards with this many steps to spare are checked after a sweep; the factor if one fails."""
    fewest_for_states: int = 100
    most_with_states: int = 2_000_000
    """The edges of a circuit before and after a guarded counter becomes control states."""

    # HiGHS.
    patience: float = 6e8
    path_patience: float = 10
    patient_plans: int = 20
    """It is consulted after this work, times this on a path with few counters, and these plans."""
    highs_nodes: tuple[int, ...] = (200, 5000)
    """For each of its looks, the nodes of its branch and bound that it may visit."""
    more_patience: float = 4
    """The factor in the work from one look to the next."""


@dataclass(frozen=True)
class SparsePolicy:
    """Work is in steps of a nanosecond or two."""

    few_counters: int = 12
    states_by_pair: float = 10
    """Lists take a circuit with no more counters than that, or more states by pair of them."""
    most_columns: int = 64
    """So many counters may still be made dense, for the lists and for a question's tables."""
    lists_patience: float = 3e8
    lists_cost: float = 2
    """The work after which lists join the search, and how many times their own work counts."""
    several_counters: int = 6
    branching_edges: float = 2
    branching_patience: float = 6e7
    """With so many counters and no more edges a layer, branching joins lists after this work."""
    most_guards: int = 32
    """Of those that a selection breaks, so many become counters."""
    state_bytes_by_layer: int = 2**20
    """But on a path, the sparse counters become states instead, if those take no more than this."""

    # Linear programs.
    first_nudge: float = 1e-7
    last_nudge: float = 0.1
    """Costs are raised at random: at first by this share of the largest, then of a unit."""
    most_iterations: int = 20
    """For each variable, after which the method is taken to be going in circles."""
    factor_room: int = 8
    """The entries by row that the factors of a basis get at first."""
    cutoff_share: float = 1e-6
    """Of all values: a first solve ends once its bound is this far under the incumbent."""
    notable_margin: float = 0.25
    blurred_share: float = 1 / 16
    """With a larger margin for rounding, values are recentred. They must shrink to this share."""

    # Cuts.
    cut_rounds: int = 30
    most_cuts: int = 500
    stalled: float = 0.02
    """Rounds end once two have given only this share of the bound's fall."""
    cut_steps: int = 200
    cut_density: float = 1 / 3
    """The most steps of a cut; and the share of the variables in a row that makes one alone."""
    least_depth: float = 0.03
    """The distance by which it must cut the optimum off."""

    # Branch and bound.
    rounding_up: float = 0.5
    """An edge with more flow than this is forced in first, and any other out."""
    prior_trials: float = 0.25
    """The mean fall of the bound counts as this many trials of each variable."""
    waiting_share: float = 1 / 4
    """With this share of the memory in waiting branches, the search goes depth first."""
    restart_edges: int = 300
    restart_share: float = 0.6
    """On so many edges, the search starts again once only this share of the departures is left."""

    # Cores.
    cores_patience: float = 5e6
    first_core: int = 16
    core_work: float = 5e5
    """The work before the first core; its departures; and the work allowed for each of those."""

    # Diagrams.
    local_share: float = 1 / 4
    most_spanning: int = 3
    """A counter that is alive in more than that share of the layers spans. So many may."""
    first_width: int = 8
    widening: int = 4
    general_widening: float = 1.3
    """From one round to the next: near a wildcard that was of use, and everywhere."""
    diagram_weight: int = 60
    """Multipliers are rounded to multiples of one over this."""

    # Counted work.
    program_work: int = 1_000_000
    entry_work: int = 200
    """Setting up a linear program: once, and by edge or step."""
    call_work: int = 50_000
    """Of the Python around a cut, or a slice of branch and bound."""
    diagram_work: int = 500
    """By edge, to solve a diagram."""
    slice_work: int = 30_000_000
    first_slice: int = 1_000_000
    """Between two looks at the time limit. Branch and bound starts with less, and doubles it."""


@dataclass(frozen=True)
class DecompositionPolicy:
    """For two counters of which one has guards. Work is in steps of a nanosecond or two."""

    least_guards: int = 16
    largest_step: int = 10_000
    """It needs so many guards, on a counter whose typical step is no larger than this."""
    lead_by_edge: float = 150_000
    lag_by_cell: float = 10
    """Its head start on the lists: so much work by edge, less so much by cell of a whole table."""
    lists_cost: float = 2
    """How many times the work of the lists counts."""
    first_price: int = 256
    most_prices: int = 8
    """Values are scaled so that the first multiplier is about that large. So many are tried."""
    first_gap: float = 8
    growth: int = 2
    """The first gap, in typical values divided by the layers; and the factor to the next."""
    table_gaps: int = 32
    """A table holds all that comes within so many gaps of a target."""
    most_cells: float = 2**25
    most_arcs: int = 2**21
    """With a larger table, or more ways to make the cells that matter, it gives up."""
    edge_work: int = 10_000
    arc_work: int = 1000
    """By edge, to solve for the guarded counter; by arc, for the other."""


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

    crowded_layers: int = 150
    state_bytes_by_edge: int = 10_000
    """States in place of sparse counters may take the lesser size for every so many layers.

    Or where columns could do as well, this much.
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

    pool_cells: int = 2**20
    """A round of a portfolio's search keeps selections with this many chosen items in all."""
    little_search: int = 100_000
    search_growth: float = 2.5
    """A round counts as `little_search` terms or more. The next aims at this many times as many."""
    search_slice: int = 500_000
    search_patience: float = 1000
    """Solves take over after this many terms for each item, times the square of the picks."""

    narrowing_cells: float = 2**21
    """Sensitivity tries narrow tables first where whole ones have more cells than this."""
    wide_join_states: int = 10
    wide_join_nodes: int = 2000
    """It solves at once where joins have so many states a layer and in all, as on a graph."""
    seconds_by_cell: float = 2e-9
    widening: float = 4
    widening_power: float = 1.5
    """The factor from one gap to the next, and the power of it by which the time grows."""
    path_bytes_by_edge: int = 20_000
    """A rule with many states can make a path too long to be of use. This much memory ends that."""


@dataclass(frozen=True)
class TrialPolicy:
    """For functions that cannot be derived. These decide between an answer and a refusal."""

    most_markings: int = 100_000
    """Up to this many, every marking is tried."""
    allowance: int = 1_000_000
    """Beyond, the work of drawing and trying selections in vain, in steps of a microsecond."""
    fewest_tries: int = 3
    chart_bytes: int = 2**25
    """Making a chart cannot be paused, and a larger one would take more than the allowance."""


@dataclass(frozen=True)
class Policy:
    dense: DensePolicy = DensePolicy()
    pareto: ParetoPolicy = ParetoPolicy()
    questions: QuestionPolicy = QuestionPolicy()
    trials: TrialPolicy = TrialPolicy()
    sparse: SparsePolicy = SparsePolicy()
    decomposition: DecompositionPolicy = DecompositionPolicy()


DEFAULT = Policy()
