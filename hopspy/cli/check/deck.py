"""Checks a deck for the command line."""

from typing import Any

from hopspy.cli.check.description import describe_plan, laid_out
from hopspy.cli.check.trial import try_evaluator
from hopspy.cli.planning import make_plan
from hopspy.cli.status import explain
from hopspy.errors import InputError, RunError
from hopspy.numerals import plural
from hopspy.output.console import say
from hopspy.plan import Launcher


def check_deck(evaluate: bool, deck: str, **options: Any) -> int:
    """Print the deck as it is understood, and return the exit status."""
    try:
        plan = make_plan(Launcher.THREADS, deck, **options)
        doubts = f", but has {plural(len(plan.warnings), 'warning')}" if plan.warnings else ""
        say(*laid_out(describe_plan(plan)), "", f"{deck} can be run{doubts}.")
        return try_evaluator(plan) if evaluate else 0
    except (InputError, RunError, KeyboardInterrupt) as error:
        return explain(error)
