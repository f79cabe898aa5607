"""A user's script. Its functions and classes travel inside the pickles, with this text."""

import functools
from dataclasses import dataclass

import knapfold as kf
from knapfold import count

LONGEST = 2


def longer(streak, day):
    return streak + 1 if day.marked else 0


def rested(days):
    streak = 0
    for day in days:
        streak = longer(streak, day)
        if streak > LONGEST:
            return False
    return True


def at_most(most, days):
    return sum(day.marked for day in days) <= most


def within(capacity):
    def fits(days):
        return sum(day.hours for day in days if day.marked) <= capacity

    return fits


def less_start_ups(days):
    value, running = 0, False
    for day in days:
        if day.marked:
            value += day.pay - (0 if running else 5)
        running = day.marked
    return value


def apart(tree):
    return all(apart(c) and not (tree.item.marked and c.item.marked) for c in tree.children)


def unlike(earlier, table):
    def differs(days):
        return sum(day.marked for day in days) < len(earlier.chosen) - table[0]["less"]

    return differs


def no_deeper_than(chain):
    def short(days):
        return sum(day.marked for day in days) <= chain.rest.item["pay"]

    return short


three = functools.partial(at_most, 3)
net = kf.total(lambda day: day.pay - 2 * day.hours)
overtime = kf.total(lambda day: max(day.hours - 4, 0)) + count()


class Chain(kf.Data):
    pass


# A generated __repr__ would bring the text of Python's own dataclasses.py along.
@dataclass(frozen=True, repr=False)
class End(Chain):
    item: dict


@dataclass(frozen=True, repr=False)
class Link(Chain):
    item: dict
    rest: Chain


def spaced(chain):
    match chain:
        case End(_):
            return True
        case Link(day, rest):
            return not (day.marked and rest.item.marked) and spaced(rest)
