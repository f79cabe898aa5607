"""The numbers that functions carry along a list, in reports and plots."""

import io
import pickle
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import pytest

import knapfold as kf
from knapfold.report.carried import carried
from knapfold.report.page import render
from knapfold.report.solution_view import View
from tests.steps.forcing import only_tracing

HOURS = [{"price": price} for price in (3, 9, 2, 1, 8, 7, 2, 9)]
FLOW = {"idle": 0, "charge": 1.5, "sell": -1.5}
SETTINGS = {"capacity": 3}


def profit(hours):
    return sum(-FLOW[hour.mark] * hour.price for hour in hours)


def plain(hours):
    level, capacity, turn, last_sold, is_empty = 0, SETTINGS["capacity"], 0, -1, True
    for at, hour in enumerate(hours):
        flow = FLOW[hour.mark]
        level += flow
        turn, is_empty = turn + 1, level == 0
        last_sold = at if flow < 0 else last_sold
        if not 0 <= level <= capacity:
            return False
    return turn > 0 and last_sold > 0 and is_empty


def by_index(hours):
    level = 0
    for at in range(len(hours)):
        level += FLOW[hours[at].mark]
        if not 0 <= level <= 3:
            return False
    return True


def over_flows(hours):
    level = 0
    for flow in [FLOW[hour.mark] for hour in hours]:
        level += flow
        if not 0 <= level <= 3:
            return False
    return True


def in_a_dict(hours):
    state = {"level": 0}
    for hour in hours:
        state["level"] += FLOW[hour.mark]
        if not 0 <= state["level"] <= 3:
            return False
    return True


@dataclass
class Battery:
    level: float = 0


def in_an_object(hours):
    battery = Battery()
    for hour in hours:
        battery.level += FLOW[hour.mark]
        if not 0 <= battery.level <= 3:
            return False
    return True


def in_a_list(hours):
    levels = [0]
    for hour in hours:
        levels.append(levels[-1] + FLOW[hour.mark])
    return min(levels) >= 0 and max(levels) <= 3


def solved(*rules, hours=HOURS):
    return kf.solve(hours, maximize=profit, subject_to=rules, marks=list(FLOW))


def levels_of(solution):
    return list(accumulate(FLOW[mark] for mark in solution.marks))


def found(solution):
    return {each.name: each.values.tolist() for each in carried(View.of(solution))}


@pytest.mark.parametrize(
    ("rule", "name"),
    [
        (plain, "level"),
        (lambda hours: plain(hours), "level"),
        (by_index, "level"),
        (over_flows, "level"),
        (in_a_dict, "state['level']"),
        (in_an_object, "battery.level"),
        (in_a_list, "levels[-1]"),
    ],
)
def test_the_level_is_found_and_nothing_else(rule, name):
    solution = solved(rule)
    assert found(solution) == {name: levels_of(solution)}


def test_a_traced_and_a_stored_solution_have_it_too():
    with only_tracing():
        solution = solved(by_index)
    assert found(solution) == found(pickle.loads(pickle.dumps(solution)))
    assert found(solution) == {"level": levels_of(solution)}


def test_the_same_course_is_drawn_once():
    assert list(found(solved(plain, in_a_dict))) == ["level"]


def test_a_loop_that_runs_backwards_over_some_items_holds_its_value_between_them():
    def still_to_pay(hours):
        total = 0
        for hour in reversed([each for each in hours if each.marked]):
            total += hour.price
        return total

    (total,) = carried(View.of(kf.solve(HOURS, minimize=still_to_pay, subject_to=["count == 3"])))
    np.testing.assert_array_equal(total.values, [5, 5, 5, 3, 2, 2, 2, np.nan])


def test_the_objectives_own_total_is_the_first_to_be_left_out():
    def sums(hours):
        total = a = b = c = d = 0
        for hour in hours:
            x = hour.price * hour.marked
            total, a, b, c, d = total + x, a + 2 * x, b + 3 * x, c + 4 * x, d + 5 * x
        return total + 0 * (a + b + c + d)

    assert list(found(kf.solve(HOURS, maximize=sums))) == ["a", "b", "c", "d"]


@pytest.mark.parametrize("capacity", [1, None])
def test_a_function_that_now_fails_or_raises_leaves_the_report_whole(capacity, monkeypatch):
    solution = solved(plain)
    assert "Lines show" in solution._repr_html_()
    monkeypatch.setitem(SETTINGS, "capacity", capacity)
    page = render(None, solution)
    assert "The selection" in page
    assert "Lines show" not in page


def test_a_long_list_shows_the_range_in_each_step():
    page = solved(by_index, hours=HOURS * 150)._repr_html_()
    assert "Bands show the range within each step of: level." in page


def test_a_plot_has_a_panel_under_the_axes_that_it_returns():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    (axes, other), solution = figure.subplots(2), solved(plain)
    room = axes.get_position()
    assert solution.plot(axes) is axes
    assert figure.gca() is other
    figure.savefig(io.BytesIO(), format="png")
    (panel,) = figure.axes[2:]
    assert panel.get_ylabel() == "level"
    assert panel.lines[0].get_ydata()[:-1].tolist() == levels_of(solution)
    assert room.y0 - 1e-9 <= panel.get_position().y0 < axes.get_position().y0


def test_a_plot_with_no_such_variable_has_no_panel():
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots()
    assert solved().plot(axes).figure.axes == [axes]
