from decimal import Decimal
from pathlib import Path

import pytest

from knapfold.cli.commands import app

PACK = 'items.csv --maximize value --rule "weight <= 50"'


def test_solve_prints_the_fields_of_a_solution(knapfold):
    ran = knapfold(f"solve {PACK} --json")
    assert ran.status == 0
    assert ran.json == {
        "status": "optimal",
        "value": 220,
        "bound": 220,
        "chosen": ["stove", "rope"],
        "marks": [False, True, True, False],
        "totals": {"value": 220, "weight": 50},
    }


def test_solve_prints_a_short_table(knapfold):
    assert knapfold(f"solve {PACK}").out.splitlines() == [
        "optimal: value 220, 2 of 4 items chosen",
        "",
        "id     value  weight",
        "stove    100      20",
        "rope     120      30",
        "total    220      50",
    ]


def test_a_long_selection_is_cut_short(knapfold):
    Path("long.csv").write_text("value\n" + "2\n" * 100)
    lines = knapfold("solve long.csv --maximize value").out.splitlines()
    assert len(lines) < 35
    assert any("75 more" in line for line in lines)


@pytest.mark.parametrize(
    ("flags", "value"),
    [
        ('tree.csv --maximize value --rule "weight <= 5" --rule parent_first', 4),
        ('tree.csv --no-parent --maximize value --rule "runs(max=1)"', 12),
        ('items.csv --minimize weight --rule "value >= 160"', 30),
        ('items.csv --maximize count --rule "weight <= 55"', 3),
        ('items.csv --maximize "value - 3*weight"', 100),
        ("items.csv --maximize value --rule rules.py:apart", 180),
        ("items.csv --maximize value --rule rules.py:within(30)", 160),
        ("items.csv --maximize value --rule rules.py:within(capacity=10)", 60),
        ("items.csv --maximize value --rule rules.py:both", 180),
        ('items.csv --maximize rules.py:profit --rule "count <= 2"', 170),
        ('items.csv --maximize value --rule "weight <= 50" --quantity 2', 260),
        ('items.csv --maximize value --rule "weight <= 50" --quantity inf', 300),
        ('tree.csv --maximize value --rule "count <= 5" --quantity weight', 20),
        ('items.csv --maximize count --maximize -weight --rule "count <= 2"', [2, -30]),
        ('items.csv --minimize count --minimize weight --rule "value >= 130"', [2, 30]),
        ('items.csv --maximize value --rule "weight <= 0"', 0),
    ],
)
def test_flags_state_the_problem(knapfold, flags, value):
    assert knapfold(f"solve {flags} --json").json["value"] == value
    assert knapfold(f"solve {flags}").out.startswith("optimal: value ")


def test_marks_are_named(knapfold):
    flags = """items.csv --maximize value --marks idle,buy,sell --rule 'pattern("0120")'"""
    assert knapfold(f"solve {flags} --json").json["marks"] == ["idle", "buy", "sell", "idle"]
    assert "rope   sell" in knapfold(f"solve {flags}").out


def test_a_table_with_no_rows_is_an_ordinary_problem(knapfold):
    Path("empty.csv").write_text("id,value,weight\n")
    flags = PACK.replace("items", "empty")
    assert knapfold(f"solve {flags} --json").json["chosen"] == []
    assert knapfold(f"solve {flags} --by id --json")[:2] == (0, "[]\n")
    assert knapfold(f"sensitivity {flags} --json")[:2] == (0, "[]\n")


def test_decimals_are_exact_in_json(knapfold):
    Path("fine.csv").write_text("value,weight\n12345678.000000001,0.1\n0.000000002,0.2\n")
    ran = knapfold('solve fine.csv --maximize value --rule "weight <= 0.3" --json')
    assert ran.json["totals"] == {"value": Decimal("12345678.000000003"), "weight": Decimal("0.3")}


def test_infeasible_names_the_conflict_as_it_was_typed(knapfold):
    line = 'solve items.csv --maximize value --rule rules.py:apart --rule "weight<=99" '
    line += '--rule "count>=3"'
    ran = knapfold(f"{line} --json")
    assert ran.status == 1
    assert ran.json == {"status": "infeasible", "conflict": ["rules.py:apart", "count>=3"]}
    assert knapfold(line).out.startswith("infeasible: ")


def test_rank(knapfold):
    ranked = knapfold(f"rank {PACK} --top 3 --json").json
    assert [each["value"] for each in ranked] == [220, 180, 160]
    assert knapfold(f"rank {PACK} --top 2").out.splitlines() == [
        "#  value  weight  items  chosen",
        "1    220      50      2  stove, rope",
        "2    180      40      2  tent, rope",
    ]


def test_rank_gives_a_portfolio_with_either_flag(knapfold):
    def values(flags):
        return [each["value"] for each in knapfold(f"rank {PACK} --top 3 {flags} --json").json]

    assert values("--differ-by 2") == [220, 90, 0]
    assert values("--max-share 0.67") == [220, 180, 160]
    assert values("--max-share 0.5") == [220, 90, 0]
    for flag in "--differ-by 0", "--max-share 50", "--max-share nan":
        assert knapfold(f"rank {PACK} {flag}").status == 2
    assert knapfold(f'rank {PACK} --differ-by 2 --rule "count == 4" --json')[:2] == (1, "[]\n")


