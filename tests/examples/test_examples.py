"""Each example runs from the checkout, and its page shows its real code, commands and output."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from collections import Counter
from contextlib import redirect_stdout
from functools import cache
from io import StringIO
from itertools import chain, combinations, groupby
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
NAMES = ["battery", "context", "electricity", "feeder", "lineup", "phylogeny", "reserve", "roster"]


def blocks(name, language):
    page = (ROOT / "docs" / "examples" / f"{name}.md").read_text(encoding="utf-8")
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page)


@cache
def run(name):
    """An example's variables, and what it printed."""
    with redirect_stdout(StringIO()) as printed:
        variables = runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    return variables, printed.getvalue()


@pytest.mark.parametrize("name", NAMES)
def test_a_page_shows_the_code_and_what_it_prints(name):
    source = (EXAMPLES / f"{name}.py").read_text()
    assert blocks(name, "python")
    assert [block for block in blocks(name, "python") if block not in source] == []
    assert blocks(name, "text") == [run(name)[1]]


@pytest.mark.parametrize("name", NAMES)
def test_the_commands_on_a_page_run(name, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    lines = "".join(blocks(name, "sh")).replace("\\\n", " ").splitlines()
    commands = [shlex.split(line) for line in lines if line.startswith("knapfold")]
    assert commands
    for command in commands:
        done = subprocess.run([sys.executable, "-m", *command], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()


def test_the_cost_with_starts_is_the_prices_plus_twelve_a_run():
    example, _ = run("electricity")
    plan = example["steady"]
    starts = sum(on for on, _ in groupby(plan.marks))
    assert plan.value == sum(hour["price"] for hour in plan.rows()) + 12 * starts


def test_the_battery_earns_what_a_dictionary_dp_finds():
    example, _ = run("battery")
    best = {2000: 0}
    for hour in example["hours"]:
        price, after = round(hour["price"] * 100), dict(best)
        for level, earned in best.items():
            bought, sold = min(3000, 10_000 - level), min(3000, level)
            for new, traded in (level + bought * 9 // 10, -bought), (level - sold, sold):
                total = earned + traded * price
                after[new] = max(after.get(new, total), total)
        best = after
    assert example["plan"].value == max(best.values()) / 100_000


def test_the_line_ups_are_stacked_and_differ():
    lineups = [{row["id"]: row for row in each.rows()} for each in run("lineup")[0]["lineups"]]
    for lineup in lineups:
        places = [(row["position"], row["team"]) for row in lineup.values()]
        [team] = (team for position, team in places if position == "keeper")
        assert places.count(("defender", team)) >= 2
    assert min(len(a.keys() - b.keys()) for a, b in combinations(lineups, 2)) == 3
    assert max(Counter(chain(*lineups)).values()) == 6


def test_the_roster_is_worth_what_a_dictionary_dp_finds():
    example, _ = run("roster")
    best = {("off", 0, 0, False): 0}
    for day in example["days"]:
        earlier, best = best, {}
        for (last, streak, worked, has_night), points in earlier.items():
            for shift in example["SHIFTS"][: 1 if day["leave"] else 4]:
                works, night = shift != "off", has_night or shift == "night"
                total = points + day.get(shift, 0) - 6 * (works and streak == 4)
                total -= 2 * (works and last not in ("off", shift))
                total -= (day["weekday"] == 6) * (5 * (works == (last == "off")) + 4 * (not night))
                state = shift, min(streak + 1, 4) * works, worked + works
                state += (night and day["weekday"] < 6,)
                if (last, shift) not in example["TOO_SOON"]:
                    best[state] = max(best.get(state, total), total)
    assert example["roster"].value == max(x for state, x in best.items() if state[2] == 19)


def test_no_affordable_set_of_species_keeps_more_history():
    tree = run("phylogeny")[0]["tree"]
    rows, parents = list(tree), tree.parents

    def diversity(species):
        kept = set()
        for item in species:
            while item is not None:
                kept.add(item)
                item = parents[item]
        return sum(rows[item]["length"] for item in kept)

    leaves = [item for item, row in enumerate(rows) if row["is_leaf"]]
    sets = [()]
    for leaf in leaves:
        sets += [
            (*each, leaf) for each in sets if sum(rows[i]["cost"] for i in (*each, leaf)) <= 90
        ]
    assert run("phylogeny")[0]["best"].value == max(map(diversity, sets))


def test_the_data_is_what_its_generator_writes(tmp_path):
    runpy.run_path(str(EXAMPLES / "data" / "generate.py"))["write_all"](tmp_path)
    written = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert len(written) == 7
    assert written == {name: (EXAMPLES / "data" / name).read_text() for name in written}


def test_the_demo_proves_its_four_optima():
    done = subprocess.run([sys.executable, EXAMPLES / "demo.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    values = re.findall(r"optimal: value ([\d,]+)", done.stdout)
    assert values == ["25", "23", "24", "47,336"]
