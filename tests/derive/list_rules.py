"""Rules and objectives on lists, in many styles. Each is checked against itself, run as Python."""

# ruff: noqa: B007, B023, B905, C400, RUF007, SIM102

import functools
import math
import operator
import re
import statistics
from collections import Counter, defaultdict, deque
from dataclasses import dataclass
from itertools import accumulate, combinations, groupby, pairwise, takewhile
from typing import NamedTuple

CAP = 14
TEAMS = ("a", "b", "c")
KEYS = ("a", "b", "c", "d", "e")
QUOTA = {"a": 1, "b": 2, "c": 1}
DEMAND = [1, 0, 2, 1, 0, 1, 2] * 400
RULES, OBJECTIVES = {}, {}


def rule(function):
    RULES[function.__name__] = function
    return function


def objective(function):
    OBJECTIVES[function.__name__] = function
    return function


def load(x):
    return x.weight if x.marked else 0


@rule
def plain_sum(xs):
    return sum(x.weight for x in xs if x.marked) <= CAP


@rule
def sum_by_product(xs):
    return 5 <= sum([x["weight"] * x.marked for x in xs]) < CAP


@rule
def stops_early(xs):
    total = 0
    for x in xs:
        if x.marked:
            total += x.weight
            if total > CAP:
                return False
    return True


@rule
def checks_before_adding(xs):
    left = CAP
    for x in xs:
        if not x.marked:
            continue
        if x.weight > left:
            return False
        left -= x.weight
    return True


@rule
def two_resources(xs):
    weight = price = 0
    for x in reversed(xs):
        if x.marked:
            weight, price = weight + x.weight, price + x.price
        if weight > CAP or price > 1.1:
            return False
    return True


@rule
def never_in_debt(xs):
    balance = 2
    for x in xs:
        balance += x.value if x.marked else 0
        if balance < 0:
            return False
    return balance <= 12


@rule
def negative_amounts_stop_early(xs):
    total = 0
    for x in xs:
        total += x.value * x.marked
        if total > 6:
            return False
    return True


@rule
def cut_by_min(xs):
    total = 0
    for x in xs:
        total = min(total + load(x), CAP + 1)
    return total <= CAP


@rule
def cut_with_negative_amounts(xs):
    total = 0
    for x in xs:
        total = min(total + x.value * x.marked, 7)
    return total <= 4


@rule
def cut_below_the_limit(xs):
    total = 0
    for x in xs:
        total = min(total + load(x), 9)
    return total <= 11 and total != 4


@rule
def rested(days):
    streak = 0
    for day in days:
        streak = streak + 1 if day.marked else 0
        if streak > 2:
            return False
    return True


@rule
def longest_run(xs):
    longest = streak = 0
    for x in xs:
        streak = streak + 1 if x.marked else 0
        if streak > longest:
            longest = streak
    return 2 <= longest <= 3


@rule
def heavy_runs(xs):
    run = 0
    for x in xs:
        run = run + x.weight if x.marked else 0
        if run > 11:
            return False
    return True


@rule
def heaviest(xs):
    return max((x.weight for x in xs if x.marked), default=0) <= 6


@rule
def spread(xs):
    chosen = [x.weight for x in xs if x.marked]
    return not chosen or max(chosen) - min(chosen) <= 3


@rule
def even_count(xs):
    return sum(x.marked for x in xs) % 2 == 0


@rule
def average(xs):
    chosen = [x for x in xs if x.marked]
    return len(chosen) > 0 and sum(x.price for x in chosen) / len(chosen) >= 0.5


@rule
def mean_by_library(xs):
    prices = [x.price for x in xs if x.marked]
    return statistics.mean(prices) <= 0.5 if prices else True


@rule
def ratio_of_sums(xs):
    return sum(x.weight for x in xs if x.marked) <= 2 * sum(x.value for x in xs if x.marked)


