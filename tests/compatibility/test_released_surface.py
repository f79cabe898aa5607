"""A later release may add to what an earlier one offered, and may not remove or change any."""

import json
import shlex
import sys
from pathlib import Path

import pytest

import knapfold as kf
from knapfold.cli.main import main
from tests.compatibility import surface

RELEASES = sorted(Path(__file__).with_name("surfaces").glob("*.json"))
BY_POSITION = {"POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL"}


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def serves(now, then):
    """Whether each call that fitted the old parameters means the same to the new."""
    positional = [each for each in then if each["kind"] in BY_POSITION]
    added = [each for each in now if each not in then]
    return (
        now[: len(positional)] == positional
        and all(each in now for each in then)
        and all("default" in each or each["kind"].startswith("VAR") for each in added)
    )


def test_each_released_call_still_fits(released):
    calls = surface.calls()
    assert [name for name in released["calls"] if name not in calls] == []
    assert [name for name, then in released["calls"].items() if not serves(calls[name], then)] == []


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda a, b=1, more=2, *, c=3, other=4: 0, True),
        (lambda a, more=2, b=1, *, c=3: 0, False),
        (lambda a, b=2, *, c=3: 0, False),
        (lambda a, b=1, *, c=3, needed: 0, False),
        (lambda a, b=1: 0, False),
    ],
)
def test_a_signature_may_only_grow(function, expected):
    then = surface.parameters(lambda a, b=1, *, c=3: 0)
    assert serves(surface.parameters(function), then) is expected


@pytest.mark.parametrize("part", ["classes", "flags"])
def test_nothing_released_is_gone(released, part):
    now = getattr(surface, part)()
    gone = {name: set(then) - set(now.get(name, ())) for name, then in released[part].items()}
    assert {name: traits for name, traits in gone.items() if traits} == {}


def test_errors_keep_their_attributes():
    error = kf.RuleError("reason", "remedy", "file", 3)
    assert (error.reason, error.remedy, error.file, error.line) == ("reason", "remedy", "file", 3)
    assert (kf.Infeasible("", ["a"]).conflict, kf.Interrupted(5).best) == (["a"], 5)
    assert (kf.Frontier([], "km").column, kf.Problem([], name="x").name) == ("km", "x")


PACK = "items.csv --json --maximize v --rule 'w <= 3'"
NOTHING = "items.csv --json --maximize v --rule 'count == 3'"
BEST = {
    "status": "optimal",
    "value": 5,
    "bound": 5,
    "chosen": ["b"],
    "marks": [False, True],
    "totals": {"v": 5, "w": 3},
}
INFEASIBLE = {"status": "infeasible", "conflict": ["count == 3"]}
COMMANDS = [
    (f"solve {PACK}", 0, BEST),
    (f"solve {PACK} --by g", 0, [{"group": "x", **BEST}]),
    (f"rank {PACK} --top 1", 0, [BEST]),
    (f"sample {PACK} --rule 'v >= 5'", 0, [BEST | {"status": "feasible", "bound": None}]),
    (f"frontier {PACK} --rule 'v >= 5' --over w", 0, [BEST]),
    (f"count {PACK}", 0, {"count": 3}),
    (f"sensitivity {PACK}", 0, [{"id": "a", "value_with": 4, "value_without": 5}, {"id": "b"}]),
    (f"check {PACK} --chosen b", 0, {"ok": True, "value": 5, "broken": [], "reasons": []}),
    (f"check {PACK} --chosen a,b", 1, {"ok": False, "value": 9, "broken": ["w <= 3"]}),
    (f"explain {PACK}", 0, {"explanation": str}),
    (f"solve {NOTHING}", 1, INFEASIBLE),
    (f"solve {NOTHING} --by g", 1, [{"group": "x", **INFEASIBLE}]),
    (f"solve {PACK} --rule 'g <= 1' --by g", 2, [{"group": "x", "status": "error", "error": str}]),
    (f"solve {PACK} --rule nonsense", 2, None),
    (f"solve {PACK} --no-such-flag", 2, None),
    (f"solve {PACK} --time-limit 0", 3, {"status": "limit", "error": str}),
    (f"solve {PACK} --rule ctrl_c.py:rule", 130, {"status": "interrupted", "error": str}),
]


def part_of(found, shape):
    """What was found, without the fields that were added since. `str` stands for any wording."""
    if isinstance(shape, dict):
        return {name: part_of(found[name], shape[name]) for name in shape}
    if isinstance(shape, list):
        return [part_of(*pair) for pair in zip(found, shape, strict=True)]
    return type(found) if shape is str else found


@pytest.mark.parametrize(
    ("line", "status", "expected"), COMMANDS, ids=[each[0] for each in COMMANDS]
)
def test_json_fields_and_exit_statuses(tmp_path, monkeypatch, capsys, line, status, expected):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("items.csv").write_text("id,v,w,g\na,4,2,x\nb,5,3,x\n")
    Path("ctrl_c.py").write_text("raise KeyboardInterrupt\n")
    with pytest.raises(SystemExit) as ending:
        main(shlex.split(line))
    printed = json.loads(capsys.readouterr().out or "null")
    assert (ending.value.code, part_of(printed, expected)) == (status, expected)
