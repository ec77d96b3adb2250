"""The subcommands of `hopspy`. Each imports its code when it runs, so that --help is quick."""

import os
import sys
from typing import Any

import click

from hopspy.cli.options import FileName, run_options
from hopspy.cli.starter_projects import LANGUAGES, start_project, start_template_project
from hopspy.errors import InputError, RunError


@click.command()
@run_options
def run(**options: Any) -> None:
    """Run the optimization that DECK states."""
    from hopspy.cli.running import run_deck
    from hopspy.plan import Launcher

    sys.exit(run_deck(Launcher.THREADS, **options))


@click.command()
@run_options
def tune(**options: Any) -> None:
    """Tune a program's parameters over test problems, as DECK states.

    An evaluation is one run of the program, with one setting on one problem.
    """
    from hopspy.cli.running import run_deck
    from hopspy.plan import Launcher

    sys.exit(run_deck(Launcher.THREADS, tuning=True, **options))


tune.params = [each for each in tune.params if each.name not in ("method", "accuracy", "input")]


@click.command()
@click.option(
    "--evaluate",
    is_flag=True,
    help="Also run the evaluator once, at the start, and show what went in and what came out. "
    "With --noisy, run it six times and show the spread.",
)
@run_options
def check(evaluate: bool, **options: Any) -> None:
    """Find the mistakes in DECK, and show how it is understood.

    It takes the options of a run, but optimizes nothing and writes no journal, cache or solution
    file. The exit status is 2 if a run would be refused, and 1 if the evaluation has no value.
    """
    from hopspy.cli.check.deck import check_deck

    sys.exit(check_deck(evaluate, **options))


@click.command()
@click.argument("run", required=False, type=click.Path(readable=False))
@click.option(
    "--output",
    "outputs",
    multiple=True,
    type=FileName(),
    metavar="FILE",
    help="Also write a page with charts (FILE.html) or every evaluation (FILE.csv). "
    "May be repeated.",
)
def report(run: str | None, outputs: tuple[str, ...]) -> None:
    """Summarize a run, be it finished, running or killed.

    RUN is a journal, or a deck, which stands for its latest journal. By default it is the latest
    journal in .hopspy/.
    """
    from hopspy.cli.status import explain
    from hopspy.report import reporting

    try:
        reporting.report(run, outputs)
    except (InputError, RunError, KeyboardInterrupt) as error:
        sys.exit(explain(error))


@click.command()
@click.argument("folder", default=".", type=click.Path(file_okay=False))
@click.option(
    "--language",
    type=click.Choice(list(LANGUAGES), case_sensitive=False),
    default="python",
    help="The language of the evaluator. Default: python.",
)
@click.option(
    "--template",
    is_flag=True,
    help="Write a deck by names, an input template and a stand-in simulator instead.",
)
def init(folder: str, language: str, template: bool) -> None:
    """Write a deck and an evaluator to start from.

    They go into FOLDER, by default the current one, and run as they are: an evaluator in C or
    Fortran is compiled too, by $CC or $FC if that is set. No file is overwritten.
    """
    from hopspy.cli.status import explain
    from hopspy.output.console import say

    if template and language != "python":
        raise click.UsageError("--template has one stand-in simulator, so it takes no --language")
    try:
        if template:
            say(*start_template_project(folder))
        else:
            say(*start_project(folder, LANGUAGES[language]))
    except (InputError, RunError) as error:
        sys.exit(explain(error))


@click.command()
@click.argument("deck", type=click.Path(readable=False))
def convert(deck: str) -> None:
    """Print the APPSPACK deck DECK as an equivalent HOPSPACK deck.

    The new deck runs the same search with the same evaluator, and uses the same cache and solution
    files. Whatever does not carry over is said on standard error, and in a comment.
    """
    from hopspy.cli.status import explain
    from hopspy.deck.classic.conversion import convert
    from hopspy.output.console import tell

    try:
        text, remarks = convert(deck)
        tell(*remarks)
        click.echo(text.encode(errors="surrogateescape"), nl=False)
    except InputError as error:
        sys.exit(explain(error))
    except OSError as error:
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115 - or Python tries again as it exits
        sys.exit(explain(RunError(f"cannot write the new deck: {error.strerror}")))


COMMANDS = (run, tune, check, report, init, convert)
