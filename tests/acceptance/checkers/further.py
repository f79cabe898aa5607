"""More checkers that build a collection and look at it, on the data of the other cases.

Those of one family spell the same problem in different ways, and so share a reference.
"""

import heapq
import itertools
import re
from collections import Counter, defaultdict, deque

import numpy as np

from tests.acceptance.checkers import (
    documents,
    lineups,
    networks,
    rosters,
    schedules,
    texts,
    trading,
)
from tests.acceptance.checkers.case import ONOFF, case, walk
from tests.acceptance.checkers.rosters import HOURS, SHIFTS, preference

CASES = []


def family(domain, maker, size, small, goal, *rules, **options):
    """A case for each rule. `goal` has the problem's other arguments."""
    fixed = {name: options.pop(name) for name in ("kind", "ref") if name in options}
    for rule in rules:
        kwargs = goal | {"subject_to": [*goal.get("subject_to", []), rule]}
        CASES.append(case(rule.__name__, domain, maker, size, small, **fixed, **kwargs))


def objectives(domain, maker, size, small, *functions, **options):
    for each in functions:
        CASES.append(case(each.__name__, domain, maker, size, small, minimize=each, **options))


# Chunks of a document under a token cap


def chunks_of(sentences):
    chunks, current = [], []
    for s in sentences:
        current.append(s)
        if s.marked:
            chunks.append(current)
            current = []
    if current:
        chunks.append(current)
    return chunks


def chunks_fit(sentences):
    return all(sum(s.tokens for s in chunk) <= 512 for chunk in chunks_of(sentences))


def chunks_listed_first(sentences):
    current = []
    chunks = [current]
    for s in sentences:
        current.append(s.tokens)
        if s.marked:
            current = []
            chunks.append(current)
    return max(map(sum, chunks)) <= 512


def chunks_by_slices(sentences):
    cuts = [0] + [i + 1 for i, s in enumerate(sentences) if s.marked] + [len(sentences)]
    for start, stop in zip(cuts, cuts[1:]):
        if sum(s.tokens for s in sentences[start:stop]) > 512:
            return False
    return True


def chunks_as_dicts(sentences):
    chunks = [{"tokens": 0, "ids": []}]
    for s in sentences:
        chunks[-1]["tokens"] += s.tokens
        chunks[-1]["ids"].append(s.i)
        if s.marked:
            chunks.append({"tokens": 0, "ids": []})
    return all(chunk["tokens"] <= 512 for chunk in chunks)


def _chunk_step(used, r, m):
    used += r["tokens"]
    return None if used > 512 else (0, r["cohesion"]) if m else (used, 0)


family(
    "text",
    texts.words,
    1000,
    9,
    {"minimize": "cohesion"},
    chunks_fit,
    chunks_listed_first,
    chunks_by_slices,
    chunks_as_dicts,
    ref=lambda rows: walk(rows, ONOFF, 0, _chunk_step),
)


def chunk_badness(sentences):
    cost = 0
    for chunk in chunks_of(sentences):
        size = sum(s.tokens for s in chunk)
        cost += abs(size - 300) + chunk[-1].cohesion + (50 if len(chunk) < 3 else 0)
    return cost


objectives("text", texts.words, 1000, 9, chunk_badness, subject_to=[chunks_fit])


# The greatest of a list that was built


def few_stages(items):
    return sum(x.marked for x in items) <= 7


def slowest_stage(words):
    stages = [0]
    for w in words:
        stages[-1] += w.tokens
        if w.marked:
            stages.append(0)
    return max(stages)


def longest_leg(route):
    stops = [0] + [s.km for s in route if s.marked] + [route[-1].km]
    return max(b - a for a, b in zip(stops, stops[1:]))


objectives("text", texts.words, 200, 9, slowest_stage, subject_to=[few_stages])
objectives("refuelling", schedules.stations, 200, 9, longest_leg, subject_to=[few_stages])


def district_loads(node):
    """The load that is still open, and those of the districts that were cut off below."""
    load, closed = node.item.demand, []
    for child in node.children:
        below, theirs = district_loads(child)
        load += below
        closed += theirs
    return (0, closed + [load]) if node.item.marked else (load, closed)


def districts_returned(root):
    load, closed = district_loads(root)
    return max(closed + [load]) <= 200


def heaviest_district(root):
    return max(networks.districts(root))


def few_cuts(root):
    stack, cuts = [root], 0
    while stack:
        node = stack.pop()
        cuts += node.item.marked
        stack.extend(node.children)
    return cuts <= 4


family(
    "partition",
    networks.roads,
    672,
    9,
    {"minimize": "cost"},
    districts_returned,
    kind="tree",
    ref=networks._partition_ref,
)
objectives(
    "partition", networks.roads, 100, 9, heaviest_district, kind="tree", subject_to=[few_cuts]
)


