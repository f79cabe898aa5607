"""Rules on lists, in as many styles as people write them."""

import itertools
import math
from collections import namedtuple
from dataclasses import dataclass
from enum import Enum
from functools import partial
from itertools import pairwise

BUDGET = 14
LIMITS = {"a": 1, "b": 2, "c": 1}
Settings = namedtuple("Settings", "longest pause")
SETTINGS = Settings(longest=2, pause=2)
RULES = []


def rule(function):
    RULES.append(function)
    return function


@rule
def rested(days):
    streak = 0
    for day in days:
        streak = streak + 1 if day.marked else 0
        if streak > 2:
            return False
    return True


@rule
def within_budget(items):
    return sum(x.weight for x in items if x.marked) <= BUDGET


@rule
def spends_down_a_purse(items):
    left = BUDGET
    for item in items:
        if not item.marked:
            continue
        left -= item["cost"]
    return left >= 0


@rule
def never_overdrawn(items):
    balance = 6
    for item in items:
        if item.marked:
            balance -= item.weight
            if balance < 0:
                return False
    return True


@rule
def no_two_in_a_row(xs):
    return not any(a.marked and b.marked for a, b in pairwise(xs))


@rule
def no_two_by_zip(xs):
    return all(not (a.marked and b.marked) for a, b in zip(xs, xs[1:], strict=False))  # noqa: RUF007


@rule
def neighbours_differ_in_group(xs):
    for a, b in itertools.pairwise(xs):
        if a.marked and b.marked and a.group == b.group:
            return False
    else:
        return True


@rule
def no_three_by_zip(xs):
    triples = zip(xs, xs[1:], xs[2:], strict=False)
    return not any(a.marked and b.marked and c.marked for a, b, c in triples)


@rule
def no_two_by_recursion(xs):
    if len(xs) < 2:
        return True
    return not (xs[0].marked and xs[1].marked) and no_two_by_recursion(xs[1:])


@rule
def no_two_by_match(xs):
    match xs:
        case [] | [_]:
            return True
        case [first, second, *_] if first.marked and second.marked:
            return False
        case [_, *rest]:
            return no_two_by_match(rest)


@rule
def no_two_by_index(xs):
    return all(not (xs[i].marked and xs[i + 1].marked) for i in range(len(xs) - 1))


@rule
def no_two_looking_back(xs):
    for i, x in enumerate(xs):  # noqa: SIM110
        if i > 0 and x.marked and xs[i - 1].marked:
            return False
    return True


@rule
def remembers_the_previous_item(xs):
    previous = None
    for x in xs:
        if previous is not None and previous.marked and x.marked:
            return False
        previous = x
    return True


@rule
def ring_without_neighbours(xs):
    return len(xs) < 2 or (no_two_in_a_row(xs) and not (xs[0].marked and xs[-1].marked))


@rule
def runs_passed_down(xs, length=0):
    if not xs:
        return length == 0 or length >= 2
    head, *tail = xs
    if head.marked:
        return length < 3 and runs_passed_down(tail, length + 1)
    return length != 1 and runs_passed_down(tail)


@rule
def even_number(xs):
    return sum(x.marked for x in xs) % 2 == 0


@rule
def odd_by_toggle(xs):
    odd = False
    for x in xs:
        odd ^= x.marked
    return odd


def odd_number(xs):
    return bool(xs) and (even_by_recursion(xs[1:]) if xs[0].marked else odd_number(xs[1:]))


@rule
def even_by_recursion(xs):
    return not xs or (odd_number(xs[1:]) if xs[0].marked else even_by_recursion(xs[1:]))


@rule
def only_even_positions(xs):
    return all(position % 2 == 0 for position, x in enumerate(xs) if x.marked)


@rule
def starts_early(xs):
    return any(x.marked for number, x in enumerate(xs, start=1) if number <= 2)


@rule
def first_chosen_is_light(xs):
    verdict = True
    for x in xs:
        if x.marked:
            verdict = x.weight <= 4
            break
    return verdict


@rule
def last_chosen_is_in_group_a(xs):
    group = None
    for x in xs:
        if x.marked:
            group = x.group
    return group == "a"


@rule
def at_most_two_starts(xs):
    starts, running = 0, False
    for x in xs:
        starts += x.marked and not running
        running = x.marked
    return starts <= 2


@rule
def few_switches(xs):
    return sum(1 for a, b in pairwise(xs) if a.marked != b.marked) < 3


@rule
def longest_run_by_max(xs):
    longest = current = 0
    for x in xs:
        current = current + 1 if x.marked else 0
        longest = max(longest, current)
    return longest == 2


@rule
def cools_down(xs):
    wait = 0
    for x in xs:
        if x.marked and wait:
            return False
        wait = SETTINGS.pause if x.marked else max(0, wait - 1)
    return True


@rule
def distance_by_position(xs):
    last = -10
    for position, x in enumerate(xs):
        if x.marked:
            if position - last < 3:
                return False
            last = position
    return True


@rule
def two_of_any_three(xs):
    recent = (False, False)
    for x in xs:
        if sum(recent) + x.marked > 2:
            return False
        recent = (recent[1], x.marked)
    return True


@rule
def through_a_list_of_the_chosen(xs):
    chosen = [x for x in xs if x.marked]
    return 1 <= len(chosen) <= 3 and sum(x.cost for x in chosen) < 15


@rule
def light_on_average(xs):
    return sum(x.weight for x in xs if x.marked) <= 4 * sum(1 for x in xs if x.marked)


@rule
def balanced_halves(xs):
    return abs(sum(x.weight if x.marked else -x.weight for x in xs)) <= 3