@rule
def either_limit(xs):
    return sum(map(load, xs)) <= 8 or sum(1 for x in xs if x.marked) == 4


@rule
def no_neighbours(xs):
    return not any(a.marked and b.marked for a, b in pairwise(xs))


@rule
def no_three(xs):
    return all(not (a.marked and b.marked and c.marked) for a, b, c in zip(xs, xs[1:], xs[2:]))


@rule
def by_index(xs):
    for i in range(1, len(xs)):
        if xs[i].marked and xs[i - 1].marked and xs[i].team == xs[i - 1].team:
            return False
    return True


@rule
def looks_ahead(xs):
    for i, x in enumerate(xs):
        if x.marked and i + 1 < len(xs) and not xs[i + 1].marked and x.weight > 4:
            return False
    return True


@rule
def in_a_ring(xs):
    return all(not (xs[i].marked and xs[i - 1].marked) for i in range(len(xs)))


@rule
def ring_by_remainder(xs):
    n = len(xs)
    return all(not (xs[i].marked and xs[(i + 1) % n].marked) for i in range(n))


@rule
def windows(xs):
    return all(sum(x.marked for x in xs[i : i + 3]) <= 2 for i in range(len(xs)))


@rule
def windows_behind(xs):
    marks = [x.marked for x in xs]
    return all(any(marks[max(0, i - 2) : i + 1]) for i in range(1, len(marks)))


@rule
def windows_by_range(xs):
    for i in range(len(xs) - 2):
        if sum(xs[j].weight for j in range(i, i + 3) if xs[j].marked) > 11:
            return False
    return True


@rule
def blocks(xs):
    return all(sum(x.marked for x in xs[s : s + 4]) <= 2 for s in range(0, len(xs), 4))


@rule
def sliding_deque(xs):
    recent = deque(maxlen=3)
    for x in xs:
        recent.append(load(x))
        if sum(recent) > 11:
            return False
    return True


@rule
def sliding_tuple(xs):
    recent = (0, 0)
    for x in xs:
        if x.marked + sum(recent) > 1:
            return False
        recent = (recent[1], int(x.marked))
    return True


@rule
def ends(xs):
    return xs[0].marked != xs[-1].marked or not any(x.marked for x in xs[1:-1])


@rule
def like_the_first(xs):
    return all(x.marked == xs[0].marked for x in xs[::2])


@rule
def previous_item(xs):
    previous = None
    for x in xs:
        if previous is not None and previous.marked and x.marked and x.weight < previous.weight:
            return False
        previous = x
    return True


@rule
def spaced(xs):
    last = None
    for x in xs:
        if x.marked:
            if last is not None and x.at - last < 4:
                return False
            last = x.at
    return True


@rule
def spaced_in_pairs(xs):
    chosen = [x for x in xs if x.marked]
    return all(b.at - a.at >= 4 for a, b in pairwise(chosen))


@rule
def teams_alternate(xs):
    chosen = [x for x in xs if x.marked]
    return all(a.team != b.team for a, b in zip(chosen, chosen[1:]))


@rule
def last_position(xs):
    last = -(10**9)
    for i, x in enumerate(xs):
        if x.marked:
            if i - last < 3:
                return False
            last = i
    return True


@rule
def positions_in_pairs(xs):
    at = [i for i, x in enumerate(xs) if x.marked]
    return all(b - a <= 2 for a, b in zip(at, at[1:]))


@rule
def rising_weights(xs):
    last = -math.inf
    for x in xs:
        if x.marked:
            if x.weight < last:
                return False
            last = x.weight
    return True


@rule
def first_and_last_chosen(xs):
    chosen = [x for x in xs if x.marked]
    return len(chosen) < 2 or chosen[0].team == chosen[-1].team


@rule
def by_team(xs):
    return all(sum(x.marked for x in xs if x.team == team) <= QUOTA[team] for team in TEAMS)


@rule
def teams_from_the_data(xs):
    teams = {x.team for x in xs}
    return all(sum(x.marked for x in xs if x.team == team) <= 1 for team in teams)


