"""More checkers that carry a number, one or two of each kind, on the data of `checkers`."""

import math
from collections import deque
from dataclasses import dataclass
from datetime import timedelta
from fractions import Fraction

from tests.acceptance.checkers.batteries import slots
from tests.acceptance.checkers.case import case
from tests.acceptance.checkers.layers import layers
from tests.acceptance.checkers.networks import feeder, river, roads
from tests.acceptance.checkers.rosters import roster_days
from tests.acceptance.checkers.schedules import cue_points, periods, stations
from tests.acceptance.checkers.texts import words
from tests.acceptance.checkers.trading import quotes

MODES, SHIFTS = ["idle", "charge", "sell"], ["-", "E", "L", "N"]
HOURS = {"-": 0, "E": 8, "L": 8, "N": 10}


@dataclass
class Battery:
    level: float = 2.0
    capacity: float = 10.0

    def charge(self, amount):
        taken = min(amount, self.capacity - self.level)
        self.level = round(self.level + 0.9 * taken, 1)
        return taken

    def discharge(self, amount):
        given = min(amount, self.level)
        self.level -= given
        return given


def bill_with_an_object(slots):
    battery, bill = Battery(), 0
    for s in slots:
        need = (s.load - s.solar) / 1000
        if s.mark == "charge":
            need += battery.charge(1.2)
        elif s.mark == "sell":
            need -= battery.discharge(1.2)
        bill += need * (s.price if need > 0 else 20)
    return bill


def a_freezer_stays_cold(slots):
    temp = -20.0
    for s in slots:
        temp += 0.02 * (s.outdoor + 16 - temp) - (1.5 if s.marked else 0)
        if not -24 <= temp <= -17:
            return False
    return True


def runs_at_least_every_six_hours(slots):
    last = slots[0].time
    for s in slots:
        if s.marked:
            last = s.time
        elif s.time - last > timedelta(hours=6):
            return False
    return True


def switches_rarely(slots):
    is_on, switched = False, -99
    for at, s in enumerate(slots):
        if s.marked != is_on:
            if at - switched < (4 if is_on else 6):
                return False
            is_on, switched = s.marked, at
    return True


def margin(slots):
    return sum(s.price - 90 for s in slots if s.marked)


def gain(days):
    return sum(d.close - d.previous - 5 for d in days if d.marked)


def falls_little(days):
    equity = peak = 0
    for d in days:
        if d.marked:
            equity += d.close - d.previous
        peak = max(peak, equity)
        if peak - equity > 200:
            return False
    return True


def holds_for_three_days(days):
    return all(
        days[at + 1].marked and days[at + 2].marked
        for at in range(len(days) - 2)
        if days[at].marked and (at == 0 or not days[at - 1].marked)
    )


def gain_less_drawdown(days):
    equity = peak = worst = 0
    for d in days:
        equity += (d.close - d.previous) * d.marked
        peak = max(peak, equity)
        worst = max(worst, peak - equity)
    return equity - 3 * worst


def preference(days):
    return sum(d[d.mark] for d in days if d.marked)


def a_rolling_week(days):
    week, hours = deque(), 0
    for d in days:
        week.append(HOURS[d.mark])
        hours += HOURS[d.mark]
        if len(week) > 7:
            hours -= week.popleft()
        if hours > 44:
            return False
    return True


def fatigue_is_bounded(days):
    fatigue = 0
    for d in days:
        fatigue = math.floor(fatigue * 0.8) + HOURS[d.mark] * (3 if d.mark == "N" else 2)
        if fatigue > 70:
            return False
    return True


def few_seconds_an_hour(cues):
    recent = deque()
    for c in cues:
        if c.marked:
            while recent and recent[0][0] <= c.at - 900:
                recent.popleft()
            recent.append((c.at, c.seconds))
            if sum(seconds for _, seconds in recent) > 300:
                return False
    return True


def fuel_bill(route):
    fuel, bill = 450, 0
    for s in route:
        fuel -= s.leg
        if fuel < 0:
            return 10**9
        if s.marked:
            bill += (450 - fuel) * s.price + 100 * s.detour
            fuel = 450
    return bill


