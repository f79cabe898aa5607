"""Find the syntax tree of a running function.

A text is believed only if it compiles to the function's own bytecode, so a file that was edited
after its import is never mistaken for the code that runs.
"""

from __future__ import annotations
import __future__

import ast
import functools
import inspect
import linecache
import os
import re
import sys
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from types import CodeType, FrameType, FunctionType
from typing import Any

from knapfold.runtime.muting import RECOMPILED, muted

Definition = ast.FunctionDef | ast.Lambda
CACHED_FUNCTION = type(cache(abs))

_OUTERMOST = re.compile(r"[^\s#)\]}]")
_IMPORT = re.compile(r"(from [\w.]+ )?import [\w., ]+")
_HISTORY_LINES = 2000
_MOST_PARSES = 100
_LONGEST_INPUT = 2**24


def is_library(function: FunctionType) -> bool:
    """Whether this is installed code, which runs as it is unless it is given the structure."""
    if (function.__module__ or "").startswith(("knapfold.rules", "knapfold.derive")):
        return False
    return is_library_file(function.__code__.co_filename)


def is_dispatching(function: FunctionType) -> bool:
    """Whether `functools.singledispatch` made it. A decorator may have copied its attributes."""
    return "dispatch" in vars(function) and function.__code__.co_filename == functools.__file__


def is_library_file(file: str) -> bool:
    return "site-packages" in file or file.startswith(("<frozen", *_library_folders()))


@cache
def _library_folders() -> set[str]:
    import sysconfig

    return {sysconfig.get_path(name) + os.sep for name in ("stdlib", "purelib", "platlib")}


def is_installed(function: FunctionType) -> bool:
    """A user's rules may be an installed package. The standard library and NumPy are not that."""
    package = package_of(function)
    return package not in sys.stdlib_module_names and package not in ("numpy", "pandas")


def package_of(function: FunctionType) -> str:
    return (function.__module__ or "").partition(".")[0]


def definition_of(function: FunctionType) -> Definition | None:
    return next((definition for _, definition in _located(function)), None)


def source_of(function: FunctionType) -> str:
    """The whole text that holds the function's definition. It is empty if there is none."""
    return next((text for text, _ in _located(function)), "")


def _located(function: FunctionType) -> Iterator[tuple[str, Definition]]:
    code = function.__code__
    flags = code.co_flags & __future__.annotations.compiler_flag
    for text in _texts(function):
        for part, piecewise in (_excerpt(text, code), False), (text, False), (text, True):
            if found := _match(code, part, flags, piecewise):
                yield text, found


def _excerpt(text: str, code: CodeType) -> str:
    """Only the outermost statement that seems to hold the code, as a file is slow to parse.

    Imports stay, as they change the bytecode. A wrong guess does not match, and is passed over.
    """
    lines, first = text.split("\n"), code.co_firstlineno - 1
    if not 0 <= first < len(lines) or _is_from_pytest(code):
        return text
    start = next((at for at in range(first, -1, -1) if _OUTERMOST.match(lines[at])), 0)
    body = next((at for at in range(start, len(lines)) if not lines[at].startswith("@")), start)
    stop = next((at for at in range(body + 1, len(lines)) if _OUTERMOST.match(lines[at])), None)
    before = (line if _IMPORT.fullmatch(line) else "" for line in lines[:start])
    return "\n".join([*before, *lines[start:stop], ""])


def _texts(function: FunctionType) -> Iterator[str]:
    """The places where source may be, the likeliest first."""
    file = function.__code__.co_filename
    yield "".join(linecache.getlines(file, function.__globals__))
    linecache.checkcache(file)
    yield "".join(linecache.getlines(file, function.__globals__))
    if is_library(function):
        return
    name = function.__code__.co_name
    keyword = "lambda" if name == "<lambda>" else f"def {name}"
    places = _registered(function), _under_magics(keyword), sys.orig_argv, _standard_input(file)
    for texts in (*places, _typed(), _strings_in_use(function)):
        yield from (text for text in texts if keyword in text)


def _registered(function: FunctionType) -> Iterator[str]:
    """The prompt of Python 3.14 files its input by code object, where only `inspect` looks."""
    with suppress(OSError, TypeError):
        yield "".join(inspect.findsource(function)[0])


def _under_magics(keyword: str) -> Iterator[str]:
    """The code that IPython has handed to a magic such as `%%time`, the latest first.

    The history has it as a string in a call of the magic, and it may use magics itself.
    """
    ipython: Any = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    cells = list(shell.history_manager.input_hist_parsed) if shell else []
    while shell and cells:
        if keyword in (cell := cells.pop()):
            for code in map(shell.transform_cell, _magic_arguments(cell)):
                cells.append(code)
                yield code
                # `%%timeit` runs it as the body of a function.
                yield "def timed():\n" + textwrap.indent(code, " ")