# A chain of ancestors


def depot_among_ancestors(node, path=()):
    path = path + (node.item,)
    if not any(town.marked for town in path[-3:]):
        return False
    return all(depot_among_ancestors(child, path) for child in node.children)


def depots_on_a_shared_path(root):
    path = []

    def visit(node):
        path.append(node.item)
        ok = any(town.marked for town in path[-3:]) and all(visit(c) for c in node.children)
        path.pop()
        return ok

    return visit(root)


def depots_by_a_stack(root):
    stack = [(root, [])]
    while stack:
        node, above = stack.pop()
        chain = above + [node.item.marked]
        if True not in chain[-3:]:
            return False
        for child in node.children:
            stack.append((child, chain))
    return True


def _ancestors_ref(rows):
    """By node, the least cost below it if the nearest depot is so many steps above."""
    below = [[0, 0, 0] for _ in rows]
    for r in reversed(rows):
        built = r["cost"] + below[r["id"]][0]
        own = [min(built, below[r["id"]][1]), min(built, below[r["id"]][2]), built]
        if r["parent"] is not None:
            below[r["parent"]] = [x + y for x, y in zip(below[r["parent"]], own)]
    return built


family(
    "facilities",
    networks.roads,
    1000,
    9,
    {"minimize": "cost"},
    depot_among_ancestors,
    depots_on_a_shared_path,
    depots_by_a_stack,
    kind="tree",
    ref=_ancestors_ref,
)


def breadcrumbs_fit(section, kept=None):
    kept = list(kept or [])
    if section.item.marked:
        kept.append(section.item.heading)
    return sum(kept) <= 20 and all(breadcrumbs_fit(c, kept) for c in section.children)


family(
    "documents",
    documents.document,
    1000,
    9,
    {"maximize": "relevance"},
    breadcrumbs_fit,
    kind="tree",
)


# At most three ad breaks in any half hour


def breaks_by_index(cues):
    times = [c.at for c in cues if c.marked]
    return all(times[i + 3] - times[i] >= 1800 for i in range(len(times) - 3))


def breaks_by_zip(cues):
    times = [c.at for c in cues if c.marked]
    return all(later - first >= 1800 for first, later in zip(times, times[3:]))


def breaks_by_deque(cues):
    window = deque()
    for c in cues:
        if c.marked:
            while window and c.at - window[0] >= 1800:
                window.popleft()
            window.append(c.at)
            if len(window) > 3:
                return False
    return True


def breaks_by_filter(cues):
    recent = []
    for c in cues:
        if c.marked:
            recent = [t for t in recent if c.at - t < 1800] + [c.at]
            if len(recent) > 3:
                return False
    return True


def breaks_by_pairs(cues):
    chosen = [c for c in cues if c.marked]
    return all(sum(1 for b in chosen if a.at <= b.at < a.at + 1800) <= 3 for a in chosen)


def _breaks_step(recent, r, m):
    recent = tuple(t for t in recent if r["at"] - t < 1800) + (r["at"],) * m
    return None if len(recent) > 3 else (recent, r["revenue"] * m)


family(
    "ads",
    schedules.cue_points,
    300,
    9,
    {"maximize": "revenue"},
    breaks_by_index,
    breaks_by_zip,
    breaks_by_deque,
    breaks_by_filter,
    breaks_by_pairs,
    ref=lambda rows: walk(rows, ONOFF, (), _breaks_step, max),
)


# The same category kept apart


def apart_by_last_seen(cues):
    last = {}
    for c in cues:
        if not c.marked:
            continue
        if c.category in last and c.at - last[c.category] < 900:
            return False
        last[c.category] = c.at
    return True


def apart_by_lists(cues):
    times = defaultdict(list)
    for c in cues:
        if c.marked:
            times[c.category].append(c.at)
    return all(b - a >= 900 for each in times.values() for a, b in zip(each, each[1:]))


def apart_by_try(cues):
    last = {}
    for c in filter(lambda c: c.marked, cues):
        try:
            if c.at - last[c.category] < 900:
                return False
        except KeyError:
            pass
        last[c.category] = c.at
    return True


def apart_by_sorting(cues):
    chosen = sorted((c for c in cues if c.marked), key=lambda c: (c.category, c.at))
    return not any(
        a.category == b.category and b.at - a.at < 900 for a, b in itertools.pairwise(chosen)
    )


def _apart_ref(rows):
    def step(last, r, m):
        return (last, 0) if not m else (r["at"], r["revenue"]) if r["at"] - last >= 900 else None

    groups = ([r for r in rows if r["category"] == x] for x in {r["category"] for r in rows})
    return sum(walk(each, ONOFF, -900, step, max) for each in groups)


