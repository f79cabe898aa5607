"""The step that `explain()` prints is in the user's words, and does what the user's loop does."""

import ast
import re

import pytest

import knapfold as kf
from tests.steps import generator
from tests.steps.test_generated import problem_of

pytestmark = pytest.mark.usefixtures("traced")

HOURS = [{"price": 40 + 7 * hour % 23} for hour in range(30)]
MODES = ["idle", "charge", "sell"]


def battery(hours):
    level, profit = 2.5, 0
    for hour in hours:
        if hour.mark == "charge":
            bought = min(1.5, 7 - level)
            level += bought
            profit -= bought * hour.price
        elif hour.mark == "sell":
            sold = min(2, level)
            level -= sold
            profit += sold * hour.price
    return profit


def starts(hours):
    profit, last_on = 0, -100
    for t, hour in enumerate(hours):
        if hour.marked:
            if t - last_on > 1:
                profit -= 20 + 5 * min(t - last_on - 1, 6)
            profit += hour.price - 45
            last_on = t
    return profit


def rested(hours):
    streak = 0
    for hour in hours:
        if hour.marked:
            streak += 1
        else:
            streak = 0
        if streak > 3:
            return False
    return True


def section(problem):
    return problem.explain().partition("Step program\n")[2].partition("\n\n")[0]


def step_of(problem):
    """The item's number, and the lines as Python."""
    item, code = re.search(r"(?s)item number (\d+):\n(.*)", section(problem)).groups()
    code = re.sub(r"(?m)^ +require", "assert", code)
    code = re.sub(r"""('\w+')|(\w+)'""", lambda found: found[1] or f"{found[2]}_after", code)
    return int(item), re.sub(r"(?m)^ +", "", code)


def run(code, **variables):
    variables["objective"] = 0
    exec(code, variables)
    return variables


def test_a_battery_steps_in_its_own_names_and_units():
    item, code = step_of(kf.Problem(HOURS, maximize=battery, marks=MODES))
    price = HOURS[item]["price"]
    assert "bought = min(1.5, 7 - level)" in code
    for level in 0, 0.5, 3, 6, 7:
        flows = {"idle": 0, "charge": min(1.5, 7 - level), "sell": -min(2, level)}
        for mark, flow in flows.items():
            after = run(code, level=level, mark=mark)
            assert (after["level_after"], after["objective"]) == (level + flow, -flow * price)


def test_work_that_was_done_an_item_early_is_listed_with_its_own_item():
    item, code = step_of(kf.Problem(HOURS, maximize=starts))
    for off in range(12):
        last_on, start = item - 1 - off, 20 + 5 * min(off, 6) if off else 0
        on, idle = (run(code, last_on=last_on, mark=mark) for mark in (True, False))
        assert (on["last_on_after"], on["objective"]) == (item, HOURS[item]["price"] - 45 - start)
        assert (idle["last_on_after"], idle["objective"]) == (last_on, 0)


def test_a_limit_is_the_users_own_number():
    text = section(kf.Problem(HOURS, maximize="price", subject_to=[rested]))
    assert "streak' = streak + 1 if mark else 0" in text
    assert "require streak' <= 3" in text
    assert re.search(r"Register: `streak`.*less is never worse", text)


def random_problem(seed):
    is_tree, levels = seed % 3 == 0, 2 + seed % 2
    program = (generator.tree_program if is_tree else generator.list_program)(seed, levels)
    return problem_of(program, generator.rows(seed, 8), levels, is_tree)


def test_a_listing_is_python_that_defines_no_name_after_it_is_read():
    problems = [each for each in map(random_problem, range(30)) if "item number" in section(each)]
    assert len(problems) > 15
    for _, code in map(step_of, problems):
        written = [line.partition(" = ")[0] for line in code.splitlines()]
        for at, statement in enumerate(ast.parse(code).body):
            names = (x for x in ast.walk(statement) if isinstance(x, ast.Name))
            read = {x.id for x in names if isinstance(x.ctx, ast.Load)}
            assert read.isdisjoint(written[at:]), code
            assert {each for each in read if each.endswith("_after")} <= {*written}, code