def perishable_stock(weeks):
    stock = cost = 0
    for w in weeks:
        stock = min(200, stock * 9 // 10 + 50 * w.mark)
        short = max(0, w.demand - stock)
        stock = max(0, stock - w.demand)
        cost += w.setup * w.marked + 50 * w.mark * w.unit + stock + 20 * short
    return cost


def uneven_chunks(words):
    size = cost = 0
    for w in words:
        size += w.tokens
        if size > 512:
            return 10**9
        if w.marked:
            cost += w.cohesion + abs(size - 400) // 4
            size = 0
    return cost


def slowest_stage(layers):
    stage = slowest = 0
    for each in layers:
        stage += each.flops
        slowest = max(slowest, stage)
        if each.marked:
            stage = 0
    return slowest


def few_cuts(layers):
    return sum(each.marked for each in layers) <= 7


def cost_of(node):
    return node.item.cost * node.item.marked + sum(cost_of(each) for each in node.children)


def habitat_from_below(reach):
    passable = 1 if reach.item.marked else reach.item.passability
    return passable * (reach.item.habitat + sum(habitat_from_below(c) for c in reach.children))


def travel_to_a_depot_above(town, distance=0):
    distance = 0 if town.item.marked else distance + town.item.length
    own = town.item.cost * 5 if town.item.marked else distance * town.item.demand
    return own + sum(travel_to_a_depot_above(each, distance) for each in town.children)


def lead_time(part):
    below = max((lead_time(each) for each in part.children), default=0)
    return 0 if part.item.marked else below + part.item.length


def every_lead_time_is_short(part):
    def visit(node):
        waits = [visit(each) for each in node.children]
        if None in waits or (own := max(waits, default=0) + node.item.length) > 20:
            return None
        return 0 if node.item.marked else own

    return visit(part) is not None


def longest_path(node):
    own = node.item.length // 2 if node.item.marked else node.item.length
    return own + max((longest_path(each) for each in node.children), default=0)


def losses(bus):
    def visit(node):
        below = [visit(each) for each in node.children]
        flow = (0 if node.item.marked else node.item.kw) + sum(each[0] for each in below)
        own = Fraction(node.item.ohm * flow**2, 100) + node.item.priority * node.item.marked
        return flow, own + sum(each[1] for each in below)

    return visit(bus)[1]


def on_a_tree(function, maker, size, **given):
    return case(function.__name__, "kinds", maker, size, 9, kind="tree", **given)


def on_a_list(function, maker, size, small=9, **given):
    return case(function.__name__, "kinds", maker, size, small, **given)


def kept_by(rule, **given):
    return given | {"subject_to": [rule]}


CASES = [
    on_a_list(bill_with_an_object, slots, 672, 6, minimize=bill_with_an_object, marks=MODES),
    on_a_list(a_freezer_stays_cold, slots, 96, **kept_by(a_freezer_stays_cold, minimize="price")),
    on_a_list(
        runs_at_least_every_six_hours,
        slots,
        2000,
        **kept_by(runs_at_least_every_six_hours, minimize="price"),
    ),
    on_a_list(switches_rarely, slots, 2000, **kept_by(switches_rarely, maximize=margin)),
    on_a_list(
        falls_little, quotes, 252, maximize=gain, subject_to=[falls_little, holds_for_three_days]
    ),
    on_a_list(
        gain_less_drawdown,
        quotes,
        252,
        **kept_by(holds_for_three_days, maximize=gain_less_drawdown),
    ),
    on_a_list(
        a_rolling_week,
        roster_days,
        364,
        5,
        **kept_by(a_rolling_week, maximize=preference, marks=SHIFTS),
    ),
    on_a_list(
        fatigue_is_bounded,
        roster_days,
        364,
        5,
        **kept_by(fatigue_is_bounded, maximize=preference, marks=SHIFTS),
    ),
    on_a_list(
        few_seconds_an_hour, cue_points, 500, **kept_by(few_seconds_an_hour, maximize="revenue")
    ),
    on_a_list(fuel_bill, stations, 1000, minimize=fuel_bill),
    on_a_list(perishable_stock, periods, 365, 5, minimize=perishable_stock, quantity=3),
    on_a_list(uneven_chunks, words, 1000, minimize=uneven_chunks),
    on_a_list(slowest_stage, layers, 96, **kept_by(few_cuts, minimize=slowest_stage)),
    on_a_tree(
        habitat_from_below,
        river,
        672,
        **kept_by(lambda t: cost_of(t) <= 100, maximize=habitat_from_below),
    ),
    on_a_tree(travel_to_a_depot_above, roads, 1000, minimize=travel_to_a_depot_above),
    on_a_tree(lead_time, roads, 1000, **kept_by(lambda t: lead_time(t) <= 25, minimize="cost")),
    on_a_tree(
        every_lead_time_is_short, roads, 1000, **kept_by(every_lead_time_is_short, minimize="cost")
    ),
    on_a_tree(
        longest_path, roads, 500, **kept_by(lambda t: cost_of(t) <= 600, minimize=longest_path)
    ),
    on_a_tree(losses, feeder, 123, minimize=losses),
]
BY_NAME = {each.name: each for each in CASES}