family(
    "ads",
    schedules.cue_points,
    1000,
    9,
    {"maximize": "revenue"},
    apart_by_last_seen,
    apart_by_lists,
    apart_by_try,
    apart_by_sorting,
    ref=_apart_ref,
)


def neighbours_differ(cues):
    chosen = [c for c in cues if c.marked]
    for k in range(1, len(chosen)):
        if chosen[k].category == chosen[k - 1].category or chosen[k].at - chosen[k - 1].at < 420:
            return False
    return True


family("ads", schedules.cue_points, 1000, 9, {"maximize": "revenue"}, neighbours_differ)


# Fill-up costs between stops


def fill_up_cost(route):
    stops = [s for s in route if s.marked]
    cost, previous = 0, 0
    for s in stops:
        cost += (s.km - previous) * s.price + 100 * s.detour
        previous = s.km
    return cost + (route[-1].km - previous) * 200


def fill_up_by_slices(route):
    stops = [-1] + [i for i, s in enumerate(route) if s.marked]
    cost = sum(
        sum(s.leg for s in route[a + 1 : b + 1]) * route[b].price + 100 * route[b].detour
        for a, b in itertools.pairwise(stops)
    )
    return cost + sum(s.leg for s in route[stops[-1] + 1 :]) * 200


def _fill_up_ref(rows):
    def step(used, r, m):
        used += r["leg"]
        return (
            None if used > 450 else (0, used * r["price"] + 100 * r["detour"]) if m else (used, 0)
        )

    return walk(rows, ONOFF, 0, step, min, lambda used: 200 * used if used <= 400 else None)


objectives(
    "refuelling",
    schedules.stations,
    500,
    9,
    fill_up_cost,
    fill_up_by_slices,
    subject_to=[schedules.within_range],
    ref=_fill_up_ref,
)


# Rosters


def weekly_penalties(days):
    hours, nights = defaultdict(int), Counter()
    for d in days:
        week = d.date.isocalendar()[:2]
        hours[week] += HOURS[d.mark]
        if d.mark == "N":
            nights[week] += 1
    penalty = sum(3 * abs(h - 36) for h in hours.values())
    for count in nights.values():
        penalty += 20 * max(0, count - 2)
    return penalty - preference(days)


def weekly_penalties_by_groupby(days):
    penalty = 0
    for _, week in itertools.groupby(days, key=lambda d: d.date.isocalendar()[:2]):
        shifts = [d.mark for d in week]
        penalty += 3 * abs(sum(HOURS[s] for s in shifts) - 36) + 20 * max(0, shifts.count("N") - 2)
    return penalty - preference(days)


def _weekly_ref(rows):
    step = lambda s, r, m: ((s[0] + HOURS[m], s[1] + (m == "N")), -r.get(m, 0))
    end = lambda s: 3 * abs(s[0] - 36) + 20 * max(0, s[1] - 2)
    weeks = itertools.groupby(rows, key=lambda r: r["date"].isocalendar()[:2])
    return sum(walk(week, SHIFTS, (0, 0), step, min, end) for _, week in weeks)


objectives(
    "roster",
    rosters.roster_days,
    364,
    5,
    weekly_penalties,
    weekly_penalties_by_groupby,
    marks=SHIFTS,
    ref=_weekly_ref,
)


def line_of(days):
    return "".join(d.mark for d in days)


def blocks_by_findall(days):
    return all(2 <= len(block) <= 5 for block in re.findall(r"[ELN]+", line_of(days)))


def blocks_by_split(days):
    return all(2 <= len(block) <= 5 for block in line_of(days).split("-") if block)


def blocks_by_re_split(days):
    blocks = re.split(r"-+", line_of(days))
    return all(len(block) in (0, 2, 3, 4, 5) for block in blocks)


def blocks_by_finditer(days):
    for block in re.finditer(r"[^-]+", line_of(days)):
        if not 2 <= len(block.group()) <= 5:
            return False
    return True


def blocks_that_findall_objects_to(days):
    return not re.findall(r"[ELN]{6}|-[ELN]-", f"-{line_of(days)}-")


def validate_blocks(days):
    run = 0
    for d in days:
        if d.marked:
            run += 1
            if run > 5:
                raise ValueError(f"{d.date}: {run} days in a row")
        else:
            assert run != 1, "a single day of work"
            run = 0
    assert run != 1


def blocks_by_a_validator(days):
    try:
        validate_blocks(days)
    except (ValueError, AssertionError):
        return False
    return True


def _blocks_ref(rows):
    def step(run, r, m):
        if m == "-":
            return None if run == 1 else (0, 0)
        return None if run == 5 else (run + 1, r[m])

    return walk(rows, SHIFTS, 0, step, max, lambda run: None if run == 1 else 0)


