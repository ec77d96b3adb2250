"""`hopspy tune`."""

import sys
from typing import Any

import click

from hopspy.cli.options import run_options


@click.command("tune")
@run_options
def command(**options: Any) -> None:
    """Tune a program's parameters over test problems, as DECK states.

    An evaluation is one run of the program, with one setting on one problem.
    """
    from hopspy.cli.running import run_deck
    from hopspy.plan import Launcher

    sys.exit(run_deck(Launcher.THREADS, tuning=True, **options))


command.params = [each for each in command.params if each.name not in ("method", "input")]
