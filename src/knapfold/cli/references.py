"""`FILE.py:function` on the command line."""

from __future__ import annotations

import ast
import re
import sys
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from knapfold.errors import InputError, RuleError, suggest

_REFERENCE = re.compile(r"(?P<file>.+?\.py)(?::(?P<name>\w*)(?P<call>\(.*\))?)?", re.DOTALL)


def file_of(text: str) -> Path | None:
    """The Python file that an argument names, if it names one."""
    reference = _REFERENCE.fullmatch(text.strip())
    return Path(reference["file"]) if reference else None


class Functions:
    """Loads each file once, and remembers how each function was spelt."""

    def __init__(self) -> None:
        self._modules: dict[Path, types.ModuleType] = {}
        self._spellings: list[tuple[object, str]] = []

    def resolve(self, text: str) -> Any:
        """What `FILE.py:name` or `FILE.py:name(constants)` stands for. Other text stays text."""
        reference = _REFERENCE.fullmatch(text.strip())
        if not reference:
            return text
        path = Path(reference["file"])
        found = _attribute(self._module(path), path, reference["name"])
        if reference["call"]:
            arguments, keywords = _constants(text, reference["call"])
            with _running(path):
                found = found(*arguments, **keywords)
        self._spellings.append((found, text))
        return found

    def spell(self, rule: object) -> str:
        """A rule as it was typed."""
        typed = (text for found, text in self._spellings if found is rule)
        return next(typed, None) or str(getattr(rule, "__name__", rule))

    def _module(self, path: Path) -> types.ModuleType:
        place = path.resolve()
        if place not in self._modules:
            self._modules[place] = _load(path)
        return self._modules[place]


def _load(path: Path) -> types.ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Give the path of a Python file, "
            "a colon and the name of a function in it."
        ) from None
    # Under its own name, a file called numbers.py would take the place of a standard module.
    module = types.ModuleType(f"_knapfold_rules_{len(sys.modules)}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.append(str(path.resolve().parent))
    with _running(path):
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    return module


@contextmanager
def _running(path: Path) -> Iterator[None]:
    """Report a failure of the user's own code by its line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        reason = str(error)
        if isinstance(error, SyntaxError) and error.filename == str(path):
            lines, reason = [error.lineno], error.msg
        reason = f"{type(error).__name__}: {reason}".rstrip(": .") + "."
        if not lines or lines[-1] is None:
            raise RuleError(f"{path}: {reason}", "Correct the file or the arguments.") from None
        raise RuleError(reason, "Correct the file.", str(path), lines[-1]) from None


def _attribute(module: types.ModuleType, path: Path, name: str | None) -> Any:
    if name and hasattr(module, name):
        return getattr(module, name)
    own = [
        each
        for each, value in vars(module).items()
        if isinstance(value, types.FunctionType) and value.__module__ == module.__name__
    ]
    if not name:
        raise InputError(f"Name a function of {path}, as in {path}:{own[-1] if own else 'rule'}.")
    raise InputError(f'{path} has no function "{name}". {suggest(name, own)}')


def _constants(text: str, brackets: str) -> tuple[list[Any], dict[str, Any]]:
    try:
        match ast.parse(f"f{brackets}", mode="eval").body:
            case ast.Call(ast.Name(), arguments, keywords):
                named = {str(each.arg): ast.literal_eval(each.value) for each in keywords}
                return [ast.literal_eval(each) for each in arguments], named
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        pass
    raise InputError(
        f'"{text}": the arguments must be constants, as in rules.py:within(50, column="weight").'
    )
