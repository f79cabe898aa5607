"""Each recipe in the manual does what its prose says.

The recipe is taken from the page. The prose is written again here as plain Python, on the chosen
rows, and tried on every selection.
"""

import doctest
import io
import json
import random
import re
import runpy
import shlex
import sys
import types
from itertools import accumulate, compress, groupby, pairwise, product

import pytest

import knapfold as kf
from knapfold.cli.main import main
from tests.test_docs import ROOT, blocks, remember


class Pick:
    """One selection of some rows."""

    def __init__(self, rows, marks, parents=None):
        self.all, self.marks, self.parents = rows, marks, parents
        self.rows = list(compress(rows, marks))
        self.places = set(compress(range(len(rows)), marks))
        self.ids = {rows[at].get("id", at) for at in self.places}
        self.digits = "".join("01"[mark] for mark in marks)

    def __len__(self):
        return len(self.rows)

    def __getitem__(self, column):
        return sum(row[column] or 0 for row in self.rows)

    def having(self, **fields):
        return [row for row in self.rows if fields.items() <= row.items()]

    def stretches(self, mark):
        return [len(list(run)) for each, run in groupby(self.marks) if each == mark]

    def above(self, at):
        while (at := self.parents[at]) is not None:
            yield at

    @property
    def heads(self):
        return [at for at in self.places if self.parents[at] not in self.places]

    @property
    def is_rooted(self):
        return all(self.parents[at] is None for at in self.heads)

    def is_within(self, limit):
        def behind(top):
            return sum(self.all[at]["load"] for at in self.places if top in (at, *self.above(at)))

        return all(r[limit] is None or behind(at) <= r[limit] for at, r in enumerate(self.all))

    @property
    def is_ancestry(self):
        """Some species, and exactly the branches between them and the root."""
        species = {at for at in self.places if self.all[at]["is_leaf"]}
        return self.places == species.union(*map(self.above, species))


def picks(data):
    rows, parents = list(data), None
    if isinstance(data, kf.Tree):
        places = {id: at for at, id in enumerate(data.ids)}
        parents = [places.get(parent) for parent in data.parents]
    return [Pick(rows, marks, parents) for marks in product([False, True], repeat=len(rows))]


def agree(problem, data, is_valid, worth):
    """The problem allows the selections that the prose does, and picks a best one."""
    valid = {pick.marks: worth(pick) for pick in picks(data) if is_valid(pick)}
    assert len(valid) > 1
    assert problem.count() == len(valid)
    assert valid[tuple(problem.solve().marks)] == max(valid.values())


# The pages of the manual


@pytest.fixture
def run_up_to(tmp_path, monkeypatch):
    """Run a page as far as some code. Its variables, and the last problem that it stated."""
    monkeypatch.chdir(tmp_path)
    module, stated, state = types.ModuleType("page"), [], kf.Problem.__init__
    monkeypatch.setitem(sys.modules, "page", module)

    def spy(problem, *arguments, **keywords):
        state(problem, *arguments, **keywords)
        stated.append(problem)

    def run(page, fragment):
        for index, block in enumerate(blocks(ROOT / page)):
            steps = [each.source for each in doctest.DocTestParser().get_examples(block)]
            for number, code in enumerate(steps or [block]):
                name = remember(f"<recipe {page} {index} {number}>", code)
                with monkeypatch.context() as patch:
                    patch.setattr(kf.Problem, "__init__", spy)
                    exec(compile(code, name, "exec"), vars(module))
                if fragment in code:
                    return vars(module), stated[-1]
        pytest.fail(f"{page} no longer has {fragment}")

    return run


def two_at_a_stretch(pick):
    return min(pick.stretches(True), default=2) >= 2


def never_three(pick):
    return "111" not in pick.digits


def is_never_worn_out(pick):
    def tire(level, at):
        return level + pick.all[at]["pay"] // 10 if pick.marks[at] else max(0, level * 2 // 3 - 5)

    return max(accumulate(range(len(pick.marks)), tire, initial=0)) <= 35


def shifts(pick):
    return pick["hours"] <= 70 and two_at_a_stretch(pick) and 7 not in pick.ids


def recovers(pick):
    pairs = (pair for pair in pairwise(pick.rows) if pair[1]["id"] == pair[0]["id"] + 1)
    return shifts(pick) and all(a["hours"] < 10 or b["hours"] <= 6 for a, b in pairs)


def most(column):
    return lambda pick: pick[column]


def least(column):
    return lambda pick: -pick[column]