@rule
def counts_in_a_dict(xs):
    counts = {}
    for x in xs:
        if x.marked:
            counts[x.team] = counts.get(x.team, 0) + 1
    return all(count <= QUOTA[team] for team, count in counts.items())


@rule
def counts_in_a_defaultdict(xs):
    counts = defaultdict(int)
    for x in xs:
        if x.marked:
            counts[x.team] += x.weight
            if counts[x.team] > 9:
                return False
    return True


@rule
def counts_in_a_counter(xs):
    return max(Counter(x.team for x in xs if x.marked).values(), default=0) <= 1


@rule
def seen_in_a_set(xs):
    seen = set()
    for x in xs:
        if x.marked:
            if x.team in seen:
                return False
            seen.add(x.team)
    return len(seen) != 2


@rule
def covers_tags(xs):
    return {tag for x in xs if x.marked for tag in x.tags} >= {"x", "y"}


@rule
def appended(xs):
    chosen = []
    for x in xs:
        if x.marked:
            chosen.append(x)
    return len(chosen) <= 3 and sum(x.weight for x in chosen) <= CAP


@rule
def run_lengths_listed(xs):
    lengths, length = [], 0
    for x in xs:
        if x.marked:
            length += 1
        elif length:
            lengths.append(length)
            length = 0
    if length:
        lengths.append(length)
    return all(each >= 2 for each in lengths)


@rule
def grouped(xs):
    return all(len(list(run)) >= 2 for marked, run in groupby(x.marked for x in xs) if marked)


@rule
def as_text(xs):
    return "101" not in "".join("1" if x.marked else "0" for x in xs)


@rule
def for_else(xs):
    for x in xs:
        if x.marked and x.weight > 6:
            break
    else:
        return sum(x.marked for x in xs) == 2
    return x.team == "a"


@rule
def later_loop_uses_earlier(xs):
    strict = any(x.marked and x.team == "a" for x in xs)
    cap = 8 if strict else CAP
    total = 0
    for x in xs:
        total += load(x)
        if total > cap:
            return False
    return True


@rule
def above_average(xs):
    mean = sum(x.weight for x in xs) / len(xs)
    return all(x.weight >= mean for x in xs if x.marked)


@rule
def half_of_everything(xs):
    return sum(map(load, xs)) <= sum(x.weight for x in xs) // 2


@rule
def prefix_sums(xs):
    return all(-2 <= total <= 9 for total in accumulate(x.value * x.marked for x in xs))


@rule
def meets_demand(xs):
    stock = 1
    for x, demand in zip(xs, DEMAND):
        stock += 2 * x.marked - demand
        if stock < 0:
            return False
    return True


@rule
def clamped_stock(xs):
    level = 1
    for x in xs:
        level = max(0, min(3, level + (2 if x.marked else -1)))
        if level == 0:
            return False
    return True


@rule
def cooldown(xs):
    wait = 0
    for x in xs:
        if x.marked and wait > 0:
            return False
        wait = 2 if x.marked else wait - 1
    return True


@rule
def states_by_match(xs):
    state = "before"
    for x in xs:
        match state, x.marked:
            case "before", True:
                state = "inside"
            case "inside", False:
                state = "after"
            case "after", True:
                return False
    return True


@rule
def with_walrus(xs):
    total = 0
    return all((total := total + load(x)) <= CAP for x in xs) and (n := total - 3) > 0 and n != 5


@rule
def with_nonlocal(xs):
    count = 0

    def note(x):
        nonlocal count
        count += x.marked

    [note(x) for x in xs]
    return count == 2


@rule
def late_binding(xs):
    least = 3
    heavy = [x for x in xs if x.marked and x.weight > least]
    least = 100
    return len(heavy) >= 1


