from pathlib import Path

import pytest

DEPTH = 2000


@pytest.fixture(
    params=["[" * DEPTH + "1, 2.50" + "]" * DEPTH, '{"a": ' * DEPTH + "1" + "}" * DEPTH],
    ids=["list", "object"],
)
def cell(request, folder):
    Path("deep.json").write_text(f'[{{"id": "a", "value": 1, "name": {request.param}}}]')
    return request.param


def test_every_command_answers_beside_a_deeply_nested_cell(knapfold, cell):
    for command in "solve", "solve --by id", "rank", "sample", "frontier --over value":
        assert knapfold(f"{command} deep.json --maximize value --report a.html").status == 0
    for command in "solve --json", "count", "sensitivity", "check --chosen a", "explain":
        assert knapfold(f"{command} deep.json --maximize value").status == 0
    assert "a deeply nested" in knapfold("solve deep.json --maximize value").out


def test_a_deeply_nested_cell_is_written_whole(knapfold, cell):
    for name in "a.json", "a.jsonl", "a.csv", "a.tsv", "a.xlsx":
        assert knapfold(f"solve deep.json --maximize value --output {name}").status == 0
    assert all(cell in Path(name).read_text() for name in ("a.json", "a.jsonl"))
    assert cell.replace('"', '""') in Path("a.csv").read_text()
