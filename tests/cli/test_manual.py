import re
from pathlib import Path

import pytest

DOCS = Path(__file__).resolve().parents[2] / "docs"


@pytest.mark.parametrize("page", ["command-line.md", "many-problems.md"])
def test_the_sessions_in_the_manual_print_what_it_shows(knapfold, page):
    (session,) = re.findall(r"```console\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    steps = re.findall(r"\$ (\w+) (.*)\n([^$]*)", session)
    assert [program for program, _, _ in steps] == ["cat", "knapfold"]
    (_, file, contents), (_, arguments, shown) = steps
    Path(file).write_text(contents)
    assert knapfold(arguments).out == shown
