import html
import re
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import knapfold as kf
from knapfold.cli.progress import standing
from knapfold.report.geometry import Bars, Outline
from knapfold.report.page import render, render_groups
from knapfold.report.solution_view import View, number
from knapfold.structures.structure import as_structure
from tests.report.samples import PARENT, hostile_problem, items, problem


def words(page):
    """The text that a reader sees."""
    return " ".join(html.unescape(re.sub(r"(?s)<style>.*?</style>|<.*?>", " ", page)).split())


@pytest.mark.parametrize("shape", ["list", *PARENT])
def test_the_page_stays_small_at_20000_items(shape):
    solution = kf.solve(items(shape, 20_000), maximize="value")
    page = render(None, solution)
    assert len(page.encode()) < 300_000
    assert f"{len(solution.chosen) - 500:,} more are not listed" in page


@pytest.mark.parametrize("shape", PARENT)
@pytest.mark.parametrize("size", [1, 70, 3000])
def test_an_icicle_plot_holds_each_item_once_in_blocks_that_do_not_overlap(shape, size):
    outline = Outline.of(as_structure(items(shape, size)))
    chosen = np.random.default_rng(1).random(size) < 0.3
    blocks = outline.blocks(chosen)
    band = outline.depth // blocks.levels
    assert np.bincount(blocks.band, blocks.items).tolist() == np.bincount(band).tolist()
    assert np.bincount(blocks.band, blocks.chosen).tolist() == np.bincount(band, chosen).tolist()
    assert (blocks.right[:-1] <= blocks.left[1:])[np.diff(blocks.band) == 0].all()


def test_a_short_last_bar_is_the_mean_of_its_own_items():
    assert Bars(items=5, pooled=2).means(np.array([1, 3, 0, 0, 7])).tolist() == [2, 0, 7]


def test_meters_show_how_much_of_each_limit_is_used():
    rows = [{"weight": Decimal("1.5"), "value": 3}, {"weight": 9, "value": 1}]
    rules = ["weight <= 6", (kf.total("value") >= 2) & kf.independent(), "weight >= -1"]
    assert View.of(kf.solve(rows, maximize="value", subject_to=rules)).meters() == [
        ("weight <= 6", "1.5, with 4.5 to spare", 0.25, (1.0,)),
        ('total("value") >= 2', "3, which is 1 more than needed", 1.0, (2 / 3,)),
        (str(kf.independent()), "holds", None, ()),
        ("weight >= -1", "1.5, which is 2.5 more than needed", None, ()),
    ]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (10**20 + 1, "100,000,000,000,000,000,001"),
        (Decimal("85977.05"), "85,977.05"),
        (0.1 + 0.2, "0.3"),
        (Fraction(1, 3), "0.333333333333"),
        ((2, Decimal("-0.5")), "2; -0.5"),
    ],
)
def test_numbers_read_well(value, text):
    assert number(value) == text


def test_named_marks_get_a_lane_each_and_quantities_are_written():
    def worth(x):
        return x.price if x.mark == "sell" else -x.price

    rows = [{"price": -1}, {"price": 5}]
    traded = kf.solve(rows, maximize=kf.total(worth), marks=["idle", "charge", "sell"])
    lanes = View.of(traded).lanes
    assert {name: lane.tolist() for name, lane in lanes.items()} == {
        "charge": [True, False],
        "sell": [False, True],
    }
    assert "1 \u00d71,200" in words(render(None, kf.solve(rows, maximize="price", quantity=1200)))


@pytest.mark.parametrize(
    "values", [[], [0], [-1, -1], [10**17, 1], [1e-300, 1e-299], [8e307, -8e307]]
)
def test_odd_inputs_give_a_page_with_finite_coordinates(values):
    odd = kf.Problem({"value": values}, maximize="value")
    for page in (render(None, odd.solve()), render(None, odd.frontier("value"))):
        assert "knapfold report" in page
        assert not re.search(r"\b(nan|inf)\b", "".join(re.findall(r"(?s)<svg.*?</svg>", page)))


def test_control_characters_and_lone_surrogates_are_spelt_out():
    page = render(None, kf.solve([{"id": "a\x1b\ud800\u202e", "value": 1}], maximize="value"))
    assert rb"a\x1b\ud800\u202e" in page.encode()


def test_an_answer_without_a_proof_says_so_and_gives_the_gap():
    solution = kf.solve([{"value": 200}], maximize="value")
    page = words(render(None, replace(solution, status="feasible", bound=203)))
    assert "not proved best; none is better than 203, a gap of 1.5%" in page
    assert "200 feasible" in page


def infeasible():
    clashing = kf.Problem(items("list", 3), subject_to=["count == 3", "weight >= 0", "independent"])
    with pytest.raises(kf.Infeasible) as caught:
        clashing.solve()
    return clashing._specification, caught.value


def test_an_infeasible_problem_shows_the_rules_that_clash():
    assert "The rules that clash count == 3 independent The" in words(render(*infeasible()))


def test_groups_are_listed_with_their_errors():
    fine = problem("list", 8)
    page = words(
        render_groups([("<mon>", fine._specification, fine.solve()), ("tue", *infeasible())])
    )
    assert "1 of 2 problems have an answer" in page
    assert f"<mon> optimal {fine.solve().value}" in page
    assert "tue infeasible" in page


def test_a_group_with_several_answers_shows_its_best():
    fine = problem("list", 8)
    groups = [("a", None, list(fine.ranked())), ("b", None, fine.frontier("weight"))]
    page = words(render_groups(groups))
    assert all(f"{label} optimal {fine.solve().value}" in page for label in "ab")
    assert page.count("The best value for each total of weight") == 1


def test_a_notebook_gets_escaped_html_whose_styles_touch_nothing_else():
    cell = hostile_problem("list").solve()._repr_html_()
    assert "<svg" in cell and "&lt;script&gt;" in cell and "<script" not in cell
    styles = re.sub(r"/\*.*?\*/", "", re.search(r"(?s)<style>(.*?)</style>", cell)[1])
    selectors = ",".join(re.findall(r"([^{}]+)\{", styles)).split(",")
    assert all(each.strip().startswith(".knapfold") for each in selectors)


def test_the_page_and_the_terminal_give_the_same_gap():
    solution = replace(kf.solve([{"value": 50}], maximize="value"), status="feasible", bound=100)
    assert "a gap of 50%" in words(render(None, solution))
    assert standing(50, 100) == "bound 100, gap 50%"


def test_a_table_scrolls_only_where_it_is_long_and_then_says_so():
    short, long = (render(None, kf.solve({"a": [1] * size}, maximize="a")) for size in (30, 31))
    assert 'class="scroll listing"' not in short
    assert "Scroll the table for its 31 rows." in words(long)


def test_a_frontier_writes_its_page_with_each_column_once(tmp_path):
    kf.Problem({"a": [2], "b": [2]}, maximize="a").frontier("b").report(tmp_path / "page.html")
    page = words((tmp_path / "page.html").read_text("utf-8"))
    assert "# value b items chosen 1 0 0 0 (nothing) 2 2 2 1 0" in page


def test_with_no_time_left_the_page_has_the_answer_without_its_derivation():
    solution = problem("list", 8).solve()
    page = words(render(None, solution, seconds=0))
    assert f"{solution.value} optimal" in page
    assert "No time was left" in page
