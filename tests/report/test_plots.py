import io

import pytest

import knapfold as kf
from tests.report.samples import hostile_problem, problem

Figure = pytest.importorskip("matplotlib.figure").Figure


def drawn(result):
    axes = Figure().subplots()
    assert result.plot(axes) is axes
    axes.figure.savefig(io.BytesIO(), format="png")
    return axes


def test_a_list_has_a_bar_for_each_chosen_item():
    solution = problem("list", 20).solve()
    every, chosen = (patch.get_data().values for patch in drawn(solution).patches)
    assert chosen.tolist() == (every * solution.marks).tolist()
    assert chosen.sum() == solution.value


def test_a_small_tree_has_a_dot_for_each_item():
    solution = problem("bushy", 20).solve()
    dots = {line.get_label(): len(line.get_xdata()) for line in drawn(solution).lines}
    assert dots == {"chosen": len(solution.chosen), "not chosen": 20 - len(solution.chosen)}


def test_a_long_chain_is_pooled_into_bands():
    axes = drawn(problem("chain", 320).solve())
    assert sum(len(each.get_paths()) for each in axes.collections) == 32


def test_the_frontier_is_drawn_in_data_coordinates():
    frontier = problem("list", 10).frontier("weight")
    (line,) = drawn(frontier).lines
    assert line.get_xydata().tolist() == [[each.totals["weight"], each.value] for each in frontier]


@pytest.mark.parametrize("shape", ["list", "tree"])
def test_dollar_signs_in_ids_are_not_read_as_formulas(shape):
    axes = drawn(hostile_problem(shape).solve())
    assert any(r"\$x^\$" in text.get_text() for text in [*axes.get_xticklabels(), *axes.texts])


def test_a_frontier_over_the_count_counts_copies():
    frontier = kf.Problem([{"value": 5}], maximize="value", quantity=2).frontier("count")
    assert drawn(frontier).lines[0].get_xydata().tolist() == [[0, 0], [1, 5], [2, 10]]
