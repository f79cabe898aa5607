"""The command line: its commands, with their help."""

# typer reads annotations at run time, so they are not postponed here.
import inspect
import io
import os
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Annotated, Any, NoReturn

import typer

from knapfold import __version__, jit
from knapfold.cli import questions, session
from knapfold.cli.inputs import split
from knapfold.cli.options import Options
from knapfold.cli.questions import Question
from knapfold.cli.status import describe, status_of
from knapfold.cli.terminal import show, tell

app = typer.Typer(
    name="knapfold",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="rich",
    context_settings={"help_option_names": ["-h", "--help"]},
)

Command = Callable[..., Question]


def command(*, without: Sequence[str] = ()) -> Callable[[Command], Command]:
    """Register a function that makes a question of its own flags. It gets the shared ones too."""
    shared = inspect.signature(Options).parameters
    names = [field.name for field in fields(Options) if field.name not in without]

    def register(make: Command) -> Command:
        def run(**flags: Any) -> None:
            started = time.monotonic()
            options = Options(**{name: flags.pop(name) for name in names})
            raise typer.Exit(session.run(make(**flags), options, started).value)

        parameters = [*inspect.signature(make).parameters.values(), *map(shared.__getitem__, names)]
        by_keyword = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
        run.__signature__ = inspect.Signature(by_keyword)  # type: ignore[attr-defined]
        app.command(make.__name__, help=inspect.getdoc(make))(run)
        return make

    return register


def _print_version(asked: bool) -> None:
    if asked:
        show(f"knapfold {__version__}")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Choose the best items of a list or a tree, under rules, with proof.

    \b
    Examples:
      knapfold solve items.csv --maximize value --rule "weight <= 50"
      knapfold solve tree.csv --maximize value --rule rules.py:my_rule --json
      knapfold solve --help

    Exit status: 0 done; 1 infeasible, or check failed; 2 bad input or rule; 3 a limit ended the
    work; 130 Ctrl-C. With 3 and 130, the best so far is printed.
    """


@command()
def solve() -> Question:
    """Find the best selection, and prove it so.

    \b
    Examples:
      knapfold solve items.csv --maximize value --rule "weight <= 50"
      knapfold solve prices.csv --minimize price --rule "count == 8" \\
          --rule "gaps(max=6)" --by day --output plan.csv
      knapfold solve tree.csv --maximize value --rule rules.py:my_rule --json
      knapfold solve knapPI_3_10000_1000_1 --time-limit 10
    """
    return questions.Solve()


@command()
def rank(
    top: Annotated[int, typer.Option("--top", metavar="K", min=0, help="How many.")] = 10,
) -> Question:
    """List the best selections, best first.

    \b
    Example:
      knapfold rank items.csv --top 5 --maximize value --rule "weight <= 50"
    """
    return questions.Rank(top)


@command(without=["output", "report"])
def count() -> Question:
    """Count the valid selections, exactly.

    \b
    Example:
      knapfold count items.csv --rule "weight <= 50" --rule independent
    """
    return questions.Count()


@command()
def sample(
    size: Annotated[int, typer.Option("-n", metavar="N", min=0, help="How many.")] = 1,
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="The same seed gives the same draws.")
    ] = None,
) -> Question:
    """Draw valid selections, each as likely as any other.

    \b
    Example:
      knapfold sample items.csv -n 3 --seed 1 --rule "count == 4"
    """
    return questions.Sample(size, seed)


@command()
def frontier(
    over: Annotated[str, typer.Option(metavar="COLUMN", help="The total that should be low.")],
) -> Question:
    """Show the best value that each total of a column buys.

    \b
    Example:
      knapfold frontier items.csv --over weight --maximize value --report f.html
    """
    return questions.Frontier(over)


@command(without=["report"])
def sensitivity() -> Question:
    """Show the best value with each item, and without it.

    \b
    Example:
      knapfold sensitivity items.csv --maximize value --rule "weight <= 50"
    """
    return questions.Sensitivity()


@command(without=["output", "report", "by", "scheduler"])
def check(
    chosen: Annotated[
        list[str],
        typer.Option(metavar="A,B,C", help="Ids, or ID=MARK. Empty for none. Repeatable."),
    ],
) -> Question:
    """Check a selection made elsewhere against the rules.

    \b
    Examples:
      knapfold check items.csv --chosen tent,rope --rule "weight <= 50"
      knapfold check hours.csv --marks idle,buy,sell --chosen 3=buy,18=sell
    """
    return questions.Check([word for text in chosen for word in split(text) if word])


@command(without=["output", "report", "scheduler"])
def explain() -> Question:
    """Show how the rules become an algorithm, and its cost.

    \b
    Example:
      knapfold explain tree.csv --maximize value --rule rules.py:my_rule
    """
    return questions.Explain()


@app.command("compile")
def compile_kernels(
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Print only errors.")] = False,
) -> None:
    """Compile every kernel now, so that no later run waits.

    \b
    Example, in a Dockerfile:
      ENV NUMBA_CACHE_DIR=/opt/kernels
      RUN knapfold compile
    """
    from knapfold.cli.compiling import compile_all

    compile_all(quiet)


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command, by default that of this process, and exit with its status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    status = _run(arguments)
    if arguments is None and jit.mode.compiling:
        os._exit(status)  # Python would wait for the compiler's thread, past the time limit.
    sys.exit(status)


def _run(arguments: Sequence[str] | None) -> int:
    try:
        app(arguments, prog_name="knapfold")
    except SystemExit as ending:
        return int(ending.code or 0)
    except (Exception, KeyboardInterrupt) as error:
        status = status_of(error)
        tell(describe(error), status.word, status.style)
        return status.value
    return 0