@rule
def late_binding_in_list_calls(xs):
    groups = []
    for team in TEAMS:
        groups.append(list(x for x in xs if x.marked and x.team == team))
        groups.append(list(filter(lambda x: x.team != team, (x for x in xs if x.marked))))
    return all(len(each) <= 2 and sum(map(load, each)) <= CAP for each in groups)


@rule
def changes_its_own_lists(xs):
    weights = list(map(load, xs))
    weights.sort()
    marks = [True] + [x.marked for x in xs]
    marks.pop()
    return weights[-1] <= 7 and sum(marks) <= 3


@rule
def calls_back_from_a_library(xs):
    return all(re.sub("[ab]", lambda _: "+" if x.marked else "-", x.team) != "+" for x in xs)


@rule
def by_reduce(xs):
    return functools.reduce(operator.add, map(load, xs), 0) <= CAP


@rule
def only_a_prefix(xs):
    return len(list(takewhile(lambda x: x.marked, xs))) == sum(x.marked for x in xs)


@rule
def anything_on_one_item(xs):
    return all(
        re.fullmatch("[ab]", x.team.lower()) or math.sqrt(x.weight) > 2 or f"{x.id:02}" == "01"
        for x in filter(operator.attrgetter("marked"), xs)
    )


@rule
def optional_caps(xs):
    total = 0
    for x in xs:
        total += load(x)
        if x.cap is not None and total > x.cap:
            return False
    return True