def test_with_nothing_valid_the_count_is_zero_and_arrays_are_empty(knapfold):
    impossible = f'{PACK} --rule "count == 4" --json'
    assert knapfold(f"count {impossible}")[:2] == (0, '{"count": 0}\n')
    for command in "rank", "sample", "frontier --over weight":
        assert knapfold(f"{command} {impossible}")[:2] == (1, "[]\n")


def test_a_count_is_printed_at_any_number_of_digits(knapfold):
    Path("many.csv").write_text("value\n" + "1\n" * 15_000)
    assert knapfold("count many.csv --json").json == {"count": 2**15_000}
    assert int(Decimal(knapfold("count many.csv").out.split()[0])) == 2**15_000


def test_a_sample_is_repeatable_and_needs_no_objective(knapfold):
    line = 'sample items.csv -n 20 --seed 7 --rule "count == 2"'
    drawn = knapfold(f"{line} --json").json
    assert drawn == knapfold(f"{line} --json").json
    assert [len(each["chosen"]) for each in drawn] == [2] * 20
    assert len(knapfold(line).out.splitlines()) == 21


def test_frontier(knapfold):
    points = knapfold(f"frontier {PACK} --over weight --json").json
    pairs = [(each["totals"]["weight"], each["value"]) for each in points]
    assert pairs == [(0, 0), (10, 60), (20, 100), (30, 160), (40, 180), (50, 220)]


def test_sensitivity(knapfold):
    line = 'sensitivity items.csv --maximize value --rule "weight <= 25"'
    assert knapfold(f"{line} --json").json[1:3] == [
        {"id": "stove", "value_with": 100, "value_without": 60},
        {"id": "rope", "value_with": None, "value_without": 100},
    ]
    assert knapfold(line).out.splitlines()[3].split() == ["rope", "infeasible", "100"]


@pytest.mark.parametrize(
    ("flags", "status", "value"),
    [
        ("--chosen tent,rope", 0, 180),
        ('--chosen "tent, stove" --chosen rope', 1, 280),
        ('--chosen ""', 0, 0),
        ("--chosen tent=3,stove --quantity 5", 0, 280),
        ("--chosen tent=sell,rope=buy --marks idle,buy,sell", 0, 180),
    ],
)
def test_check(knapfold, flags, status, value):
    ran = knapfold(f"check {PACK} {flags} --json")
    assert (ran.status, ran.json["ok"], ran.json["value"]) == (status, not status, value)
    assert ran.json["broken"] == ["weight <= 50"] * status


def test_check_gives_the_numbers(knapfold):
    ran = knapfold(f"check {PACK} --chosen tent,stove,rope")
    assert ran.out.startswith("not valid: value 280")
    assert "60" in ran.out.splitlines()[1]


def test_explain(knapfold):
    line = f"explain {PACK} --rule rules.py:apart"
    text = knapfold(f"{line} --json").json["explanation"]
    assert "apart" in text
    assert knapfold(line).out.strip() == text.strip()


def test_what_a_rule_file_prints_does_not_spoil_the_json(knapfold):
    Path("helper_of_noisy.py").write_text("MOST = 1\n")
    Path("noisy.py").write_text(
        "from helper_of_noisy import MOST\nprint('hello')\n"
        "few = lambda xs: sum(x.marked for x in xs) <= MOST\n"
    )
    ran = knapfold("solve items.csv --maximize value --rule noisy.py:few --json")
    assert (ran.json["value"], "hello" in ran.err) == (120, True)


@pytest.mark.parametrize("command", ["solve", "rank", "sensitivity", "solve --by id"])
def test_users_text_is_never_an_escape_sequence_or_markup(knapfold, command):
    rows = "id,value,\x1b[2Jnote\n\x1b[31mred,1,\u202ea\n[bold]b[/bold] :smile:,2,\x9bb\n"
    Path("odd.csv").write_text(rows, encoding="utf-8")
    ran = knapfold(f"{command} odd.csv --maximize value")
    assert r"\x1b[31mred" in ran.out
    assert "[bold]b[/bold] :smile:" in ran.out
    assert not set(ran.out + knapfold(f"{command} odd.csv --maximize no").err) & {*"\x1b\x9b\u202e"}


def test_version_help_and_completion(knapfold, monkeypatch):
    assert knapfold("--version").out.startswith("knapfold 0.")
    for command in app.commands:
        assert f"knapfold {command}" in knapfold(f"{command} --help").out.split("Example")[1]
    assert "_KNAPFOLD_COMPLETE=bash_complete" in knapfold("completion bash").out
    monkeypatch.setenv("_KNAPFOLD_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", "knapfold solve --format ne")
    monkeypatch.setenv("COMP_CWORD", "3")
    assert knapfold("").out.split() == ["plain,newick", "plain,nexus"]


def test_every_command_that_finds_no_selection_names_the_rules_that_clash(knapfold):
    flags = 'items.csv --maximize value --rule "count >= 3" --rule "weight <= 50"'
    for command in "solve", "rank", "sample", "frontier --over weight":
        ran = knapfold(f"{command} {flags}")
        assert (ran.status, "clash: count >= 3; weight <= 50" in ran.out) == (1, True)


def test_a_factory_of_rules_without_its_call_is_refused(knapfold):
    ran = knapfold("solve items.csv --maximize value --rule rules.py:within")
    assert (ran.status, ran.out, "within(...)" in ran.err) == (2, "", True)
