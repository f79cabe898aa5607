"""The command line: its commands, with their help."""

from __future__ import annotations

import io
import sys
from collections.abc import Sequence

import click

from knapfold import __version__, kernels
from knapfold.cli import questions
from knapfold.cli.inputs import split
from knapfold.cli.question_command import Command, QuestionCommand
from knapfold.cli.questions import Question
from knapfold.cli.status import Status, describe, status_of
from knapfold.cli.terminal import show, tell

_HOW_MANY = click.IntRange(min=0)


class _InOrder(Command, click.Group):
    command_class = Command

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_InOrder,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="knapfold %(version)s")
def app() -> None:
    """Choose the best items of a list, a tree or a graph, under rules, with proof.

    \b
    Examples:
      knapfold solve items.csv --maximize value --rule "weight <= 50"
      knapfold solve tree.csv --maximize value --rule rules.py:my_rule --json
      knapfold solve --help

    Exit status: 0 done; 1 infeasible, or check failed; 2 bad input or rule; 3 a limit ended the
    work; 130 Ctrl-C. With 3 and 130, the best so far is printed.
    """


@app.command(cls=QuestionCommand)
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
    return questions.SolveQuestion()


@app.command(cls=QuestionCommand)
@click.option("--top", metavar="K", type=_HOW_MANY, default=10, show_default=True, help="How many.")
@click.option(
    "--differ-by",
    metavar="D",
    type=click.IntRange(min=1),
    help="Give a portfolio, in which any two differ by at least D chosen items.",
)
@click.option(
    "--max-share",
    metavar="S",
    type=click.FloatRange(0, 1, min_open=True),
    help="Give a portfolio, with no item in more than this share of the K.",
)
def rank(top: int, differ_by: int | None, max_share: float | None) -> Question:
    """List the best selections, best first.

    \b
    Examples:
      knapfold rank items.csv --top 5 --maximize value --rule "weight <= 50"
      knapfold rank players.csv --top 20 --differ-by 3 --max-share 0.5 \\
          --maximize points --rule "count == 9"
    """
    if differ_by is None and max_share is None:
        return questions.RankQuestion(top)
    return questions.PortfolioQuestion(top, differ_by or 1, max_share or 1)


@app.command(cls=QuestionCommand, without=["output", "report"])
def count() -> Question:
    """Count the valid selections, exactly.

    \b
    Example:
      knapfold count items.csv --rule "weight <= 50" --rule independent
    """
    return questions.CountQuestion()


@app.command(cls=QuestionCommand)
@click.option(
    "-n", "size", metavar="N", type=_HOW_MANY, default=1, show_default=True, help="How many."
)
@click.option("--seed", metavar="S", type=int, help="The same seed gives the same draws.")
def sample(size: int, seed: int | None) -> Question:
    """Draw valid selections, each as likely as any other.

    \b
    Example:
      knapfold sample items.csv -n 3 --seed 1 --rule "count == 4"
    """
    return questions.SampleQuestion(size, seed)


@app.command(cls=QuestionCommand)
@click.option("--over", metavar="COLUMN", required=True, help="The total that should be low.")
def frontier(over: str) -> Question:
    """Show the best value that each total of a column buys.

    \b
    Example:
      knapfold frontier items.csv --over weight --maximize value --report f.html
    """
    return questions.FrontierQuestion(over)


@app.command(cls=QuestionCommand, without=["report"])
def sensitivity() -> Question:
    """Show the best value with each item, and without it.

    \b
    Example:
      knapfold sensitivity items.csv --maximize value --rule "weight <= 50"
    """
    return questions.SensitivityQuestion()


@app.command(cls=QuestionCommand, without=["output", "report", "by", "scheduler"])
@click.option("--chosen", metavar="A,B,C", multiple=True, required=True, help="Ids, or ID=MARK.")
def check(chosen: Sequence[str]) -> Question:
    """Check a selection made elsewhere against the rules.

    \b
    Examples:
      knapfold check items.csv --chosen tent,rope --rule "weight <= 50"
      knapfold check hours.csv --marks idle,buy,sell --chosen 3=buy,18=sell
    """
    return questions.CheckQuestion([word for text in chosen for word in split(text) if word])


@app.command(cls=QuestionCommand, without=["output", "report", "scheduler"])
def explain() -> Question:
    """Show how the rules become an algorithm, and its cost.

    \b
    Example:
      knapfold explain tree.csv --maximize value --rule rules.py:my_rule
    """
    return questions.ExplainQuestion()


@app.command("compile")
@click.option("-q", "--quiet", is_flag=True, help="Print only warnings and errors.")
def compile_kernels(quiet: bool) -> None:
    """Say whether the kernels are compiled, and the remedy if not.

    Installing knapfold compiles them, so there is nothing left to do.

    \b
    Example:
      knapfold compile
    """
    if not kernels.COMPILED:
        tell(f"warning: {kernels.why_slow()}")
    elif not quiet:
        show(f"The kernels are compiled, and this processor runs their {kernels.VARIANT} variant.")


@app.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print the script for shell completion.

    \b
    Examples:
      knapfold completion bash >> ~/.bashrc
      knapfold completion zsh >> ~/.zshrc
      knapfold completion fish > ~/.config/fish/completions/knapfold.fish
    """
    from click.shell_completion import get_completion_class

    if completer := get_completion_class(shell):
        show(completer(app, {}, "knapfold", "_KNAPFOLD_COMPLETE").source())


def run(arguments: Sequence[str] | None) -> int:
    """Run a command. Whatever goes wrong becomes one message and an exit status."""
    try:
        # On Windows, click would expand rules such as ~require(a) and 2*count<=5 as paths.
        ended = app.main(arguments, "knapfold", standalone_mode=False, windows_expand_args=False)
        return int(ended or 0)
    except click.ClickException as misuse:
        misuse.show(usage := io.StringIO())
        show(usage.getvalue().rstrip("\n"), sys.stderr)
        return Status.BAD_INPUT.value
    except (click.Abort, KeyboardInterrupt):
        return Status.INTERRUPTED.value
    except Exception as error:
        status = status_of(error)
        tell(describe(error), status.word, status.style)
        return status.value