@rule
def catches(xs):
    total = 0
    for x in xs:
        try:
            total += x.marked * (12 // x.cap)
        except TypeError:
            total += 3 * x.marked
    return total <= 4


@rule
def all_pairs(xs):
    return not any(
        a.marked and b.marked and a.weight + b.weight == 10
        for i, a in enumerate(xs)
        for b in xs[i + 1 :]
    )


@rule
def padded(xs):
    marks = [False, *(x.marked for x in xs), False]
    return not any(b and not a and not c for a, b, c in zip(marks, marks[1:], marks[2:]))


@rule
def with_while(xs):
    i = 0
    while i < len(xs):
        if xs[i].marked and i + 1 < len(xs) and xs[i + 1].marked:
            return False
        i += 1
    return True


@rule
def by_sorted_field(xs):
    ordered = sorted(xs, key=lambda x: x.weight)
    return all(a.marked or not b.marked for a, b in pairwise(ordered))


@rule
def by_id(xs):
    chosen = {x.id for x in xs if x.marked}
    return not (0 in chosen and 1 in chosen)


@rule
def rounded_totals(xs):
    price, weight = sum(x.price for x in xs if x.marked), sum(map(load, xs))
    return round(price, 1) < 1.3 and math.ceil(weight / 5) != 2 and 0 < weight // 4 <= 4


@rule
def rounded_both_ways(xs):
    value = sum(x.value for x in xs if x.marked)
    return round(value / 2) == 2 or int(value / 3) >= 2 or int(value / 3) <= -1


@rule
def filed_by_team(xs):
    teams = defaultdict(list)
    for x in xs:
        teams[x.team].append(x)
    return all(sum(x.marked for x in members) <= 1 for members in teams.values())


@rule
def looked_up_by_id(xs):
    by_id = {x.id: x for x in xs}
    return all(by_id[x.id - 1].marked for x in xs if x.marked and x.id and x.weight > 4)


@rule
def by_combinations(xs):
    return all(a.team != b.team for a, b in combinations(xs, 2) if a.marked and b.marked)


@rule
def through_an_alias(xs):
    count = [0]
    alias = count
    for x in xs:
        count[0] += x.marked
    return alias[0] <= 2


@rule
def resets_each_week(xs):
    count = 0
    for i, x in enumerate(xs):
        count = x.marked + (count if i % 3 else 0)
        if count > 1:
            return False
    return True


@dataclass
class Tracker:
    total: int = 0
    streak: int = 0

    def see(self, x):
        self.total += load(x)
        self.streak = self.streak + 1 if x.marked else 0


@rule
def with_an_object(xs):
    tracker = Tracker()
    for x in xs:
        tracker.see(x)
        if tracker.streak > 2:
            return False
    return tracker.total <= CAP


class Summary(NamedTuple):
    weight: int
    starts_chosen: bool
    ok: bool


def summary(xs):
    if not xs:
        return Summary(0, False, True)
    x, rest = xs[0], summary(xs[1:])
    return Summary(load(x) + rest.weight, x.marked, rest.ok and not (x.marked and rest[1]))


@rule
def recursion_with_tuples(xs):
    found = summary(xs)
    return found.ok and found.weight <= CAP


@rule
def recursion_with_accumulator(xs, used=0):
    if not xs:
        return used <= CAP
    return recursion_with_accumulator(xs[1:], used + load(xs[0]))


@rule
def recursion_with_budget(xs, left=CAP, before=False):
    match xs:
        case []:
            return True
        case [x, *rest]:
            if (before and x.marked) or load(x) > left:
                return False
            return recursion_with_budget(rest, left - load(x), x.marked)


@rule
def recursion_first(xs):
    return len(xs) < 2 or (recursion_first(xs[1:]) and not (xs[0].marked and xs[1].marked))


@rule
def recursion_in_twos(xs):
    return len(xs) < 2 or (recursion_in_twos(xs[2:]) and xs[0].marked != xs[1].marked)


@rule
def recursion_from_the_end(xs):
    def weight(xs):
        return weight(xs[:-1]) + load(xs[-1]) if xs else 0

    return weight(xs) <= CAP


@rule
def recursion_by_index(xs):
    def ok(i, streak):
        if i == len(xs):
            return True
        streak = streak + 1 if xs[i].marked else 0
        return streak <= 2 and ok(i + 1, streak)

    return ok(0, 0)


@rule
def recursion_with_a_loop(xs):
    if len(xs) < 2:
        return True
    if xs[0].marked and not xs[1].marked:
        return not any(x.marked for x in xs[1:])
    return recursion_with_a_loop(xs[1:])


def outside(xs):
    return not xs or (inside(xs[1:], 1) if xs[0].marked else outside(xs[1:]))


def inside(xs, length):
    if xs and xs[0].marked:
        return inside(xs[1:], length + 1)
    return length >= 2 and outside(xs)


@rule
def mutual_recursion(xs):
    return outside(xs) and plain_sum(xs)


@rule
def recursion_past_the_first(xs):
    def count(xs):
        return xs[0].marked + count(xs[1:]) if xs else 0

    return count(xs[2:]) == 1


@rule
def suffix_totals(xs):
    def total(xs):
        return xs[0].value * xs[0].marked + total(xs[1:]) if xs else 0

    return not xs or (total(xs) >= 0 and suffix_totals(xs[1:]))


@rule
def absent_keys_are_not_zeros(xs):
    c = Counter(x.team for x in xs if x.marked)
    return all(v >= 2 for v in c.values())


@rule
def keys_in_their_order(xs):
    c = defaultdict(int)
    for x in xs:
        if x.marked:
            c[x.team] += x.value
    for k, v in c.items():
        if v > 6:
            return False
        if v < 0:
            return True
    return len(c) == 1


@rule
def leaves_a_loop_over_constants(xs):
    for k in KEYS:
        n = sum(x.marked for x in xs if x.team == k)
        if n == 2:
            return True
        if n == 1 and k != "a":
            break
    else:
        return xs[0].marked
    return n == 1 and k == "c"


@rule
def appends_until_a_break(xs):
    out = []
    for x in xs:
        if x.weight > 7 and x.marked:
            break
        if x.marked:
            out.append(x.weight)
    out.append(1)
    return out[-1] + out[0] < 6 and len(out) != 3


@rule
def sorts_a_constant_list(xs):
    ws = [x.weight for x in xs]
    ws.sort()
    return sum(map(load, xs)) <= ws[-1] + ws[0]


@rule
def swaps_two_sums(xs):
    a = b = 0
    for x in xs:
        a, b = b, a + load(x)
    return a <= b


@rule
def tests_before_the_last_item(xs):
    total = 0
    for x in xs:
        if total > 9:
            return False
        total += load(x)
    return True


@rule
def tests_on_some_items_only(xs):
    total = 0
    for x in xs:
        if x.marked and x.team == "a":
            if total + x.weight > 9:
                return False
        total += load(x)
    return True


@rule
def stops_with_either_verdict(xs):
    total = 0
    for x in xs:
        total += load(x)
        if total >= 10:
            return x.team == "a"
    return total > 3


@rule
def doubles_backwards(xs):
    n = 0
    for x in xs[::-2]:
        n = 2 * n + x.marked
    return n % 3 == 1


@rule
def looks_at_its_cut(xs):
    total = 5
    for x in xs:
        total = min(total + load(x), 12)
        if x.team == "b" and total == 12:
            return False
    return total >= 7


def at_most(xs, *, most, field="weight"):
    return sum(x[field] for x in xs if x.marked) <= most


class AtMost:
    def __init__(self, most):
        self.most = most

    def __call__(self, xs):
        return self.holds(xs)

    def holds(self, xs):
        return at_most(xs, most=self.most, field="price")


RULES["partial"] = functools.partial(at_most, most=9)
RULES["callable_object"], RULES["bound_method"] = AtMost(0.9), AtMost(1.2).holds
RULES["lambda_1"], RULES["lambda_2"] = lambda xs: xs[0].marked, lambda xs: xs[-1].marked


@objective
def plain_value(xs):
    return 3 + sum(x.value - 0.1 * x.price for x in xs if x.marked)


@objective
def rounded_value(xs):
    return round(sum(x.price for x in xs if x.marked), 2)


@objective
def coarsely_rounded_value(xs):
    return round(sum(x.price for x in xs if x.marked))


@objective
def start_up_cost(xs):
    total, running = 0, False
    for x in xs:
        if x.marked:
            total += x.value - (0 if running else 2.5)
        running = x.marked
    return total


@objective
def value_less_switches(xs):
    switches = sum(a.marked != b.marked for a, b in pairwise(xs))
    return sum(x.value for x in xs if x.marked) - 2 * switches


@objective
def only_long_runs_pay(xs):
    total = pay = length = 0
    for x in xs:
        if x.marked:
            pay, length = pay + x.value, length + 1
        else:
            total += pay if length >= 2 else 0
            pay = length = 0
    return total + (pay if length >= 2 else 0)


@objective
def growing_bonus(xs):
    total = streak = 0
    for x in xs:
        streak = min(streak + 1, 3) if x.marked else 0
        total += streak * x.value
    return total


@objective
def discounted(xs):
    return sum(x.value * x.marked / (1 + i % 3) for i, x in enumerate(xs))


@objective
def penalty_above_a_limit(xs):
    weight = sum(map(load, xs))
    return sum(x.value for x in xs if x.marked) - 2 * max(0, weight - CAP)


@objective
def imbalance(xs):
    return abs(sum(x.weight if x.marked else -x.weight for x in xs))


@objective
def bonus_for_a_team(xs):
    bonus = 5 if any(x.marked and x.team == "a" for x in xs) else 0
    return bonus + sum(x.value for x in xs if x.marked)


@objective
def distinct_teams(xs):
    return len({x.team for x in xs if x.marked})


@objective
def least_chosen(xs):
    return min((x.weight for x in xs if x.marked), default=0)


@objective
def only_while_it_fits(xs):
    used = value = 0
    for x in xs:
        used += load(x)
        if used > CAP:
            break
        value += x.value * x.marked
    return value


@objective
def recursive_value(xs, before=False):
    if not xs:
        return 0
    return (xs[0].value if xs[0].marked and before else 0) + recursive_value(xs[1:], xs[0].marked)
