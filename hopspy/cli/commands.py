"""The subcommands of `hopspy`. Each imports its code when it runs, so that --help is quick."""

import os
import sys
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from hopspy.cli.appspack_2 import RunCommand
from hopspy.cli.options import COUNT, FileName, Whole, run_options
from hopspy.cli.starter_projects import LANGUAGES, start_project, start_template_project
from hopspy.errors import InputError, RunError

if TYPE_CHECKING:
    from hopspy.errands.errand import Errand

_MOST_SAMPLED, _MOST_ASKED = 100_000, 10_000
RUN_EXAMPLES = """\b
Examples:
  hopspy params.txt --workers 4 --max-evaluations 100
  hopspy params.txt --resume --set 'Constraints/strong=stress <= 300'"""


def _without(command: click.Command, *names: str) -> None:
    """Take some of a run's options from a command."""
    command.params = [each for each in command.params if each.name not in names]


@click.command(cls=RunCommand, epilog=RUN_EXAMPLES)
@run_options
def run(**options: Any) -> None:
    """Run the optimization that DECK states, and print its result."""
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


_without(tune, "method", "accuracy", "input")


@click.command(cls=RunCommand)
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


_AT = click.option(
    "--at",
    default="start",
    type=FileName(),
    metavar="start|best|FILE",
    help="The design that gives the other values, or a table of designs. Default: start.",
)
_OUTPUT = click.option(
    "--output", type=FileName(), metavar="FILE.csv", help="Write these designs and their results."
)


def _run_errand(errand: "Errand", options: dict[str, Any]) -> None:
    """Run an errand here, or as `hopspy-mpi` has arranged."""
    from hopspy.cli.running import run_deck
    from hopspy.plan import Launcher

    launch = click.get_current_context().obj or partial(run_deck, Launcher.THREADS)
    sys.exit(launch(errand=errand, **options))


@click.command()
@_AT
@click.option("--keep", type=FileName(), metavar="FOLDER", help="Keep the simulator's files here.")
@click.option("--replicates", type=COUNT, metavar="N", help='Runs of each design, under "Noisy".')
@_OUTPUT
@run_options
def evaluate(at: str, keep: str | None, replicates: int | None, **options: Any) -> None:
    """Run one design, or each row of a table.

    NAME=VALUE after DECK sets a variable, even beyond its bounds. A run that the deck's journal has
    is not repeated.
    """
    from hopspy.errands.evaluate import Evaluate

    _run_errand(Evaluate(options["extra"], at, keep, replicates), options)


@click.command()
@_AT
@_OUTPUT
@run_options
def sweep(at: str, **options: Any) -> None:
    """Vary some variables along a line or over a grid.

    After DECK, name each as NAME=LOW:HIGH:COUNT, as NAME=A,B,C, or alone for its whole range. A run
    that the deck's journal has is not repeated.
    """
    from hopspy.errands.sweep import Sweep

    _run_errand(Sweep(options["extra"], at), options)


@click.command()
@click.option(
    "--points",
    type=Whole(min=1, max=_MOST_SAMPLED),
    required=True,
    metavar="N",
    help="The size of the sample. A greater one extends it.",
)
@_OUTPUT
@run_options
def sample(points: int, **options: Any) -> None:
    """Explore the designs, and say which variables matter.

    It runs designs from all over the space. The deck's next search starts from the best of them.
    """
    from hopspy.errands.sample import Sample

    _run_errand(Sample(options["extra"], points), options)


@click.command()
@click.option(
    "--points", type=Whole(min=1, max=_MOST_ASKED), default=1, metavar="N", help="At most so many."
)
@run_options
def ask(points: int, **options: Any) -> None:
    """Print the search's next designs as CSV, and run nothing.

    There are fewer, or none, while it waits for results. Once it has ended, its summary goes to
    standard error. DECK needs no "Evaluator".
    """
    from hopspy.cli import errands

    sys.exit(errands.ask(points, options))


@click.command()
@run_options
def tell(extra: tuple[str, ...], **options: Any) -> None:
    """Add runs that were made elsewhere: hopspy tell DECK FILE.

    FILE is a table with a column for each variable and response. An empty response is a failure.
    """
    from hopspy.cli import errands

    if len(extra) != 1:
        raise click.UsageError("name the deck, and then one file with the runs")
    sys.exit(errands.tell_runs(extra[0], options | {"extra": ()}))


ERRANDS = (evaluate, sweep, sample)
for _each in ERRANDS:
    _without(_each, "method", "accuracy", "input", "journal")
_OF_RUNNING = ("workers", "max_time", "timeout", "retries", "resume", "journal", "dask", "input")
_without(ask, *_OF_RUNNING)
_without(tell, *_OF_RUNNING, "method", "seed", "max_evaluations", "accuracy", "json")


@click.command()
@click.argument("run", required=False, type=click.Path(readable=False))
@click.option(
    "--output",
    "outputs",
    multiple=True,
    type=FileName(),
    metavar="FILE",
    help="Also write a page with charts (FILE.html), every evaluation (FILE.csv), or both with the "
    "deck and the best run's files (FILE.zip). May be repeated.",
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
    from hopspy.output import console

    try:
        text, remarks = convert(deck)
        console.tell(*remarks)
        click.echo(text.encode(errors="surrogateescape"), nl=False)
    except InputError as error:
        sys.exit(explain(error))
    except OSError as error:
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115 - or Python tries again as it exits
        sys.exit(explain(RunError(f"cannot write the new deck: {error.strerror}")))


COMMANDS = (run, tune, check, report, *ERRANDS, ask, tell, init, convert)
