"""The commands of HOPSPACK and APPSPACK, which users' scripts call by name."""

import sys
from typing import Any

import click

from hopspy.cli.appspack_2 import RunCommand
from hopspy.cli.options import SETTINGS, run_options
from hopspy.cli.running import run_deck
from hopspy.plan import Launcher


@click.command(cls=RunCommand, context_settings=SETTINGS)
@run_options
def serial(**options: Any) -> None:
    """Run DECK with hopspy, one evaluation at a time."""
    sys.exit(run_deck(Launcher.SERIAL, **options))


@click.command(cls=RunCommand, context_settings=SETTINGS)
@run_options
def threaded(**options: Any) -> None:
    """Run DECK with hopspy, as many evaluations at a time as its "Number Threads" allows."""
    sys.exit(run_deck(Launcher.THREADS, **options))