@rule
def at_most_half_of_all(xs):
    return 2 * sum(x.weight * x.marked for x in xs) <= sum(x.weight for x in xs)


@rule
def half_of_the_items(xs):
    return sum(x.marked for x in xs) == len(xs) // 2


@rule
def heaviest_is_light(xs):
    return max((x.weight for x in xs if x.marked), default=0) < 7


@rule
def narrow_spread(xs):
    weights = [x.weight for x in xs if x.marked]
    return not weights or max(weights) - min(weights) <= 3


@rule
def weights_rise(xs):
    last = -math.inf
    for x in xs:
        if x.marked:
            if x.weight <= last:
                return False
            last = x.weight
    return True


@rule
def quotas_by_dictionary(xs):
    return all(sum(x.marked for x in xs if x.group == g) <= most for g, most in LIMITS.items())


@rule
def a_needs_b(xs):
    def present(group):
        return any(x.marked and x.group == group for x in xs)

    return present("b") if present("a") else True


@rule
def either_light_or_few(xs):
    weight = count = 0
    for x in xs:
        if x.marked:
            weight, count = weight + x.weight, count + 1
    return weight <= 8 or count <= 1


def weight_and_cost(xs):
    if not xs:
        return 0, 0
    weight, cost = weight_and_cost(xs[1:])
    return (weight + xs[0].weight, cost + xs[0].cost) if xs[0].marked else (weight, cost)


@rule
def two_totals_in_a_tuple(xs):
    weight, cost = weight_and_cost(xs)
    return weight <= 15 and cost >= 4


@rule
def phases_as_text(xs):
    phase = "before"
    for x in xs:
        match phase, x.marked:
            case "before", True:
                phase = "during"
            case "during", False:
                phase = "after"
            case "after", True:
                return False
    return phase != "before"


class Door(Enum):
    SHUT = 0
    OPEN = 1


@rule
def ends_with_the_door_shut(xs):
    door = Door.SHUT
    for x in xs:
        if x.marked:
            door = Door.OPEN if door is Door.SHUT else Door.SHUT
    return door == Door.SHUT


@rule
def clipped_store(xs):
    level = 2
    for x in xs:
        level = min(3, level + 2) if x.marked else level - 1
        if level < 0:
            return False
    return True


@rule
def each_run_is_light(xs):
    load = 0
    for x in xs:
        load = load + x.weight if x.marked else 0
        if load > 9:
            return False
    return True


@rule
def anything_on_one_item(xs):
    return all(
        x.id.upper().lstrip("I") not in {"1", "4"} or math.isqrt(int(abs(x.weight))) < 2
        for x in xs
        if x.marked
    )


@rule
def walrus_and_annotations(xs: list) -> bool:
    total: int = 0
    for x in xs:
        if (share := x.cost if x.marked else 0) > 0:
            total += share
    return 3 < total <= 12


@rule
def two_loops(xs):
    count = 0
    for x in xs:
        count += int(x.marked)
    for x in xs[1:]:
        if x.marked and x.club == 3:
            return count >= 3
    return count <= 2


@rule
def from_the_end(xs):
    free = 0
    for x in reversed(xs):
        if x.marked:
            break
        free += 1
    return free >= 2


@rule
def groups_in_a_set(xs):
    seen = set()
    for x in xs:
        if x.marked:
            if x.group in seen:
                return False
            seen.add(x.group)
    return True


@rule
def two_groups_at_most(xs):
    return len({x.group for x in xs if x.marked}) <= 2


@rule
def tally_in_a_dictionary(xs):
    tally = {}
    for x in xs:
        if x.marked:
            tally[x.club] = tally.get(x.club, 0) + 1
    return all(count <= 2 for count in tally.values())


@rule
def with_map_and_filter(xs):
    return sum(map(lambda x: x.weight, filter(lambda x: x.marked, xs))) >= 9  # noqa: C417


@rule
def truthy_number(xs):
    return sum(x.marked for x in xs if x.group == "a")


def at_most(column, limit):
    return lambda xs: sum(x[column] for x in xs if x.marked) <= limit


def at_least(xs, *, count):
    return len([x for x in xs if x.marked]) >= count


@dataclass(frozen=True)
class Policy:
    most: int

    def allows(self, xs):
        return sum(x.marked for x in xs) <= self.most

    def __call__(self, xs):
        return not self.allows(xs)


RULES += [at_most("cost", 11), partial(at_least, count=2), Policy(2).allows, Policy(3)]


def never_sells_from_an_empty_store(hours):
    stored = 0
    for hour in hours:
        if hour.mark == "buy":
            stored += 1
        elif hour.mark == "sell":
            stored -= 1
        if not 0 <= stored <= 2:
            return False
    return stored == 0


def no_sale_straight_after_buying(hours):
    return all((a.mark, b.mark) != ("buy", "sell") for a, b in pairwise(hours))


def marks_in_a_lookup(hours):
    return sum({"idle": 0, "buy": 1, "sell": -2}[hour.mark] * hour.cost for hour in hours) <= 3


WITH_MARKS = [never_sells_from_an_empty_store, no_sale_straight_after_buying, marks_in_a_lookup]


def copies_weigh(xs):
    return sum(x.weight * x.mark for x in xs) <= BUDGET


def copies_never_rise(xs):
    return all(a.mark >= b.mark for a, b in pairwise(xs))


def few_kinds(xs):
    return sum(x.marked for x in xs) <= 2


def no_single_copies(xs):
    return all(x.mark != 1 for x in xs)


WITH_COPIES = [copies_weigh, copies_never_rise, few_kinds, no_single_copies]
