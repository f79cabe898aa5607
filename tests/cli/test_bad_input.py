import inspect
from pathlib import Path

import pytest

from knapfold.cli.flags import FORMATS, SECTIONS, Options, parse_size
from knapfold.formats import problems, read


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("solve absent.csv --maximize value", "absent.csv"),
        ("solve . --maximize value", "cannot be read"),
        ("solve items.csv", '--maximize COLUMN or --minimize COLUMN. The columns are "id"'),
        ("solve items.csv --maximize valeu", 'Did you mean "value"'),
        ("solve items.csv --maximize id", '"tent"'),
        ("solve items.csv --maximize value --minimize weight", '--maximize "-weight"'),
        ("solve items.csv --maximize value --rule indepndent", "independent"),
        ("solve items.csv --maximize value --rule absent.py:f", "absent.py cannot be read"),
        ("solve items.csv --maximize value --rule rules.py", "as in rules.py:"),
        ("solve items.csv --maximize value --rule rules.py:aprat", 'Did you mean "apart"'),
        ("solve items.csv --maximize value --rule rules.py:within(x)", "must be constants"),
        ("solve items.csv --maximize value --rule rules.py:within()", "capacity"),
        ("solve items.csv --maximize value --rule syntax.py:f", "syntax.py, line 2: SyntaxError"),
        ("solve items.csv --maximize value --rule raises.py:f", "raises.py, line 2: ZeroDiv"),
        ("solve items.csv --maximize value --rule exits.py:f", "exits.py, line 1: SystemExit"),
        ("solve items.csv --maximize value --quantity -1", "-1"),
        ("solve items.csv --maximize value --marks one", "marks"),
        ("solve items.csv --maximize value --by dya", "dya"),
        ("solve items.csv --maximize value --format cvs", "csv"),
        ("solve items.csv --maximize value --problem 2", "benchmark"),
        ("solve items.csv --maximize value --time-limit nan", "seconds"),
        ("solve items.csv --maximize value --time-limit -1", "seconds"),
        ("solve items.csv --maximize value --memory-limit lots", "500M"),
        ("solve items.csv --maximize value --threads 0", "number of threads"),
        ("solve items.csv --maximize value --frobnicate", "--frobnicate"),
        ("rank items.csv --maximize value --top -1", "--top"),
        ("sample items.csv -n -1", "-n"),
        ("frontier items.csv --maximize value --over wieght", 'Did you mean "weight"'),
        ("check items.csv --chosen tnet", "tent"),
        ("check items.csv --chosen tent --marks a,b,c", "tent=b"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(knapfold, line, told):
    Path("syntax.py").write_text("x = 1\ndef f(:\n")
    Path("raises.py").write_text("x = 0\ny = 1 / x\n")
    Path("exits.py").write_text("raise SystemExit(0)\n")
    ran = knapfold(f"{line} --json")
    assert (ran.status, ran.out) == (2, "")
    assert told in ran.err


def test_every_option_of_read_has_a_flag():
    keywords = list(inspect.signature(read.read).parameters)[1:]
    flags = {each.name for section in SECTIONS.values() for each in section}
    assert flags - {*Options.__dataclass_fields__} == {*keywords, "no_parent"}
    assert {*FORMATS} == {*read.FORMATS, *problems.FORMATS}


@pytest.mark.parametrize(
    ("text", "size"),
    [("1000", 1000), ("1e6", 10**6), ("2M", 2**21), ("1.5 GiB", 3 * 2**29), ("2GB", 2 * 10**9)],
)
def test_sizes(text, size):
    assert parse_size(text) == size
