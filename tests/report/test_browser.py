"""The report as a browser shows it."""

import shutil

import pytest

from knapfold.report.page import render
from tests.report.samples import HOSTILE, hostile_problem, problem

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
SPILLING_LABELS = """() => [...document.querySelectorAll("svg text")].filter(text => {
    const inner = text.getBoundingClientRect(), outer = text.closest("svg").getBoundingClientRect();
    return inner.left < outer.left - 2 || inner.right > outer.right + 2
        || inner.top < outer.top - 2 || inner.bottom > outer.bottom + 2;
}).map(text => text.textContent)"""


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page. It may log nothing, and may request nothing but itself."""
    tab, noise, path = browser.new_page(), [], tmp_path / "report.html"
    tab.on("console", lambda message: noise.append(message.text))
    tab.on("pageerror", noise.append)
    tab.on("request", lambda sent: sent.url == path.as_uri() or noise.append(sent.url))

    def show(page):
        path.write_text(page, encoding="utf-8")
        tab.goto(path.as_uri())
        return tab

    yield show
    tab.close()
    assert noise == []


@pytest.mark.parametrize("shape", ["list", "bushy", "forest"])
def test_exactly_the_chosen_items_are_drawn_as_chosen_and_listed(show, shape):
    solution = problem(shape, 30).solve()
    tab = show(render(None, solution))
    tips = tab.locator("#picture .chosen.item title").all_text_contents()
    assert [tip.split(":")[0] for tip in tips] == solution.chosen != []
    assert tab.locator("#picture .item").count() == 30
    assert tab.locator("#chosen td:first-child").all_text_contents() == solution.chosen
    assert tab.locator("#derivation .state").count() > 1
    assert tab.evaluate(SPILLING_LABELS) == []


@pytest.mark.parametrize("shape", ["list", "tree"])
def test_markup_in_the_data_is_shown_as_text(show, shape):
    tab = show(render(None, hostile_problem(shape).solve(), title=HOSTILE[2]))
    assert tab.locator("#chosen td:first-child").all_text_contents() == HOSTILE
    assert tab.locator("h1").all_text_contents() == [tab.title()] == [HOSTILE[2]]
    assert tab.locator("script, img, b").count() == 0


def test_the_frontier_has_a_point_for_each_solution(show):
    frontier = problem("list", 12).frontier("weight")
    tab = show(render(None, frontier))
    assert tab.locator("#frontier .chosen").count() == len(frontier) > 3
    assert tab.evaluate(SPILLING_LABELS) == []


def luminance(color):
    parts = [int(part) / 255 for part in color.strip("rgb()").split(",")]
    linear = [part / 12.92 if part < 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in parts]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2] + 0.05


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_text_and_chosen_items_stand_out_in_both_schemes(show, scheme):
    tab = show(render(None, problem("bushy", 12).solve()))
    tab.emulate_media(color_scheme=scheme)
    paper, *inks = (
        luminance(tab.eval_on_selector(part, f"each => getComputedStyle(each).{style}"))
        for part, style in [("body", "backgroundColor"), ("body", "color"), (".chosen", "fill")]
    )
    assert all((paper / ink if scheme == "light" else ink / paper) > 4.5 for ink in inks)
