"""The source that is read must be that of the running code, wherever it came from."""

import ast
import functools
import inspect
import linecache
import subprocess
import sys
from types import SimpleNamespace

import pytest

from knapfold.derive import derive_rule
from knapfold.derive.reading import source
from knapfold.errors import RuleError
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marks
from tests.derive.harness import a_list, check

SCRIPT = """\
import knapfold as kf
def two(xs):
    return sum(x.marked for x in xs) == 2
print(kf.Problem([{"v": 1}, {"v": 2}, {"v": 3}], subject_to=[two]).count())
"""


def defined(text, file):
    scope = {}
    exec(compile(text, file, "exec"), scope)
    return scope["rule"]


def test_a_file_that_was_edited_after_its_import_is_not_believed(tmp_path):
    path = tmp_path / "rules.py"
    text = "def rule(xs):\n    return sum(x.marked for x in xs) <= {}\n"
    rule = defined(text.format(1), str(path))
    path.write_text(text.format(2))
    with pytest.raises(RuleError, match="source of `rule` cannot be found"):
        derive_rule(rule, a_list(3), Marks(), Budget())


def test_a_notebook_cell_is_compiled_statement_by_statement(monkeypatch):
    lines = ["import math\n", "def rule(xs):\n", "    return xs[0].marked or math.isnan(1.0)\n"]
    monkeypatch.setitem(linecache.cache, "<cell 1>", (0, None, lines, "<cell 1>"))
    rule = defined("\n" + "".join(lines[1:]), "<cell 1>")
    rule.__globals__["math"] = __import__("math")
    check(rule, a_list(3))


def test_text_that_was_given_to_exec_is_found_in_the_caller():
    text = "def rule(xs):\n    return xs[1].marked and not xs[0].marked\n"
    check(defined(text, "<string>"), a_list(3))


def test_lambdas_on_one_line_are_told_apart():
    rules = [lambda xs: xs[0].marked, (lambda n: lambda xs: xs[n].marked)(1), lambda xs: True]
    for rule in rules:
        check(rule, a_list(3))


def test_a_decorator_is_part_of_the_rule():
    def negated(function):
        return functools.wraps(function)(lambda *arguments: not function(*arguments))

    @negated
    def rule(xs):
        assert len(xs) == 3
        return xs[0].marked

    check(rule, a_list(3))


def test_a_script_on_the_command_line_or_redirected_from_a_file(tmp_path):
    (path := tmp_path / "script.py").write_text(SCRIPT)
    with path.open() as script:
        for arguments, stdin in [(["-c", SCRIPT], None), ([], script)]:
            done = subprocess.run([sys.executable, *arguments], stdin=stdin, capture_output=True)
            assert done.stdout.strip() == b"3", done.stderr


def test_source_that_only_inspect_finds_as_at_the_prompt_of_python_3_14(monkeypatch):
    lines = ["def rule(xs):\n", "    return xs[2].marked and not xs[0].marked\n"]
    rule = defined("".join(lines), "<python-input-1>")
    found = inspect.findsource
    monkeypatch.setattr(inspect, "findsource", lambda x: (lines, 0) if x is rule else found(x))
    check(rule, a_list(3))


@pytest.mark.skipif(sys.version_info < (3, 13), reason="the prompt keeps source from Python 3.13")
def test_a_rule_typed_at_the_prompt():
    typed = SCRIPT.replace("print", "\nprint")
    done = subprocess.run([sys.executable, "-i"], input=typed, capture_output=True, text=True)
    assert done.stdout.strip() == "3", done.stderr


@pytest.mark.parametrize("magics", [["time"], ["time", "capture"]])
def test_a_rule_from_an_earlier_cell_under_magics(monkeypatch, magics):
    lines = ["def rule(xs):\n", f"    return sum(x.marked for x in xs) == {len(magics)}\n"]
    rule, history = defined("".join(lines), "<timed exec>"), ["".join(lines), "1 + 1"]
    for magic in magics:
        history[0] = f"get_ipython().run_cell_magic({magic!r}, '', {history[0]!r})\n"
    shell = SimpleNamespace(
        history_manager=SimpleNamespace(input_hist_parsed=history), transform_cell=str
    )
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    check(rule, a_list(3))


AWKWARD = {
    "a comment at the margin": "def rule(xs):\n    n = 1\n# no\n    return xs[n].marked\n",
    "text at the margin": 'def rule(xs):\n    """A\nb\n"""\n    return not xs[0].marked\n',
    "a line carried on": "def rule(xs):\n    return xs[0].marked \\\nor xs[1].marked\n",
    "a bracket at the margin": "def rule(\n    xs,\n):\n    return not xs[0].marked\n",
    "a decorator": "@(lambda f: f)\n@(lambda f: f)\ndef rule(xs):\n    return not xs[1].marked\n",
    "an else": "if 0:\n    pass\nelse:\n    def rule(xs):\n        return xs[2].marked\n",
    "a late import": "def rule(xs):\n    return xs[math.floor(1.5)].marked\nimport math\n",
}


@pytest.mark.parametrize("text", AWKWARD.values(), ids=AWKWARD)
def test_a_function_is_read_whole_however_it_is_laid_out(tmp_path, text):
    (path := tmp_path / "rules.py").write_text(text := f"before = 1\n{text}after = 2\n")
    definition = source.definition_of(defined(text, str(path)))
    (expected,) = (x for x in ast.walk(ast.parse(text)) if isinstance(x, ast.FunctionDef))
    assert ast.dump(definition, include_attributes=True) == ast.dump(
        expected, include_attributes=True
    )


def test_only_the_function_and_the_imports_of_a_long_file_are_parsed(tmp_path, monkeypatch):
    function = "def rule(xs):\n    return math.floor(len(xs) / 77)\n"
    (path := tmp_path / "rules.py").write_text(text := f"import math\na = 1\n{function}b = 2\n")
    parsed, parse = [], source._parse
    monkeypatch.setattr(source, "_parse", lambda text: parsed.append(text) or parse(text))
    assert source.source_of(defined(text, str(path))) == text
    assert parsed == [f"import math\n\n{function}"]
