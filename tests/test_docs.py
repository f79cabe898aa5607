"""Each page's Python blocks run in order, and print what the page says that they print.

The pages in docs/examples quote scripts, and are tested with those.
"""

import doctest
import linecache
import re
import sys
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"(<!-- not run -->\n+)?^```(?:python|pycon)\b[^\n]*\n(.*?)^```", re.S | re.M)


def blocks(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [code for skipped, code in found if not skipped and "--8<--" not in code]


PAGES = [page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if blocks(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_run_as_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    module = types.ModuleType("page")
    monkeypatch.setitem(sys.modules, "page", module)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for index, code in enumerate(blocks(page)):
        name = f"{page.stem}-{index}"
        # A rule is derived from its source, which has to outlive the block that defines it.
        test = doctest.DocTestParser().get_doctest(code, {}, name, str(page), 0)
        test.globs = vars(module)
        for number, example in enumerate(test.examples):
            remember(f"<doctest {name}[{number}]>", example.source)
        if test.examples:
            assert runner.run(test, clear_globs=False).failed == 0
        else:
            exec(compile(code, remember(f"<{name}>", code), "exec"), vars(module))


def test_the_readme_shows_what_its_first_example_prints(capsys):
    readme = ROOT / "README.md"
    code = blocks(readme)[0]
    exec(compile(code, remember("<readme>", code), "exec"), {})
    assert f"```text\n{capsys.readouterr().out}```" in readme.read_text(encoding="utf-8")


def remember(file, source):
    linecache.cache[file] = len(source), None, source.splitlines(keepends=True), file
    return file