RECIPES = {
    "README.md": [
        ("kf.solve(days", "days", lambda p: p["hours"] <= 32 and never_three(p), most("pay")),
    ],
    "docs/index.md": [
        ("kf.solve(hours", "hours", lambda p: len(p) == 4 and two_at_a_stretch(p), least("price")),
    ],
    "docs/tutorial.md": [
        ('subject_to=["hours <= 70"]', "days", lambda p: p["hours"] <= 70, most("pay")),
        ("subject_to=rules)", "days", shifts, most("pay")),
        ("[*rules, recovers]", "days", recovers, most("pay")),
        ("kf.solve(tasks", "tasks", lambda p: p["cost"] <= 12 and p.is_rooted, most("gain")),
    ],
    "docs/built-in-rules.md": [
        ("count == 5", "hours", lambda p: len(p) == 5 and two_at_a_stretch(p), least("price")),
        (
            "subject_to=[young",
            "team",
            lambda p: len(p) in (1, 2) and p["age"] / len(p) <= 27,
            lambda p: p["points"] - 2 * p["pay"],
        ),
        ("2 * x.age", "team", lambda p: True, lambda p: p["points"] - 2 * p["age"]),
        (
            "[cheap_or_few &",
            "team",
            lambda p: (p["pay"] <= 15 or len(p) <= 1) and "Di" not in p.ids,
            most("points"),
        ),
        ("{back: 1}", "team", lambda p: len(p.having(role="back")) <= 1, most("points")),
        (
            "total=pay",
            "team",
            lambda p: all(sum(r["pay"] for r in p.having(role=x)) <= 8 for x in ("back", "wing")),
            most("points"),
        ),
        (
            "min=3h",
            "slots",
            lambda p: all(b["value"] - a["value"] >= 3 for a, b in pairwise(p.rows)),
            most("value"),
        ),
        ("pattern(", "hours", lambda p: p.stretches(True) == [3, 2], least("price")),
        ("kf.solve(feeder", "feeder", lambda p: p.is_within("limit"), most("load")),
    ],
    "docs/writing-rules.md": [
        ("hours <= 40", "days", lambda p: p["hours"] <= 40 and never_three(p), most("pay")),
        (
            "[not_worn_out, no_long_break]",
            "days",
            lambda p: is_never_worn_out(p) and "00" not in p.digits.strip("0"),
            most("pay"),
        ),
        ("kf.solve(grid", "grid", lambda p: p.is_rooted and p["load"] <= 10, most("homes")),
        (
            "maximize=pay_less_travel",
            "days",
            never_three,
            lambda p: p["pay"] - 100 * len(p.stretches(True)),
        ),
    ],
    "docs/questions.md": [
        ("shifts = ", "week", lambda p: p["hours"] <= 24 and never_three(p), most("pay")),
        (
            '-kf.total("hours")',
            "week",
            lambda p: p["hours"] <= 24 and never_three(p),
            lambda p: (len(p), -p["hours"], p["tips"]),
        ),
    ],
    "docs/how-it-works.md": [
        ("[fits])", "items", lambda p: p["weight"] <= 10, most("value")),
        (
            "[fits, apart]",
            "items",
            lambda p: p["weight"] <= 10 and "11" not in p.digits,
            most("value"),
        ),
    ],
    "docs/formats.md": [
        ("kf.solve(parts", "parts", lambda p: p["Price"] <= 1350, most("Value")),
        ("kf.solve(apes", "apes", lambda p: p.is_ancestry and p["is_leaf"] <= 2, most("length")),
    ],
}


@pytest.mark.parametrize(
    ("page", "fragment", "data", "is_valid", "worth"),
    [
        pytest.param(page, *recipe, id=f"{page} {recipe[0]}")
        for page, recipes in RECIPES.items()
        for recipe in recipes
    ],
)
def test_a_recipe_allows_and_prefers_what_its_prose_does(
    page, fragment, data, is_valid, worth, run_up_to
):
    variables, problem = run_up_to(page, fragment)
    agree(problem, variables[data], is_valid, worth)


def test_a_branch_that_leads_to_no_chosen_species_adds_no_diversity(run_up_to):
    lineages = run_up_to("docs/formats.md", "kf.solve(apes")[0]["lineages"]
    tree = kf.read(io.StringIO("((a:1,b:1):5,(c:1,d:1):5,(e:1,f:1):5);"))
    assert kf.solve(tree, maximize="length", subject_to=[lineages, "is_leaf <= 2"]).value == 12