family(
    "roster",
    rosters.roster_days,
    364,
    5,
    {"maximize": preference, "marks": SHIFTS},
    blocks_by_findall,
    blocks_by_split,
    blocks_by_re_split,
    blocks_by_finditer,
    blocks_that_findall_objects_to,
    blocks_by_a_validator,
    ref=_blocks_ref,
)


# Line-ups


def nine_under_the_cap(pool):
    lineup = [p for p in pool if p.marked]
    return len(lineup) == min(9, len(pool) // 2) and sum(p.salary for p in lineup) <= 50000


def few_distinct_teams(pool):
    return len({p.team for p in pool if p.marked}) <= 4


def many_distinct_teams(pool):
    return len(Counter(p.team for p in pool if p.marked)) >= min(8, len(pool) // 5)


def some_team_has_three(pool):
    return max(Counter(p.team for p in pool if p.marked).values(), default=0) >= 3


def the_commonest_team_has_three(pool):
    teams = [p.team for p in pool if p.marked]
    return any(teams.count(team) >= 3 for team in set(teams))


def two_a_team(pool):
    for team in {p.team for p in pool}:
        if len([p for p in pool if p.marked and p.team == team]) > 2:
            return False
    return True


family(
    "fantasy",
    lineups.players,
    300,
    9,
    {"maximize": "points", "subject_to": [nine_under_the_cap]},
    few_distinct_teams,
    many_distinct_teams,
    some_team_has_three,
    the_commonest_team_has_three,
    two_a_team,
)


def crowded_teams(pool):
    sizes = Counter(p.team for p in pool if p.marked)
    return sum(40 * (n - 1) ** 2 for n in sizes.values()) - sum(p.points for p in pool if p.marked)


objectives("fantasy", lineups.players, 300, 9, crowded_teams, subject_to=[nine_under_the_cap])


def scattered(n, rng):
    return [dict(team=rng.randrange(max(n // 10, 2)), value=rng.randint(1, 99)) for _ in range(n)]


def no_neighbours(items):
    return not any(a.marked and b.marked for a, b in zip(items, items[1:]))


def scattered_limits(items):
    sizes = Counter(x.team for x in items if x.marked)
    return all(n <= 3 for n in sizes.values())


def scattered_limits_as_it_goes(items):
    sizes = {}
    for x in items:
        if x.marked:
            sizes[x.team] = sizes.get(x.team, 0) + 1
            if sizes[x.team] > 3:
                return False
    return True


family(
    "teams",
    scattered,
    1000,
    9,
    {"maximize": "value", "subject_to": [no_neighbours]},
    scattered_limits,
    scattered_limits_as_it_goes,
)


# Arrays and heaps


def gains(days):
    return np.array([d.marked for d in days]) * np.array([d.close - d.previous for d in days])


def held_in_blocks(days):
    held = np.array([d.marked for d in days], dtype=int)
    return gains(days).sum() - 120 * np.abs(np.diff(held, prepend=0)).sum()


def drawdown_by_numpy(days):
    equity = np.cumsum(np.insert(gains(days), 0, 0))
    return (np.maximum.accumulate(equity) - equity).max() <= 150


def drawdown_by_accumulate(days):
    equity = list(
        itertools.accumulate(((d.close - d.previous) * d.marked for d in days), initial=0)
    )
    return all(peak - now <= 150 for peak, now in zip(itertools.accumulate(equity, max), equity))


def _drawdown_step(state, r, m):
    gain = (r["close"] - r["previous"]) * m
    below = max(state[1] - gain, 0)
    return None if below > 150 else ((m, below), gain - 120 * (m != state[0]))


family(
    "trading",
    trading.quotes,
    1000,
    9,
    {"maximize": held_in_blocks},
    drawdown_by_numpy,
    drawdown_by_accumulate,
    ref=lambda rows: walk(rows, ONOFF, (False, 0), _drawdown_step, max),
)


def rooms_by_a_heap(jobs):
    ends = []
    for j in jobs:
        if j.marked:
            while ends and ends[0] <= j.start:
                heapq.heappop(ends)
            heapq.heappush(ends, j.end)
            if len(ends) > 2:
                return False
    return True


def rooms_by_events(jobs):
    events = []
    for j in jobs:
        if j.marked:
            events += [(j.start, 1), (j.end, -1)]
    return max(itertools.accumulate(change for _, change in sorted(events)), default=0) <= 2


def _rooms_step(ends, r, m):
    ends = tuple(sorted([t for t in ends if t > r["start"]] + [r["end"]] * m))
    return None if len(ends) > 2 else (ends, r["value"] * m)


family(
    "intervals",
    schedules.bookings,
    200,
    9,
    {"maximize": "value"},
    rooms_by_a_heap,
    rooms_by_events,
    ref=lambda rows: walk(rows, ONOFF, (), _rooms_step, max),
)