def _magic_arguments(cell: str) -> Iterator[str]:
    with suppress(SyntaxError, ValueError), muted(RECOMPILED):
        for node in ast.walk(_parse(cell)):
            match node:
                case ast.Call(
                    ast.Attribute(attr="run_cell_magic" | "run_line_magic"),
                    [*_, ast.Constant(str(code))],
                ):
                    yield code


def _standard_input(file: str) -> Iterator[str]:
    """A script can be read again if the shell redirected it from a file."""
    if file == "<stdin>":
        with suppress(OSError, AttributeError):
            yield os.pread(0, _LONGEST_INPUT, 0).decode(errors="replace")


def _typed() -> Iterator[str]:
    """The statements in the prompt's history, the latest first."""
    readline: Any = sys.modules.get("readline")
    last = readline.get_current_history_length() if readline else 0
    block: list[str] = []
    for number in range(last, max(last - _HISTORY_LINES, 0), -1):
        block.insert(0, readline.get_history_item(number) or "")
        if not block[0].startswith((" ", "\t", ")", "]", "}")):
            yield "\n".join(block)
            block = []


def _strings_in_use(function: FunctionType) -> Iterator[str]:
    """What was handed to `exec` is often still in a caller's variable, or among its constants."""
    values = list(function.__globals__.values())
    frame: FrameType | None = sys._getframe()
    while frame:
        values += [*frame.f_code.co_consts, *frame.f_locals.values(), *frame.f_globals.values()]
        frame = frame.f_back
    yield from dict.fromkeys(each for each in values if type(each) is str)


def _match(code: CodeType, text: str, flags: int, piecewise: bool) -> Definition | None:
    definitions, codes = _compiled(text, flags, piecewise)
    namesakes = [each for each in codes if each.co_name == code.co_name]
    namesakes.sort(key=lambda each: each.co_firstlineno != code.co_firstlineno)
    for twin in namesakes:
        if _fingerprint(twin) == _fingerprint(code) or _is_rewritten(code, twin):
            return _node_of(twin, definitions)
    return None


@lru_cache(maxsize=256)
def _compiled(text: str, flags: int, piecewise: bool) -> tuple[list[Definition], list[CodeType]]:
    """Notebooks compile statement by statement, which gives slightly different bytecode."""
    flags |= ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    try:
        with muted(RECOMPILED):
            tree = _parse(text)
            pieces = [ast.Module([each], []) for each in tree.body] if piecewise else [tree]
            modules = [
                compile(each, RECOMPILED, "exec", flags, dont_inherit=True) for each in pieces
            ]
    except (SyntaxError, ValueError, RecursionError):
        return [], []
    definitions = [node for node in ast.walk(tree) if isinstance(node, Definition)]
    return definitions, [code for module in modules for code in codes_in(module)]


def _parse(text: str) -> ast.Module:
    """Python 3.11 raises `SystemError` if another thread parses meanwhile. So it tries again."""
    for _ in range(_MOST_PARSES - 1):
        with suppress(SystemError):
            return ast.parse(text, RECOMPILED)
    return ast.parse(text, RECOMPILED)


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


def _fingerprint(value: Any) -> Any:
    if not isinstance(value, CodeType):
        return type(value), value
    names = value.co_names, value.co_varnames, value.co_freevars
    return value.co_code, value.co_argcount, names, [*map(_fingerprint, value.co_consts)]


def _is_rewritten(code: CodeType, twin: CodeType) -> bool:
    """pytest compiles `assert` in its own way, from the file as it is."""
    return _is_from_pytest(code) and twin.co_firstlineno == code.co_firstlineno


def _is_from_pytest(code: CodeType) -> bool:
    return any("@pytest_ar" in each.co_names for each in codes_in(code))


def _node_of(code: CodeType, definitions: list[Definition]) -> Definition | None:
    found = [
        node
        for node in definitions
        if getattr(node, "name", "<lambda>") == code.co_name
        and [*getattr(node, "decorator_list", ()), node][0].lineno == code.co_firstlineno
    ]
    if len(found) > 1:
        # Lambdas on one line, outer ones first: the innermost that holds all of the code.
        found = [node for node in found if isinstance(node, ast.Lambda) and _holds(node, code)]
    return found[-1] if found else None


def _holds(node: ast.Lambda, code: CodeType) -> bool:
    start = node.body.lineno, node.body.col_offset
    end = node.body.end_lineno or 0, node.body.end_col_offset or 0
    spans = [
        ((line or 0, column or 0), (last_line or 0, last_column))
        for line, last_line, column, last_column in code.co_positions()
        if last_column and (column, last_column) != (node.col_offset, node.end_col_offset)
    ]
    if not spans:
        # All of the code has this lambda's own position: it returns a constant, or else makes it.
        return isinstance(node.body, ast.Constant) and len(list(codes_in(code))) == 1
    return all(start <= first and last <= end for first, last in spans)