def test_the_rules_of_the_derivation_by_hand_mean_one_piece(run_up_to):
    variables, problem = run_up_to("docs/how-it-works.md", '"weight <= 10", joined')
    in_preorder = [variables["items"][at] for at in (4, 0, 1, 2, 3)]
    parents = [None, 0, 1, 1, 0]
    rows = [row | {"parent": parent} for row, parent in zip(in_preorder, parents, strict=True)]
    tree = kf.Tree.from_parents(rows)
    agree(problem, tree, lambda p: p["weight"] <= 10 and len(p.heads) <= 1, most("value"))


def test_a_group_counts_products_or_copies_as_the_page_says():
    goods = [{"brand": brand} for brand in "aab"]
    page = (ROOT / "docs" / "built-in-rules.md").read_text(encoding="utf-8")
    for rule, is_valid in {
        "per_group(brand, max=1)": lambda a, b, c: not (a and b),
        "per_group(brand, max=6, total=count())": lambda a, b, c: a + b <= 6 and c <= 6,
    }.items():
        assert rule in page
        expected = sum(is_valid(*copies) for copies in product(range(8), repeat=3))
        assert kf.Problem(goods, quantity=7, subject_to=[rule]).count() == expected


# The pages of examples, on data that is small enough to search


def example(name):
    return (ROOT / "docs" / "examples" / f"{name}.md").read_text(encoding="utf-8")


def advice(name, need, **variables):
    """The code that a page's table gives for a need, less what it is to replace."""
    row = next(line for line in example(name).splitlines() if line.startswith(f"| {need}"))
    codes = re.findall("`([^`]+)`", row.split("|")[2].partition("in place of")[0])
    return [eval(compile(c, remember(f"<{c}>", c), "eval"), {"kf": kf, **variables}) for c in codes]


def command(name):
    text = "".join(re.findall(r"(?ms)^```sh\n(.*?)^```", example(name)))
    return shlex.split(text.replace("\\\n", " "))[1:]


def rules_of(words):
    return [rule for flag, rule in pairwise(words) if flag == "--rule"]


def pauses(pick):
    return [len(gap) for gap in pick.digits.strip("0").split("1") if gap]


@pytest.mark.parametrize(
    ("need", "is_valid"),
    [
        ("One unbroken block", lambda p: len(p.stretches(True)) <= 1),
        ("At most five starts", lambda p: len(p.stretches(True)) <= 5),
        ("A rest of 2", lambda p: min(pauses(p), default=2) >= 2 and "0" * 7 not in p.digits),
        ("At least 3 hours", lambda p: min(sum(p.marks[:12]), sum(p.marks[1:])) >= 3),
        ("An hour that is ruled out", lambda p: "Mon 18:00" not in p.ids),
    ],
)
def test_the_advice_on_electricity(need, is_valid):
    hours = kf.read(ROOT / "examples" / "data" / "prices.csv")[8:21]
    problem = kf.Problem(hours, minimize="price", subject_to=advice("electricity", need))
    agree(problem, hours, is_valid, least("price"))


def test_the_model_of_electricity():
    model = runpy.run_path(str(ROOT / "examples" / "electricity.py"), run_name="__main__")
    assert model["rules"] == rules_of(command("electricity"))
    hours, rules = model["hours"][:12], ["count == 4", *model["rules"][1:]]
    agree(
        kf.Problem(hours, minimize=model["cost_with_starts"], subject_to=rules),
        hours,
        lambda p: len(p) == 4 and two_at_a_stretch(p) and "0" * 7 not in p.digits,
        lambda p: -p["price"] - 12 * len(p.stretches(True)),
    )


def small_tree(name, ids):
    """Some items of an example's tree, each with its parent."""
    tree = kf.read(ROOT / "examples" / "data" / name)
    rows = (row | {"parent": parent} for row, parent in zip(tree, tree.parents, strict=True))
    return kf.Tree.from_parents([row for row in rows if ids(row)])


def test_the_model_of_a_feeder_and_its_advice():
    buses = small_tree("feeder.csv", lambda row: row["id"] < "bus-12")
    rooted, rated = rules_of(command("feeder"))
    for rules, is_valid in [
        ([rooted], lambda p: p.is_rooted),
        ([rooted, *advice("feeder", "A bus that")], lambda p: p.is_rooted and "bus-07" in p.ids),
        (advice("feeder", "One island"), lambda p: len(p.heads) <= 1 and p["load"] <= 1200),
    ]:
        problem = kf.Problem(buses, maximize="benefit", subject_to=[rated, *rules])
        agree(problem, buses, lambda p, v=is_valid: v(p) and p.is_within("rating"), most("benefit"))


