"""`hopspy check`."""

import sys
from typing import Any

import click

from hopspy.cli.options import run_options


@click.command("check")
@click.option(
    "--evaluate",
    is_flag=True,
    help="Also run the evaluator once, at the start, and show what went in and what came out. "
    "With --noisy, run it six times and show the spread.",
)
@run_options
def command(evaluate: bool, **options: Any) -> None:
    """Find the mistakes in DECK, and show how it is understood.

    It takes the options of a run, but optimizes nothing and writes no journal, cache or solution
    file. The exit status is 2 if a run would be refused, and 1 if the evaluation has no value.
    """
    from hopspy.cli.check.deck import check_deck

    sys.exit(check_deck(evaluate, **options))
