"""`hopspy init`."""

import sys

import click

from hopspy.cli.starting import LANGUAGES, start_project
from hopspy.errors import InputError, RunError


@click.command("init")
@click.argument("folder", default=".", type=click.Path(file_okay=False))
@click.option(
    "--language",
    type=click.Choice(list(LANGUAGES), case_sensitive=False),
    default="python",
    help="The language of the evaluator. Default: python.",
)
def command(folder: str, language: str) -> None:
    """Write a deck and an evaluator to start from.

    They go into FOLDER, by default the current one, and run as they are: an evaluator in C or
    Fortran is compiled too, by $CC or $FC if that is set. No file is overwritten.
    """
    from hopspy.cli.status import explain
    from hopspy.output.console import say

    try:
        say(*start_project(folder, LANGUAGES[language]))
    except (InputError, RunError) as error:
        sys.exit(explain(error))