def test_the_model_of_a_context_and_its_advice():
    versions = {"Restore in brief", "Restore step by step"}
    kept = {"Service handbook", "Backups", "Restoring", "Troubleshooting", "Disk full"}
    kept |= {"Damaged files", "Point-in-time restore", *versions}
    sections = small_tree("handbook.json", lambda row: row["id"] in kept)
    for rules, is_valid in [
        (rules_of(command("context")), lambda p: p.is_rooted and not versions <= p.ids),
        (
            advice("context", "Nodes that summarise"),
            lambda p: not any(p.places.intersection(p.above(at)) for at in p.places),
        ),
        (advice("context", "A section that"), lambda p: "Backups" in p.ids),
        (advice("context", "At most eight"), lambda p: len(p) <= 8),
    ]:
        problem = kf.Problem(sections, maximize="relevance", subject_to=rules)
        agree(problem, sections, is_valid, most("relevance"))


def test_the_command_draws_the_frontier_that_the_script_prints(capsys, monkeypatch):
    frontier = runpy.run_path(str(ROOT / "examples" / "context.py"), run_name="__main__")[
        "frontier"
    ]
    capsys.readouterr()
    monkeypatch.chdir(ROOT)
    with pytest.raises(SystemExit):
        main([*command("context")[:-2], "--json"])
    drawn = json.loads(capsys.readouterr().out)
    assert [each["totals"] for each in drawn] == [dict(each.totals) for each in frontier]


def squad():
    draw = random.Random(1)
    sizes = {"keeper": 2, "defender": 6, "midfielder": 5, "forward": 2}
    return [
        {
            "id": f"{position}-0{number + 1}",
            "position": position,
            "team": draw.choice("abcdef"),
            "salary": draw.randint(5, 10),
            "points": draw.randint(1, 3),
        }
        for position, size in sizes.items()
        for number in range(size)
    ]


def test_the_command_for_a_line_up_allows_the_formations_that_it_says():
    def is_valid(pick):
        keepers, backs, middles, forwards = (
            len(pick.having(position=each))
            for each in ("keeper", "defender", "midfielder", "forward")
        )
        is_formation = keepers == 1 and 1 <= backs <= 5 and 1 <= middles <= 5 and forwards >= 1
        is_mixed = all(len(pick.having(team=team)) <= 3 for team in "abcdef")
        return is_formation and is_mixed and pick["salary"] <= 85

    problem = kf.Problem(squad(), maximize="points", subject_to=rules_of(command("lineup")))
    agree(problem, squad(), lambda p: len(p) == 11 and is_valid(p), most("points"))


def test_the_advice_on_a_line_up():
    players = squad()[:4] + squad()[-4:]
    rules = ["count == 4", *advice("lineup", "A player you"), *advice("lineup", "Two who")]
    assert 'maximize=["points", -kf.total("salary")]' in example("lineup")
    agree(
        kf.Problem(players, maximize=["points", -kf.total("salary")], subject_to=rules),
        players,
        lambda p: (
            len(p) == 4 and "forward-01" in p.ids and not {"keeper-01", "forward-02"} <= p.ids
        ),
        lambda p: (p["points"], -p["salary"]),
    )


def test_the_model_of_a_phylogeny_and_its_advice():
    lineages = runpy.run_path(str(ROOT / "examples" / "phylogeny.py"))["lineages"]
    costs = dict(zip("abcdef", (3, 1, 4, 1, 5, 9), strict=True))
    a, b, c, d, e, f = (f"{name}:{cost % 4 + 1}[&&NHX:cost={cost}]" for name, cost in costs.items())
    tree = kf.read(io.StringIO(f"(({a},{b}):5,({c},{d}):5,({e},{f}):5);"))
    for rules, is_valid in [
        (advice("phylogeny", "Five species"), lambda p: p["is_leaf"] == 5),
        (advice("phylogeny", "Costs from", costs=costs, budget=4), lambda p: p["cost"] <= 4),
    ]:
        problem = kf.Problem(tree, maximize="length", subject_to=[lineages, *rules])
        agree(problem, tree, lambda p, v=is_valid: p.is_ancestry and v(p), most("length"))
    points = {(pick["cost"], pick["length"]) for pick in picks(tree) if pick.is_ancestry}
    best = {(c, v) for c, v in points if not any(x <= c and y >= v for x, y in points - {(c, v)})}
    frontier = kf.Problem(tree, maximize="length", subject_to=[lineages]).frontier("cost")
    assert [(each.totals["cost"], each.value) for each in frontier] == sorted(best)
