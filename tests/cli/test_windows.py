"""What Windows does differently, imitated."""

import errno
import io
import os
import sys
import types

import click.core
import pytest
import rich.console

from knapfold.cli import commands, grids, terminal

SOLVE = "solve items.csv --maximize value"


def test_arguments_are_not_expanded_as_paths(folder, monkeypatch, capsys):
    monkeypatch.setattr(click.core, "os", types.SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(os.path, "expanduser", lambda path: str(path).replace("~", "C:/Users/"))
    monkeypatch.setattr(sys, "argv", ["knapfold", *SOLVE.split(), "--rule", "~require(rope)"])
    assert commands.run(None) == 0
    assert "190" in capsys.readouterr().out


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("is_old", [True, False])
def test_only_a_console_that_knows_escape_codes_gets_them(monkeypatch, is_old):
    monkeypatch.setattr(rich.console, "detect_legacy_windows", lambda: is_old)
    monkeypatch.setenv("TERM", "xterm")
    terminal.show(grids.grid(["id"], [["tent"]]), screen := Terminal())
    assert "tent" in screen.getvalue()
    assert ("\x1b" in screen.getvalue()) is not is_old


class ClosedPipe(io.TextIOWrapper):
    def write(self, text):
        raise OSError(errno.EINVAL, "Invalid argument")


@pytest.mark.parametrize(("platform", "status"), [("win32", 0), ("linux", 2)])
@pytest.mark.parametrize("line", [SOLVE, "--version", "solve --help", "completion --help"])
def test_a_reader_that_has_left_is_no_error(folder, monkeypatch, line, platform, status):
    with ClosedPipe((folder / "pipe").open("wb")) as pipe, monkeypatch.context() as system:
        system.setattr(sys, "stdout", pipe)
        system.setattr(terminal, "sys", types.SimpleNamespace(**vars(sys) | {"platform": platform}))
        assert commands.run(line.split()) == status
