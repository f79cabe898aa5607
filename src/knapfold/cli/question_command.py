"""A command that asks a question: its own flags, the shared ones, and help in sections."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

import click

from knapfold.cli import session, terminal
from knapfold.cli.flags import FILE, SECTIONS, Options
from knapfold.cli.questions import Question

_FILE_HELP = "FILE is a table, a tree, a graph or a benchmark file. - reads standard input."


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """click prints the help and the version in here, and their reader may have left."""
        try:
            return super().parse_args(ctx, args)
        except OSError as error:
            terminal.abandon(sys.stdout, error)
            ctx.exit()


class QuestionCommand(Command):
    """Its callback makes a question of the command's own flags."""

    def __init__(
        self,
        name: str,
        callback: Callable[..., Question],
        params: list[click.Parameter],
        without: Sequence[str] = (),
        **more: Any,
    ) -> None:
        self._make_question, self._own = callback, params
        self._sections = {
            title: [each for each in flags if each.name not in without]
            for title, flags in SECTIONS.items()
        }
        shared = [each for flags in self._sections.values() for each in flags]
        super().__init__(name, params=[FILE, *params, *shared], **more)

    def invoke(self, ctx: click.Context) -> None:
        started, flags = time.monotonic(), dict(ctx.params)
        own = {str(each.name): flags.pop(str(each.name)) for each in self._own}
        ctx.exit(session.run(self._make_question(**own), Options.of(flags), started).value)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write_paragraph()
        with formatter.indentation():
            formatter.write_text(_FILE_HELP)
        sections: dict[str, Sequence[click.Parameter]] = {"The question": self._own}
        for title, flags in (sections | self._sections).items():
            if records := [record for each in flags if (record := each.get_help_record(ctx))]:
                with formatter.section(title):
                    formatter.write_dl(records)
